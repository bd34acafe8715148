// The tests of a group run in order on one set of rows, and each starts from what the one before it left.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve, testStatuses } from '../support/api.mjs'
import { SECRET } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

await t.test('create, change and delete', async (t) => {
  const { sequelize, Note } = await notes(t)
  const { call } = await serve(sequelize, ALL)

  await t.test('POST stores a row, and ignores a generated key', async (t) => {
    t.hasStrict(await call('POST', '/notes', { id: 1, text: 'new', ownerId: 1 }), {
      status: 201,
      body: { id: 7, text: 'new', stars: null, deletedAt: null }
    })
  })

  await t.test('PATCH changes what it is given, but not the key', async (t) => {
    t.hasStrict(await call('PATCH', '/notes/7', { id: 1, stars: 4 }), {
      status: 200,
      body: { id: 7, text: 'new', stars: 4 }
    })
  })

  await t.test('PATCH takes an empty body', async (t) => {
    t.equal((await call('PATCH', '/notes/7', {})).status, 200)
  })

  await t.test('PATCH refuses an invalid value', async (t) => {
    t.match(await call('PATCH', '/notes/7', { stars: 6 }), { status: 400, text: /stars must be at most 5/ })
  })

  await t.test('PATCH refuses a filter', async (t) => {
    t.match(await call('PATCH', '/notes/7?stars=1', {}), { status: 400, text: /unknown parameter/ })
  })

  await t.test('DELETE answers with no body', async (t) => {
    t.strictSame(await call('DELETE', '/notes/7'), { status: 204, text: '', body: undefined })
  })

  await t.test('a paranoid row is deleted softly', async (t) => {
    t.equal(await Note.count(), 6)
    t.equal(await Note.count({ paranoid: false }), 7)
  })

  await testStatuses(t, call, [
    ['reading a deleted row', 404, 'GET', '/notes/7'],
    ['changing a deleted row', 404, 'PATCH', '/notes/7', {}],
    ['deleting a deleted row', 404, 'DELETE', '/notes/7']
  ])

  await t.test('those requests neither restore nor remove it', async (t) => {
    t.equal(await Note.count(), 6)
    t.equal(await Note.count({ paranoid: false }), 7)
  })

  await testStatuses(t, call, [
    ['deleting a row that others refer to', 409, 'DELETE', '/users/1'],
    ['creating a row that refers to a missing one', 409, 'POST', '/notes', { text: 'x', ownerId: 9 }]
  ])

  await t.test('many rows are created at once', async (t) => {
    const create = async (_, index) => (await call('POST', '/tags', { label: `${index}` })).status
    const statuses = await Promise.all(Array.from({ length: 12 }, create))
    t.strictSame(new Set(statuses), new Set([201]))
  })
})

await t.test('a batch is stored whole or not at all', async (t) => {
  const { sequelize, User } = await notes(t)
  const { call } = await serve(sequelize, ALL, { schemas: { rename: { email: 'mail' } } })
  const users = (count) =>
    Array.from({ length: count }, (_, index) => ({ mail: `${index}@example.com`, password: SECRET }))

  await t.test('a duplicate is a 409 under its public name', async (t) => {
    t.match(await call('POST', '/users', [...users(2), { mail: 'a@example.com' }]), {
      status: 409,
      body: { message: 'mail must be unique' }
    })
  })

  await t.test('an invalid row is a 400 that gives its index', async (t) => {
    t.match(await call('POST', '/users', [...users(2), {}]), {
      status: 400,
      body: { message: "body/2 must have required property 'mail'" }
    })
  })

  for (const count of [0, 1001]) {
    await t.test(`a batch of ${count} rows is refused`, async (t) => {
      t.match(await call('POST', '/users', users(count)), { status: 400, text: /1 to 1000 rows/ })
    })
  }

  await t.test('the refused batches stored nothing', async (t) => {
    t.equal(await User.count(), 2)
  })

  await t.test('a batch of 1000 rows comes back in order, without write-only values', async (t) => {
    const { status, body, text } = await call('POST', '/users', users(1000))
    t.equal(status, 201)
    t.strictSame(
      body.map(({ mail }) => mail),
      users(1000).map(({ mail }) => mail)
    )
    t.equal(text.includes(SECRET), false)
  })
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

  await t.test('a setter runs on each row of a batch', async (t) => {
    t.strictSame((await call('POST', '/codes', [{ key: "a'$1", name: ' x ' }])).body, [{ key: "a'$1", name: 'x' }])
  })

  await t.test('a validator sees what the setter made', async (t) => {
    t.match(await call('PATCH', "/codes/a'$1", { name: ' rude' }), {
      status: 400,
      body: { message: 'name must be polite' }
    })
  })

  await t.test('POST with a key that is taken overwrites nothing', async (t) => {
    await call('PATCH', "/codes/a'$1", { name: 'y' })
    t.equal((await call('POST', '/codes', { key: "a'$1", name: 'z' })).status, 409)
    t.equal((await Code.findOne()).name, 'y')
  })

  await t.test('the hooks of every write ran, each in a transaction', async (t) => {
    await call('DELETE', "/codes/a'$1")
    t.strictSame(
      hooks,
      ['beforeCreate', 'afterUpdate', 'beforeCreate', 'afterDestroy'].map((name) => [name, true])
    )
  })

  await t.test('a NUL in a key is refused only where the database cannot store it', async (t) => {
    t.equal((await call('POST', '/codes', { key: 'a\0b' })).status, dialect === 'postgres' ? 400 : 201)
  })
})

await t.test('link and unlink', async (t) => {
  const { sequelize } = await notes(t)
  const { call, get } = await serve(sequelize, ALL)
  const weights = async () => (await get('/notes/2/tags')).data.map(({ id, NoteTag }) => [id, NoteTag.weight])

  await t.test("a new link needs the join row's required values", async (t) => {
    t.match(await call('PUT', '/notes/2/tags/3'), { status: 400, text: /required property 'weight'/ })
  })

  await testStatuses(t, call, [
    ['a link with an invalid value', 400, 'PUT', '/notes/2/tags/3', { weight: 'x' }],
    ['a link with other keys in its body', 204, 'PUT', '/notes/2/tags/3', { weight: 1, tagId: 1, noteId: 1 }],
    ['the same link again, with no body', 204, 'PUT', '/notes/2/tags/3']
  ])

  await t.test('the link has the keys of the path, and keeps its values', async (t) => {
    t.strictSame(await weights(), [[3, 1]])
  })

  await t.test('linking again changes the join row', async (t) => {
    await call('PUT', '/notes/2/tags/3', { weight: 2 })
    t.strictSame(await weights(), [[3, 2]])
  })

  await testStatuses(t, call, [
    ['unlinking', 204, 'DELETE', '/notes/2/tags/3'],
    ['unlinking again', 404, 'DELETE', '/notes/2/tags/3']
  ])

  await t.test('an unlinked row leaves the list', async (t) => {
    t.strictSame(await weights(), [])
  })

  await t.test('a softly deleted link comes back, from the other side too', async (t) => {
    await call('PUT', '/tags/3/notes/2', { weight: 3 })
    t.strictSame(await weights(), [[3, 3]])
  })

  await testStatuses(t, call, [
    ['a link from a missing row', 404, 'PUT', '/notes/9/tags/1', { weight: 1 }],
    ['a link to a missing row', 404, 'PUT', '/notes/1/tags/9', { weight: 1 }]
  ])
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
    for (const [name, method, payload] of [
      ['the first read', 'GET'],
      ['a write', 'POST', { label: 'x' }],
      ['a later read', 'GET']
    ]) {
      await t.test(`${name} is a 503 while it is away`, async (t) => {
        t.hasStrict(await call(method, '/tags', payload), {
          status: 503,
          body: { code: 'FST_SEQ_DATABASE_UNAVAILABLE', message: 'The database is unavailable' }
        })
      })
    }
    await once(relay.listen(url.port, '127.0.0.1'), 'listening')
    // The pool may hand the next request the failure of an attempt that began while the database was away.
    await call('GET', '/tags')
    await testStatuses(t, call, [
      ['a read once it is back', 200, 'GET', '/tags'],
      ['a write once it is back', 201, 'POST', '/tags', { label: 'x' }]
    ])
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

  await testStatuses(t, call, [
    ['a link to the same model', 204, 'PUT', '/people/1/friends/2', { kind: 'mine' }],
    ['the link back', 204, 'PUT', '/people/2/friends/1', { kind: 'mine' }],
    ['a polymorphic link that names another kind', 204, 'PUT', '/people/1/tags/1', { kind: 'mine' }]
  ])

  await t.test("embeds follow each link its own way, and keep to the association's kind", async (t) => {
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
  })

  await t.test('a link of another kind cannot be removed', async (t) => {
    t.equal((await call('DELETE', '/people/1/tags/2')).status, 404)
  })
})

await t.test('a batch says nothing of an owner that a row names by its key', async (t) => {
  const { sequelize } = await notes(t)
  const schemas = { models: { Note: { writableAssociations: ['owner'] } } }
  const { call } = await serve(sequelize, { Note: {} }, { schemas })
  const rows = [
    { text: 'a', ownerId: 1 },
    { text: 'b', owner: { email: 'c@example.com' } }
  ]
  const { body } = await call('POST', '/notes/batch', rows)
  t.strictSame(
    body.map(({ owner }) => owner && owner.email),
    [undefined, 'c@example.com']
  )
})
