import swagger from '@fastify/swagger'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, offline, warningLog } from '../support/app.mjs'
import { isOldestFastify } from '../support/peers.mjs'

function defineNotes(sequelize) {
  const User = sequelize.define('User', { email: { type: D.STRING, unique: true } })
  const Note = sequelize.define('Note', { text: D.STRING }, { paranoid: true })
  const Tag = sequelize.define('Tag', {})
  User.hasMany(Note, { as: 'notes', foreignKey: 'ownerId' })
  Note.belongsTo(User, { as: 'owner', foreignKey: 'ownerId' })
  Note.belongsToMany(Tag, { as: 'tags', through: sequelize.define('NoteTag', {}) })
  return { sequelize, User, Note }
}

const ALL = { User: { embed: ['notes'] }, Note: { embed: ['tags'] } }

async function serve(sequelize, resources) {
  const app = await appWith(sequelize)
  await app.register(sequelizeRoutes, { resources })
}

const handler = async () => 'own'

async function appWithOwn(order, route, { server, routeOptions } = {}) {
  const app = await appWith(defineNotes(offline()).sequelize, {}, server)
  await app.register(swagger, { openapi: {} })
  const addOwn = () => app.register(async (child) => child.route({ method: 'POST', handler, ...route }))
  if (order === 'before') await addOwn()
  await app.register(sequelizeRoutes, { prefix: '/api', resources: { ...ALL, Note: { ...ALL.Note, routeOptions } } })
  if (order === 'after') await addOwn()
  await app.ready()
  return app
}

const BATCH = '/api/notes/batch'
const constrained = (constraints) => [{ url: BATCH, constraints }, { routeOptions: { constraints } }]
const routing = (routerOptions) => ({ server: isOldestFastify ? routerOptions : { routerOptions } })

for (const order of ['before', 'after']) {
  for (const [name, request, route, options] of [
    ['a batch', {}, { url: BATCH }],
    ['another name for the parameter', { url: '/api/users/1/notes' }, { url: '/api/users/:user/notes' }],
    [
      'several methods',
      { method: 'PUT', url: '/api/notes/1/tags' },
      { method: ['PUT', 'PATCH'], url: '/api/notes/:id/tags' }
    ],
    ['empty constraints', {}, { url: BATCH, constraints: {} }],
    ['the same version', { headers: { 'accept-version': '1.x' } }, ...constrained({ version: '1.0.0' })],
    ['the same host', { headers: { host: 'a.test' } }, ...constrained({ host: 'a.test' })],
    [
      'any host',
      { headers: { host: 'a.test' } },
      { url: BATCH },
      { routeOptions: { constraints: { host: 'a.test' } } }
    ],
    ['an ignored last slash', {}, { url: `${BATCH}/` }, routing({ ignoreTrailingSlash: true })],
    ['an ignored double slash', {}, { url: '/api//notes/batch' }, routing({ ignoreDuplicateSlashes: true })],
    ['an ignored case', {}, { url: '/api/Notes/batch' }, routing({ caseSensitive: false })]
  ]) {
    await t.test(`an own route, declared ${order}, with ${name}`, async (t) => {
      const app = await appWithOwn(order, route, options)
      t.equal((await app.inject({ method: 'POST', url: BATCH, ...request })).body, 'own')
    })
  }

  await t.test(`the document has only the own route, declared ${order}`, async (t) => {
    const { paths } = (await appWithOwn(order, { url: '/api/users/:user/notes' })).swagger()
    t.ok(paths['/api/users/{user}/notes'].post)
    t.notOk(paths['/api/users/{id}/notes'].post)
  })

  await t.test(`an own route for one version, declared ${order}, leaves the other requests`, async (t) => {
    const app = await appWithOwn(order, { url: BATCH, constraints: { version: '2.0.0' } })
    t.match((await app.inject({ method: 'POST', url: BATCH, payload: [] })).body, /1 to 1000 rows/)
  })
}

await t.test('a request with no Host reaches the own route too', async (t) => {
  const app = await appWithOwn('after', { url: BATCH })
  await app.listen({ port: 0, host: '127.0.0.1' })
  t.teardown(() => app.close())
  const socket = connect(app.server.address().port, '127.0.0.1')
  socket.write(`POST ${BATCH} HTTP/1.0\r\n\r\n`)
  t.match(await text(socket), /own$/)
})

async function allWarningsOf(resources) {
  const { warnings, logger } = warningLog()
  const app = await appWith(defineNotes(offline()).sequelize, {}, { logger })
  await app.register(sequelizeRoutes, { resources })
  return warnings
}

async function warningsOf(resources) {
  return (await allWarningsOf(resources)).flatMap(
    ({ msg }) => /guards (.*), and the routes of (.*) reach/.exec(msg)?.slice(1).join(' < ') ?? []
  )
}

const needs = (role) => async (request) => request.assertRole(role)
const byRole = { update: needs('admin'), replace: needs('member') }

const guarding = (guarded, operations, rest) => ({
  operations,
  routeOptions: (operation) => (guarded.includes(operation) ? { onRequest: async () => {} } : {}),
  ...rest
})

for (const [name, resources, expected] of [
  ['restore', { Note: guarding(['restore'], ['list', 'restore']) }, ['"restore" of Note < "list" with deleted=true']],
  ['restore, with no list', { Note: guarding(['restore'], ['restore']) }, []],
  ['restore, which is off', { Note: guarding(['restore'], ['list']) }, []],
  [
    'restore, below a parent',
    { User: { embed: ['notes'] }, Note: guarding(['restore'], ['restore']) },
    ['Note < User']
  ],
  [
    'update',
    { Note: guarding(['update'], ['replace', 'updateMany']) },
    ['"update" of Note < "replace"', '"update" of Note < "updateMany"']
  ],
  ['delete', { Note: guarding(['delete'], ['delete', 'deleteMany']) }, ['"delete" of Note < "deleteMany"']],
  [
    'create, where a PUT creates',
    { User: guarding(['create'], ['replace'], { key: 'email' }) },
    ['"create" of User < "replace"']
  ],
  ['create, where a PUT cannot', { User: guarding(['create'], ['replace']) }, []],
  [
    'update, with the text of another',
    { Note: { operations: ['replace'], routeOptions: (operation) => ({ onRequest: byRole[operation] }) } },
    ['"update" of Note < "replace"']
  ],
  ['both operations', { Note: guarding(['update', 'replace'], ['update', 'replace']) }, []],
  ['update, beside a rule', { Note: guarding(['update'], ['replace'], { authorize: () => true }) }, []],
  ["a join model's delete", { Note: { embed: ['tags'] }, NoteTag: guarding(['delete']) }, ['NoteTag < Note']],
  [
    'what a bulk filter reaches',
    { Note: { embed: ['owner'], operations: ['deleteMany'] }, User: guarding(['read']) },
    ['User < Note']
  ]
]) {
  await t.test(`the warnings for a hook that guards ${name}`, async (t) =>
    t.strictSame(await warningsOf(resources), expected)
  )
}

await t.test('start-up refuses two aliases that would share a path', async (t) => {
  const { sequelize, Note, User } = defineNotes(offline())
  const embed = ['lastEditor', 'last_editor']
  for (const as of embed) Note.belongsTo(User, { as })
  await t.rejects(serve(sequelize, { Note: { embed } }), /would share the path/)
})

await t.test('start-up refuses a primary key that cannot be paged', async (t) => {
  const sequelize = offline()
  sequelize.define('Shape', { id: { type: D.JSONB, primaryKey: true } })
  await t.rejects(serve(sequelize, { Shape: {} }), /cannot be paged/)
})

await t.test('hooks that a function makes anew are not taken for the same, though their text is', async (t) => {
  const routeOptions = (operation) => ({ onRequest: needs(operation === 'update' ? 'admin' : 'member') })
  t.match(await allWarningsOf({ Note: { operations: ['replace'], routeOptions } }), [
    { code: 'FST_SEQ_HOOK_NOT_COMPARED', msg: /"replace" run the one that guards "update" of Note/ }
  ])
})

await t.test('one hook that a function gives for both operations draws no warning', async (t) => {
  const routeOptions = () => ({ onRequest: byRole.update })
  t.strictSame(await allWarningsOf({ Note: { operations: ['replace'], routeOptions } }), [])
})
