import { DataTypes } from 'sequelize'

export function defineModels(sequelize) {
  const User = sequelize.define(
    'User',
    {
      name: { type: DataTypes.STRING(30), allowNull: false, unique: true },
      role: { type: DataTypes.ENUM('customer', 'agent'), allowNull: false }
    },
    { tableName: 'example_desk_users', timestamps: false }
  )
  const Ticket = sequelize.define(
    'Ticket',
    {
      subject: { type: DataTypes.STRING(100), allowNull: false, jsonSchema: { examples: ['The printer is jammed'] } },
      status: { type: DataTypes.ENUM('open', 'closed'), allowNull: false, defaultValue: 'open' },
      priority: { type: DataTypes.ENUM('normal', 'urgent'), allowNull: false, defaultValue: 'normal' }
    },
    { tableName: 'example_desk_tickets' }
  )
  const Comment = sequelize.define(
    'Comment',
    { text: { type: DataTypes.TEXT, allowNull: false } },
    { tableName: 'example_desk_comments' }
  )
  const Tag = sequelize.define(
    'Tag',
    { name: { type: DataTypes.STRING(30), allowNull: false, unique: true } },
    { tableName: 'example_desk_tags', timestamps: false }
  )
  const TicketTag = sequelize.define('TicketTag', {}, { tableName: 'example_desk_ticket_tags', timestamps: false })
  const AuditEntry = sequelize.define(
    'AuditEntry',
    { action: { type: DataTypes.STRING, allowNull: false } },
    { tableName: 'example_desk_audit_entries', updatedAt: false }
  )

  const required = (name) => ({ name, allowNull: false })
  Ticket.belongsTo(User, { as: 'author', foreignKey: required('authorId') })
  Ticket.hasMany(Comment, { as: 'comments', foreignKey: required('ticketId') })
  Ticket.belongsToMany(Tag, { as: 'tags', through: TicketTag, foreignKey: 'ticketId', otherKey: 'tagId' })
  Comment.belongsTo(Ticket, { as: 'ticket', foreignKey: required('ticketId') })
  Comment.belongsTo(User, { as: 'author', foreignKey: required('authorId') })
  AuditEntry.belongsTo(Ticket, { as: 'ticket', foreignKey: required('ticketId') })
  AuditEntry.belongsTo(User, { as: 'user', foreignKey: required('userId') })

  // `user` comes from the routes' `hookOptions`. The entry is stored with the change, or not at all.
  function audit(ticketId, action, { user, transaction }) {
    return AuditEntry.create({ ticketId, action, userId: user.id }, { transaction })
  }
  Ticket.afterCreate((ticket, options) => audit(ticket.id, 'created', options))
  Ticket.afterUpdate((ticket, options) => {
    const changed = options.fields.filter((name) => name !== 'updatedAt')
    return audit(ticket.id, `changed ${changed.join(', ')}`, options)
  })
  // Tags are rows of the join model, so the ticket's own hooks do not see them change.
  TicketTag.afterCreate((link, options) => audit(link.ticketId, `added tag ${link.tagId}`, options))
  TicketTag.afterDestroy((link, options) => audit(link.ticketId, `removed tag ${link.tagId}`, options))
}

/** Adds nothing to a database that has been seeded before. */
export async function seed({ User, Tag, Ticket }) {
  if ((await User.count()) > 0) return
  const ada = await User.create({ name: 'ada', role: 'customer' })
  await User.create({ name: 'bob', role: 'customer' })
  await User.create({ name: 'grace', role: 'agent' })
  const [hardware] = await Tag.bulkCreate([{ name: 'hardware' }, { name: 'billing' }, { name: 'network' }])
  const ticket = await Ticket.create({ subject: 'My screen flickers', authorId: ada.id }, { user: ada })
  await ticket.addTag(hardware, { individualHooks: true, user: ada })
}
