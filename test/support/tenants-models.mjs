// An application with several tenants, as people write one: no hook passes its transaction on.
import { DataTypes as D, literal } from 'sequelize'

/** A task with these points is refused by its last hook, after the others have written. */
export const REFUSED_POINTS = 13

const required = (type, rest) => ({ type, allowNull: false, ...rest })

/** The client chooses the keys, so that the reference need not guess them. */
const owned = () => ({ id: { type: D.INTEGER, primaryKey: true }, tenant: required(D.INTEGER) })

/** Without `hasCode`, the models have no hook and no validator, and so take the routes' plain path. */
export function defineTenants(sequelize, hasCode) {
  async function hasProject() {
    const count = await Project.count({ where: { id: this.projectId }, paranoid: false })
    if (count === 0) throw new Error('no such project')
  }
  const Project = sequelize.define(
    'Project',
    { ...owned(), partner: D.INTEGER, taskCount: required(D.INTEGER, { defaultValue: 0 }) },
    { paranoid: true, underscored: true }
  )
  const Tag = sequelize.define('Tag', { ...owned(), partner: D.INTEGER }, { timestamps: false })
  const Task = sequelize.define(
    'Task',
    { ...owned(), topic: required(D.STRING(20)), state: required(D.STRING(20)), points: required(D.INTEGER) },
    {
      paranoid: true,
      version: true,
      underscored: true,
      defaultScope: { where: literal("state = 'open' OR state = 'done'") },
      validate: hasCode ? { hasProject } : {}
    }
  )
  const Link = sequelize.define(
    'Link',
    { weight: required(D.INTEGER, { defaultValue: 1 }) },
    { paranoid: true, underscored: true }
  )
  const Topic = sequelize.define('Topic', { name: required(D.STRING(40), { unique: true }) }, { timestamps: false })
  const Audit = sequelize.define('Audit', { entry: required(D.STRING) }, { timestamps: false })

  Project.hasMany(Task, { as: 'tasks', foreignKey: { name: 'projectId', allowNull: false } })
  Task.belongsTo(Project, { as: 'project', foreignKey: { name: 'projectId', allowNull: false } })
  Task.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'taskId', otherKey: 'tagId' })
  Tag.belongsToMany(Task, { as: 'tasks', through: Link, foreignKey: 'tagId', otherKey: 'taskId' })

  const models = { Project, Tag, Task, Link, Topic, Audit }
  if (hasCode) addHooks(models)
  return models
}

function addHooks({ Project, Tag, Task, Link, Topic, Audit }) {
  const audit = (entry) => Audit.create({ entry })
  const countTasks = (id, by) => Project.unscoped().increment('taskCount', { by, where: { id } })

  // Project declares its filters, and what this hook does to a Tag is inferred.
  for (const Model of [Project, Tag]) Model.afterFind(() => {})
  Task.beforeCreate((task) => countTasks(task.projectId, 1))
  Task.afterCreate((task) => audit(`task ${task.id} made`))
  Task.beforeUpdate(async (task) => {
    if (!task.changed('projectId')) return
    await countTasks(task.previous('projectId'), -1)
    await countTasks(task.projectId, 1)
  })
  Task.afterUpdate((task) => audit(`task ${task.id} from ${task.previous('points')} to ${task.points} points`))
  Task.afterSave(async (task) => {
    await Topic.findOrCreate({ where: { name: `${task.tenant} ${task.topic}` } })
    if (task.points === REFUSED_POINTS) throw Object.assign(new Error('unlucky'), { statusCode: 422 })
  })
  Task.afterDestroy((task) => Promise.all([countTasks(task.projectId, -1), audit(`task ${task.id} deleted`)]))
  Link.afterCreate((link) => audit(`task ${link.taskId} linked to ${link.tagId}`))
  Link.afterDestroy((link) => audit(`task ${link.taskId} unlinked from ${link.tagId}`))
}

const tenantOf = (request) => Number(request.headers['x-user'])
const own = (request) => ({ tenant: tenantOf(request) })

/** A partner may read a row, and so point a key or a link at it, but not change it. */
function ownOrShared(request, operation) {
  const isReading = operation === 'read' || operation === 'list'
  return isReading ? literal(`tenant = ${tenantOf(request)} OR partner = ${tenantOf(request)}`) : own(request)
}

export const RESOURCES = {
  Project: { embed: ['tasks'], filterable: ['id'], sortable: [], scope: ownOrShared, set: own },
  Tag: { embed: ['tasks'], scope: ownOrShared, set: own },
  Task: { embed: ['project', 'tags'], scope: own, set: own }
}

/** Replaces all rows with those of a state of the reference. */
export async function storeState({ Project, Tag, Task, Link, Topic, Audit }, state) {
  for (const Model of [Audit, Topic, Link, Task, Tag, Project]) {
    await Model.unscoped().destroy({ where: {}, force: true })
  }
  const dated = (rows) => rows.map(({ deleted, ...row }) => ({ ...row, deletedAt: deleted ? new Date() : null }))
  await Project.bulkCreate(dated(state.projects))
  await Tag.bulkCreate(state.tags)
  await Task.bulkCreate(dated(state.tasks))
  await Link.bulkCreate(dated(state.links))
}

/** Every row of every table, in the shape of a state of the reference. */
export async function storedState({ Project, Tag, Task, Link, Topic, Audit }) {
  async function rowsOf(Model) {
    const rows = await Model.unscoped().findAll({ raw: true, paranoid: false })
    if (!Model.options.paranoid) return rows
    return rows.map(({ createdAt, updatedAt, deletedAt, ...row }) => ({ ...row, deleted: deletedAt !== null }))
  }
  return {
    projects: await rowsOf(Project),
    tags: await rowsOf(Tag),
    tasks: await rowsOf(Task),
    links: await rowsOf(Link),
    topics: (await rowsOf(Topic)).map(({ name }) => name),
    audits: (await rowsOf(Audit)).map(({ entry }) => entry)
  }
}
