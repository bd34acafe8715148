import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve } from '../support/api.mjs'
import { SECRET } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

await t.test('create, change and delete', async (t) => {
  const { sequelize, Note } = await notes(t)
  const { call } = await serve(sequelize, ALL)
  t.hasStrict(await call('POST', '/notes', { id: 1, text: 'new', ownerId: 1 }), {
    status: 201,
    body: { id: 7, text: 'new', stars: null, deletedAt: null }
  })
  t.hasStrict(await call('PATCH', '/notes/7', { id: 1, stars: 4 }), {
    status: 200,
    body: { id: 7, text: 'new', stars: 4 }
  })
  t.equal((await call('PATCH', '/notes/7', {})).status, 200)
  t.match(await call('PATCH', '/notes/7', { stars: 6 }), { status: 400, text: /stars must be at most 5/ })
  t.match(await call('PATCH', '/notes/7?stars=1', {}), { status: 400, text: /unknown parameter/ })
  t.strictSame(await call('DELETE', '/notes/7'), { status: 204, text: '', body: undefined })
  for (const method of ['GET', 'PATCH', 'DELETE']) {
    t.equal((await call(method, '/notes/7', method === 'PATCH' ? {} : undefined)).status, 404)
  }
  t.strictSame([await Note.count(), await Note.count({ paranoid: false })], [6, 7], 'softly')
  t.equal((await call('DELETE', '/users/1')).status, 409)
  t.equal((await call('POST', '/notes', { text: 'x', ownerId: 9 })).status, 409)
  const statuses = await Promise.all(
    Array.from({ length: 12 }, async (_, index) => (await call('POST', '/tags', { label: `${index}` })).status)
  )
  t.strictSame(new Set(statuses), new Set([201]), 'many at once')
})

await t.test('a batch is stored whole or not at all', async (t) => {
  const { sequelize, User } = await notes(t)
  const { call } = await serve(sequelize, ALL, { schemas: { rename: { email: 'mail' } } })
  const users = (count) =>
    Array.from({ length: count }, (_, index) => ({ mail: `${index}@example.com`, password: SECRET }))
  t.match(await call('POST', '/users', [...users(2), { mail: 'a@example.com' }]), {
    status: 409,
    body: { message: 'mail must be unique' }
  })
  t.match(await call('POST', '/users', [...users(2), {}]), {
    status: 400,
    body: { message: "body/2 must have required property 'mail'" }
  })
  for (const count of [0, 1001]) {
    t.match(await call('POST', '/users', users(count)), { status: 400, text: /1 to 1000 rows/ })
  }
  t.equal(await User.count(), 2)
  const { status, body, text } = await call('POST', '/users', users(1000))
  t.strictSame(
    [status, body.map(({ mail }) => mail), text.includes(SECRET)],
    [201, users(1000).map(({ mail }) => mail), false]
  )
})

await t.test("the model's hooks, setters and validators run, and no row is overwritten", async (t) => {
  const sequelize = await database(t)
  const hooks = []
  const Code = await sequelize
    .define(
      'Code',
      {
        key: { type: D.STRING(20), primaryKey: true },
        name: {
          type: D.STRING,
          set(value) {
            this.setDataValue('name', value.trim())
          },
          validate: {
            polite(value) {
              if (value === 'rude') throw new Error('must be polite')
            }
          }
        }
      },
      {
        timestamps: false,
        hooks: Object.fromEntries(
          ['beforeCreate', 'afterUpdate', 'afterDestroy'].map((name) => [
            name,
            (_row, { transaction }) => {
              hooks.push([name, Boolean(transaction)])
            }
          ])
        )
      }
    )
    .sync()
  const { call } = await serve(sequelize, { Code: {} })
  t.strictSame((await call('POST', '/codes', [{ key: "a'$1", name: ' x ' }])).body, [{ key: "a'$1", name: 'x' }])
  t.match(await call('PATCH', "/codes/a'$1", { name: ' rude' }), {
    status: 400,
    body: { message: 'name must be polite' }
  })
  await call('PATCH', "/codes/a'$1", { name: 'y' })
  t.strictSame(
    [(await call('POST', '/codes', { key: "a'$1", name: 'z' })).status, (await Code.findOne()).name],
    [409, 'y']
  )
  await call('DELETE', "/codes/a'$1")
  t.strictSame(
    hooks,
    ['beforeCreate', 'afterUpdate', 'beforeCreate', 'afterDestroy'].map((name) => [name, true])
  )
  t.equal((await call('POST', '/codes', { key: 'a\0b' })).status, dialect === 'postgres' ? 400 : 201)
})

await t.test('link and unlink', async (t) => {
  const { sequelize } = await notes(t)
  const { call, get } = await serve(sequelize, ALL)
  const weights = async () => (await get('/notes/2/tags')).data.map(({ id, NoteTag }) => [id, NoteTag.weight])
  t.match(await call('PUT', '/notes/2/tags/3'), { status: 400, text: /required property 'weight'/ })
  t.equal((await call('PUT', '/notes/2/tags/3', { weight: 'x' })).status, 400)
  t.equal((await call('PUT', '/notes/2/tags/3', { weight: 1, tagId: 1, noteId: 1 })).status, 204)
  t.equal((await call('PUT', '/notes/2/tags/3')).status, 204)
  t.strictSame(await weights(), [[3, 1]])
  await call('PUT', '/notes/2/tags/3', { weight: 2 })
  t.strictSame(await weights(), [[3, 2]])
  t.strictSame(
    [
      (await call('DELETE', '/notes/2/tags/3')).status,
      (await call('DELETE', '/notes/2/tags/3')).status,
      await weights()
    ],
    [204, 404, []]
  )
  await call('PUT', '/tags/3/notes/2', { weight: 3 })
  t.strictSame(await weights(), [[3, 3]], 'a softly deleted link comes back')
  for (const url of ['/notes/9/tags/1', '/notes/1/tags/9']) t.equal((await call('PUT', url, { weight: 1 })).status, 404)
})

await t.test("a database error's text stays out of the response", async (t) => {
  const { sequelize, NoteTag } = await notes(t)
  const { get } = await serve(sequelize, ALL)
  await NoteTag.drop()
  t.strictSame(await get('/notes?embed=tags'), {
    statusCode: 500,
    code: 'FST_SEQ_DATABASE_FAILED',
    error: 'Internal Server Error',
    message: 'The database could not complete the request'
  })
})

await t.test(
  'when the database goes away, and comes back',
  { skip: dialect === 'sqlite' && 'SQLite has no server' },
  async (t) => {
    // A relay of the test's own stands between Sequelize and the test database, and is switched off and on.
    const url = new URL(process.env.DATABASE_URL)
    const target = { host: url.hostname, port: url.port || (dialect === 'postgres' ? 5432 : 3306) }
    const sockets = new Set()
    const relay = createServer((client) => {
      const server = connect(target)
      for (const [from, to] of [
        [client, server],
        [server, client]
      ]) {
        sockets.add(
          from
            .on('error', () => {})
            .on('close', () => to.destroy())
            .pipe(to)
        )
      }
    })
    await once(relay.listen(0, '127.0.0.1'), 'listening')
    Object.assign(url, { hostname: '127.0.0.1', port: relay.address().port })
    const { call } = await serve((await notes(t, {}, url.href)).sequelize, ALL)
    t.teardown(() => {
      relay.close()
    })

    relay.close()
    for (const socket of sockets) socket.destroy()
    for (const [method, payload] of [['GET'], ['POST', { label: 'x' }], ['GET']]) {
      t.hasStrict(await call(method, '/tags', payload), {
        status: 503,
        body: { code: 'FST_SEQ_DATABASE_UNAVAILABLE', message: 'The database is unavailable' }
      })
    }
    await once(relay.listen(url.port, '127.0.0.1'), 'listening')
    // The pool may hand the next request the failure of an attempt that began while the database was away.
    await call('GET', '/tags')
    t.strictSame(
      [(await call('GET', '/tags')).status, (await call('POST', '/tags', { label: 'x' })).status],
      [200, 201]
    )
  }
)

await t.test('links of a model to itself, and polymorphic ones', async (t) => {
  const sequelize = await database(t)
  const [Person, Tag] = ['Person', 'Tag'].map((name) => sequelize.define(name, {}, { timestamps: false }))
  const Tagging = sequelize.define('Tagging', { kind: D.STRING }, { timestamps: false })
  Person.belongsToMany(Person, { as: 'friends', through: 'Friendship', timestamps: false })
  Person.belongsToMany(Tag, {
    as: 'tags',
    through: { model: Tagging, scope: { kind: 'person' } },
    foreignKey: 'taggedId',
    constraints: false
  })
  await sequelize.sync()
  const { call, get } = await serve(sequelize, { Person: { embed: ['friends', 'tags'] }, Tag: {} })
  for (const path of ['/people', '/tags']) await call('POST', path, [{}, {}])
  await Tagging.create({ taggedId: 1, TagId: 2, kind: 'other' })
  for (const path of ['/people/1/friends/2', '/people/2/friends/1', '/people/1/tags/1']) {
    t.equal((await call('PUT', path, { kind: 'mine' })).status, 204)
  }
  t.strictSame(await get('/people/1?embed=friends.friends,tags'), {
    id: 1,
    friends: [
      {
        id: 2,
        Friendship: { PersonId: 1, friendId: 2 },
        friends: [{ id: 1, Friendship: { PersonId: 2, friendId: 1 } }]
      }
    ],
    tags: [{ id: 1, Tagging: { kind: 'person', taggedId: 1, TagId: 1 } }]
  })
  t.equal((await call('DELETE', '/people/1/tags/2')).status, 404)
})
