import { Sequelize } from 'sequelize'
import t from 'tap'
import { buildApi } from '../../dist/cli/api.js'
import { servedDataModel } from '../../dist/cli/served-data-model.js'
import { servedModule } from '../../dist/cli/served-module.js'
import { run, session, started } from '../support/command.mjs'
import { dialect } from '../support/database.mjs'
import { project } from '../support/project.mjs'

const database = process.env.DATABASE_URL
const CYCLE = `
fss team: { name: string, lead: { type: ref, model: fss member, required: true } }
fss member: { name: string, team: { type: ref, model: fss team, required: true } }
`
const NOTE = 'fss note: { member: { type: ref, model: fss member, required: true } }'
const BLOG = `
fss user: { posts: { type: array, items: { type: ref, model: fss post } } }
fss post: { type: object, author: { type: ref, model: fss user } }
`
const HULLS = 'models: [{ model: Hull, path: /hulls, schema: fss_yard, table: FssHulls, listAttributes: [id] }]'
const FLEET = `
models:
  - model: FssDepot
    path: /depots
    listAttributes: { id: integer }
    associations: [{ rel: ownVans, type: hasMany, modelName: FssVan, foreignKey: depot }]
  - model: FssVan
    path: /vans
    listAttributes: { id: { is_primary_key: true }, year: { type: integer, is_primary_key: true }, seats: integer }
`
const MODULE = `
const { DataTypes: { STRING }, Sequelize } = require('sequelize')
module.exports = async () => {
  const define = { timestamps: false }
  const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false, define, pool: { max: 1 } })
  const model = (name, attributes) => sequelize.define(name, attributes, { tableName: 'Fss' + name })
  const User = model('User', {
    name: STRING,
    apiKey: STRING,
    pw: { type: STRING, field: 'password' },
    shareToken: { type: STRING, jsonSchema: { writeOnly: false } }
  })
  const Session = model('Session', { token: { type: STRING, primaryKey: true } })
  User.belongsTo(Session, { foreignKey: 'current' })
  await Session.sync()
  await User.sync()
  await Session.bulkCreate([{ token: 'hidden-1' }, { token: 'hidden-2' }], { ignoreDuplicates: true })
  const user = { name: 'Ada', apiKey: 'key', pw: 'hidden', shareToken: 'shown', current: 'hidden-1' }
  if ((await User.count()) === 0) await User.create(user)

  // None of these has a table.
  model('users', {})
  model('Log', { line: STRING }).removeAttribute('id')
  const Role = model('Role', {})
  Role.addScope('newest', { order: sequelize.literal('1'), limit: 1 })
  User.hasMany(Role.scope('newest'), { as: 'newest', foreignKey: 'id', constraints: false })
  User.belongsToMany(Role, { through: 'Grant' })
  return sequelize
}`
const { path } = project(t, {
  'cycle.yaml': CYCLE,
  'added.yaml': CYCLE + NOTE,
  'wider.yaml': CYCLE.replace('name: string', 'name: string, motto: string') + NOTE,
  'note.yaml': 'fss note: { text: string }',
  'blog.yaml': BLOG,
  'blog-as-released.yaml': BLOG.replace('array,', 'array, through: FssUserPost,').replace(
    'type: object',
    'type: { type: object, required: true }'
  ),
  'hulls.yaml': HULLS,
  'hulls-as-released.yaml': HULLS.replace('schema: fss_yard,', ''),
  'models.cjs': MODULE,
  'folder/user.cjs': `const { Sequelize, DataTypes: { STRING } } = require('sequelize')
    const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false, pool: { max: 1 } })
    module.exports = sequelize.define('User', { name: STRING }, { tableName: 'FssUser', timestamps: false })`,
  'unconnected/a.cjs': "module.exports = (sequelize) => sequelize.define('A', {})",
  'wider.cjs': MODULE.replace(
    '  // None of',
    `model('User', { motto: { type: STRING, field: 'its_motto' }, name: STRING, age: STRING })
    return sequelize
    // None of`
  ),
  'fleet.yaml': FLEET,
  'none.cjs': `module.exports = new (require('sequelize').Sequelize)({ dialect: 'postgres' })
    module.exports.define('Log', {}).removeAttribute('id')`,
  'app.cjs': "module.exports = require('fastify')()"
})

/** On a connection that is gone again before `serve` makes its own, as the embedded database has one session. */
async function connected(use) {
  const sequelize = new Sequelize(database, { logging: false, pool: { max: 1 } })
  try {
    return await use(sequelize, sequelize.getQueryInterface())
  } finally {
    await sequelize.close()
  }
}

const tables = () =>
  connected(async (_sequelize, queries) => {
    const all = await queries.showAllTables()
    const names = all.map((table) => table.tableName ?? table)
    return names.filter((name) => /^fss(?!_)/i.test(name)).sort()
  })

async function dropTables() {
  const names = await tables()
  await connected(async (sequelize, queries) => {
    if (dialect === 'sqlite') await sequelize.query('PRAGMA foreign_keys = OFF')
    else if (dialect !== 'postgres') await sequelize.query('SET foreign_key_checks = 0')
    for (const name of names) await queries.dropTable(name, { cascade: true })
  })
}
t.teardown(dropTables)

async function serving(t, file, { options = {}, onReport, ...flags } = {}) {
  const own = session(t, onReport)
  const served = file.endsWith('.yaml') ? servedDataModel : servedModule
  const { api, prepare } = await served(
    { command: 'serve', file: path(file), database, rows: 3, seed: 1, ...flags },
    options,
    own
  )
  const app = await buildApi(api)
  await prepare?.()
  const post = (url, payload) => app.inject({ method: 'POST', url, payload })
  const read = async (url) => (await app.inject(url)).json()
  return { app, post, read, reports: own.reports }
}

await t.test('a data model', async (t) => {
  await dropTables()
  await t.test('fills models that refer to each other', async (t) => {
    const { read } = await serving(t, 'cycle.yaml')
    const team = await read('/api/fss-teams/3?embed=lead')
    t.equal(team.lead.id, team.leadId)
  })
  await t.test('gives a new row the key after the samples', async (t) => {
    const { post } = await serving(t, 'cycle.yaml')
    const response = await post('/api/fss-teams', { name: 'Mine', leadId: 1 })
    t.strictSame(response.json(), { id: 4, name: 'Mine', leadId: 1 })
  })
  await t.test('has foreign keys', async (t) => {
    const { post } = await serving(t, 'cycle.yaml')
    const response = await post('/api/fss-teams', { name: 'Lost', leadId: 99 })
    t.match(String(response.statusCode), /^4/)
  })
  await t.test('names a missing column, and leaves no new table', async (t) => {
    await t.rejects(serving(t, 'wider.yaml'), /the table FssTeams lacks motto/)
    t.strictSame(await tables(), ['FssMembers', 'FssTeams'])
  })
  await t.test('fills an added model with refs to the rows that are there', async (t) => {
    const { read } = await serving(t, 'added.yaml', { rows: 8 })
    const note = await read('/api/fss-notes/8?embed=member')
    t.ok(note.member.id <= 3)
  })
  await t.test('keeps its rows', async (t) => {
    const { read } = await serving(t, 'added.yaml', { seed: 2 })
    t.hasStrict(await read('/api/fss-teams/4'), { name: 'Mine' })
  })
})

await t.test('a listed row below its parent', async (t) => {
  await dropTables()
  const { app, post, read } = await serving(t, 'fleet.yaml', { write: true, rows: 0 })
  await post('/api/depots', [{ id: 1 }, { id: 2 }])
  const van = { id: 'a', year: 2020, seats: 3, depot: 1 }
  await post('/api/vans', [van, { ...van, year: 2021, depot: 2 }])

  await t.test('is sent', async (t) => t.strictSame(await read('/api/depots/1/own-vans/a/2020'), van))
  await t.test('takes fields', async (t) => {
    t.strictSame(await read('/api/depots/1/own-vans/a/2020?fields=seats'), { seats: 3 })
  })
  const statuses = {
    '2/own-vans/a/2020': 404,
    '3/own-vans/a/2020': 404,
    '1/own-vans/b/2020': 404,
    'x/own-vans/a/2020': 400
  }
  for (const [end, status] of Object.entries(statuses)) {
    await t.test(`is ${status} at ${end}`, async (t) =>
      t.equal((await app.inject(`/api/depots/${end}`)).statusCode, status)
    )
  }
})

await t.test('Ctrl-C while filling shows progress first, and leaves no table', async (t) => {
  await dropTables()
  const seen = []
  function onReport(line, controller) {
    seen.push(line)
    if (line.includes('stored')) controller.abort()
  }
  await t.rejects(serving(t, 'note.yaml', { rows: 10_000, onReport }), { name: 'AbortError' })
  t.strictSame(seen, ['FssNote: making 10000 rows', 'FssNote: stored 10000 of 10000 rows'])
  t.strictSame(await tables(), [])
})

await t.test('a table that the database finds by another spelling gets no sample rows', async (t) => {
  await dropTables()
  const statements = {
    sqlite: 'CREATE TABLE fssnotes (id INTEGER PRIMARY KEY, text TEXT)',
    postgres: 'CREATE TABLE "FssNotes" (id INTEGER PRIMARY KEY, text TEXT)'
  }
  const statement = statements[dialect] ?? 'CREATE TABLE FssNotes (id INTEGER PRIMARY KEY, text TEXT)'
  await connected((sequelize) => sequelize.query(statement))
  const { app } = await serving(t, 'note.yaml')
  t.equal((await app.inject('/api/fss-notes/1')).statusCode, 404)
})

await t.test('a generated project gives rows, and stops on Ctrl-C', async (t) => {
  await dropTables()
  await run('generate', path('added.yaml'), '--out', path('api'))
  const { child, origin, ended } = started(t, ['server.js'], { cwd: path('api'), env: { PORT: '0' } })
  const response = await fetch(`${await origin}/api/fss-notes/10?embed=member`)
  const note = await response.json()
  t.equal(note.member.id, note.memberId)
  child.kill('SIGINT')
  t.hasStrict(await ended, { status: 0 })
})

await t.test('a list of refs beside a ref back gets no join table', async (t) => {
  await dropTables()
  await t.test('when it is served', async (t) => {
    const { read } = await serving(t, 'blog.yaml')
    t.strictSame(Object.keys(await read('/api/fss-posts/1')), ['id', 'authorId'])
  })
  t.strictSame(await tables(), ['FssPosts', 'FssUsers'])
})

await t.test('the tables of 0.1.0', async (t) => {
  await dropTables()
  let before
  const readAll = (read) => read('/api/fss-users?embed=posts,fssPosts')
  await t.test('are made by the words that the notices give', async (t) => {
    const { read } = await serving(t, 'blog-as-released.yaml')
    before = await readAll(read)
    t.match(before.data[0].posts[0], { type: {}, FssUserPost: { fssUserId: 1 } })
  })
  await t.test('are served whole, with notices', async (t) => {
    const { read, reports } = await serving(t, 'blog.yaml')
    t.strictSame(await readAll(read), before)
    t.match(reports, ['the column FssPosts.type', /the table FssUserPosts .* through: FssUserPost/])
  })
  const start = (t) => started(t, ['server.js'], { cwd: path('new'), env: { PORT: '0' } })
  await t.test('stop a new project, which says how to keep them', async (t) => {
    await run('generate', path('blog.yaml'), '--out', path('new'))
    const { origin, ended } = start(t)
    t.equal(await origin, undefined)
    t.match(await ended, { status: 1, stderr: /table FssUserPosts.* through: FssUserPost.*--force/s })
  })
  await t.test('are served whole by that project once its advice is followed', async (t) => {
    await run('generate', path('blog-as-released.yaml'), '--out', path('new'), '--force')
    const { child, origin, ended } = start(t)
    t.strictSame(await readAll(async (url) => (await fetch((await origin) + url)).json()), before)
    child.kill('SIGINT')
    await ended
  })
  await t.test('stay in a project that is generated again', async (t) => {
    await run('generate', path('blog-as-released.yaml'), '--out', path('old'))
    const { output } = await run('generate', path('blog.yaml'), '--out', path('old'), '--force')
    t.notMatch(output, /(models|samples)[/\\]/)
  })
})

await t.test("a listed model's schema", async (t) => {
  await dropTables()
  if (['sqlite', 'mysql'].includes(dialect)) {
    await t.test('stops the command where Sequelize has none', (t) =>
      t.rejects(serving(t, 'hulls.yaml'), /the schema "fss_yard"/)
    )
  } else {
    const cascade = dialect === 'postgres' ? 'CASCADE' : ''
    const dropSchema = () => connected((sequelize) => sequelize.query(`DROP SCHEMA IF EXISTS fss_yard ${cascade}`))
    await dropSchema()
    await t.test('is made where it is missing', async (t) => {
      const { read } = await serving(t, 'hulls.yaml')
      t.equal((await read('/api/hulls')).data.length, 3)
    })
    await connected(async (_sequelize, queries) => {
      const table = { schema: 'fss_yard', tableName: 'FssHulls' }
      await queries.bulkDelete(table, {})
      await queries.bulkInsert(table, [{ id: 'real' }])
    })
    await t.test('is where the rows are read', async (t) => {
      const { read } = await serving(t, 'hulls.yaml')
      t.strictSame((await read('/api/hulls')).data, [{ id: 'real' }])
    })
    await dropSchema()
  }
  await t.test('was passed over by 0.1.0', async (t) => {
    const { post } = await serving(t, 'hulls-as-released.yaml', { write: true })
    t.equal((await post('/api/hulls', { id: 'mine' })).statusCode, 201)
  })
  await t.test('whose table is still served, with a notice', async (t) => {
    const { read, reports } = await serving(t, 'hulls.yaml')
    t.strictSame(await read('/api/hulls/mine'), { id: 'mine' })
    t.match(reports, ['the table FssHulls is there'])
  })
})

await t.test('a module', async (t) => {
  await dropTables()
  await t.test('hides secrets by name, by column and behind a foreign key', async (t) => {
    const { read } = await serving(t, 'models.cjs')
    t.strictSame(await read('/api/users/1'), { id: 1, name: 'Ada', shareToken: 'shown' })
  })
  await t.test('keeps a secret key out of pages and their cursors', async (t) => {
    const { app } = await serving(t, 'models.cjs')
    const { statusCode, headers, body } = await app.inject('/api/sessions?limit=1')
    const sent = JSON.stringify(headers) + body
    const decoded = sent.match(/[\w-]+/g).map((word) => Buffer.from(word, 'base64url').toString())
    t.equal(statusCode, 200)
    t.notMatch(sent + decoded.join(), /hidden/)
  })
  await t.test('follows the marks in the config', async (t) => {
    const options = { writeOnly: { apiKey: false }, models: { User: { writeOnly: ['name'] } } }
    const { read } = await serving(t, 'models.cjs', { options })
    t.strictSame(await read('/api/users/1'), { id: 1, apiKey: 'key', shareToken: 'shown' })
  })
  await t.test('may be in a folder with no index', async (t) => {
    const { read } = await serving(t, 'folder')
    t.equal((await read('/api/users/1')).name, 'Ada')
  })
  await t.test('is read-only', async (t) => {
    const { post } = await serving(t, 'models.cjs')
    t.equal((await post('/api/users', {})).statusCode, 404)
  })
  await t.test('takes writes with --write', async (t) => {
    const { post } = await serving(t, 'models.cjs', { write: true })
    t.equal((await post('/api/users', { name: 'Bo' })).statusCode, 201)
  })
  await t.test('names what the routes refuse', async (t) => {
    const { reports } = await serving(t, 'models.cjs')
    const names = reports.map((line) => /^notice: no routes for ([\w.]+)/.exec(line)[1])
    t.strictSame(names, ['Log', 'users', 'User.newest'])
  })
  await t.test('names the columns that a table lacks', (t) =>
    t.rejects(serving(t, 'wider.cjs'), /the table FssUser lacks its_motto, age\./)
  )
  await t.test('creates no table', async (t) => t.strictSame(await tables(), ['FssSession', 'FssUser']))
})

await t.test('a module with no servable model is refused', (t) =>
  t.rejects(serving(t, 'none.cjs'), /no model that can be/)
)
await t.test('a folder with no connection is refused', (t) =>
  t.rejects(serving(t, 'unconnected'), /Add an index that connects/)
)
await t.test('an application is refused', (t) => t.rejects(serving(t, 'app.cjs'), /is an application/))
