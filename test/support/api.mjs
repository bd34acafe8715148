import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import { appWith, documentedApp, SECRET, send, warningLog } from './app.mjs'
import { database } from './database.mjs'

export async function serve(sequelize, resources, { schemas, ...options } = {}) {
  const app = await documentedApp(sequelize, schemas)
  await app.register(sequelizeRoutes, { resources, ...options })
  const call = (method, url, payload, headers = { 'x-user': '1' }) => send(app, method, url, payload, headers)
  return {
    app,
    call,
    get: async (url) => (await call('GET', url)).body,
    ids: async (url) => (await call('GET', url)).body.data?.map(({ id }) => id)
  }
}

/** Under these options of Fastify's, with the answers' headers and the log of warnings. */
export async function serveUnder(server, sequelize, resources, options) {
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, {}, { logger, ...server })
  await app.register(sequelizeRoutes, { resources, ...options })
  const inject = (method, url, payload, headers) => app.inject({ method, url, payload, headers })
  return { app, inject, warnings }
}

/** Makes one test of each row, in order. A row is `[name, status, method, url, payload, headers]`. */
export async function testStatuses(t, call, rows) {
  for (const [name, status, ...request] of rows) {
    await t.test(`${name}: ${status}`, async (t) => {
      t.equal((await call(...request)).status, status)
    })
  }
}

export function defineNotes(sequelize) {
  const User = sequelize.define(
    'User',
    {
      email: { type: D.STRING, allowNull: false, unique: true },
      password: { type: D.STRING, jsonSchema: { writeOnly: true } }
    },
    { timestamps: false }
  )
  const Note = sequelize.define(
    'Note',
    { text: { type: D.STRING, allowNull: false }, stars: { type: D.INTEGER, validate: { max: 5 } } },
    { underscored: true, paranoid: true }
  )
  const Tag = sequelize.define('Tag', { label: D.STRING }, { timestamps: false })
  const NoteTag = sequelize.define(
    'NoteTag',
    { weight: { type: D.INTEGER, allowNull: false } },
    { underscored: true, paranoid: true }
  )
  User.hasMany(Note, { as: 'notes', foreignKey: { name: 'ownerId', allowNull: false }, onDelete: 'RESTRICT' })
  Note.belongsTo(User, { as: 'owner', foreignKey: { name: 'ownerId', allowNull: false }, onDelete: 'RESTRICT' })
  Note.belongsToMany(Tag, { as: 'tags', through: NoteTag, foreignKey: 'noteId', otherKey: 'tagId' })
  Tag.belongsToMany(Note, { as: 'notes', through: NoteTag, foreignKey: 'tagId', otherKey: 'noteId' })
  return { sequelize, User, Note, Tag, NoteTag }
}

/** Users 1 and 2 own notes 1 to 3 and 4 to 6. Note 1 has tags 1 and 2, note 4 has tag 1. */
export async function notes(t, ...connection) {
  const models = defineNotes(await database(t, ...connection))
  const { sequelize, User, Note, Tag, NoteTag } = models
  await sequelize.sync()
  await User.bulkCreate(['a', 'b'].map((name) => ({ email: `${name}@example.com`, password: SECRET })))
  await Note.bulkCreate(
    [
      ['100%', 3],
      ['a_b', null],
      ['a,b', 3],
      ['Éclair', 1],
      ["it's $1 \\ *", null],
      ['$text$', 2]
    ].map(([text, stars], index) => ({ text, stars, ownerId: index < 3 ? 1 : 2 }))
  )
  await Tag.bulkCreate([{ label: 'one' }, { label: 'two' }, { label: 'three' }])
  await NoteTag.bulkCreate([
    { noteId: 1, tagId: 1, weight: 11 },
    { noteId: 1, tagId: 2, weight: 12 },
    { noteId: 4, tagId: 1, weight: 41 }
  ])
  return models
}

export const ALL = {
  User: { embed: ['notes'] },
  Note: { embed: ['owner', 'tags'], search: ['text'] },
  Tag: { embed: ['notes'] }
}

/** Follows `next` to the end, and gives every row on the way. */
export async function walk(get, url, between = async () => {}) {
  const rows = []
  for (let cursor = ''; cursor !== null;) {
    const page = await get(url + (cursor && `&cursor=${cursor}`))
    if (page.data === undefined || rows.length > 1000) throw new Error(`the walk failed: ${JSON.stringify(page)}`)
    rows.push(...page.data)
    cursor = page.next
    await between()
  }
  return rows
}
