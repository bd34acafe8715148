import { Op } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve, testStatuses } from '../support/api.mjs'

const userOf = (request) => Number(request.headers['x-user'])
const own = (request) => ({ ownerId: userOf(request) })
const withRules = (rules) =>
  Object.fromEntries(Object.keys({ ...ALL, ...rules }).map((name) => [name, { ...ALL[name], ...rules[name] }]))

await t.test('a scope holds on every way to a row', async (t) => {
  const { sequelize, Note, NoteTag } = await notes(t)
  const { call, get, ids } = await serve(
    sequelize,
    withRules({ Note: { scope: async (request) => ({ [Op.and]: [own(request)] }) } })
  )

  const lists = [
    ['a list', '/notes', [1, 2, 3]],
    ["a list filtered for another's rows", '/notes?ownerId=2', []],
    ["another's nested list", '/users/2/notes', []],
    ['a list of linked rows', '/tags/1/notes', [1]]
  ]
  for (const [name, url, expected] of lists) {
    await t.test(`${name} keeps to the scope`, async (t) => {
      t.strictSame(await ids(url), expected)
    })
  }

  await t.test('the total keeps to the scope', async (t) => {
    t.equal((await get('/notes?count=true')).total, 3)
  })

  await t.test('embeds keep to the scope at every depth', async (t) => {
    const tag = await get('/tags/1?embed=notes.owner.notes')
    t.strictSame(
      tag.notes.map(({ owner }) => owner.notes.length),
      [3]
    )
  })

  const mixedBatch = [
    { text: 'a', ownerId: 1 },
    { text: 'b', ownerId: 2 }
  ]
  await testStatuses(t, call, [
    ['reading a row outside it', 404, 'GET', '/notes/4'],
    ['changing a row outside it', 404, 'PATCH', '/notes/4', {}],
    ['deleting a row outside it', 404, 'DELETE', '/notes/4'],
    ['a nested list of a row outside it', 404, 'GET', '/notes/4/tags'],
    ['linking from a row outside it', 404, 'PUT', '/notes/4/tags/2', { weight: 1 }],
    ['linking to a row outside it', 404, 'PUT', '/tags/2/notes/4', { weight: 1 }],
    ['unlinking a row outside it', 404, 'DELETE', '/tags/1/notes/4'],
    ['moving a row out of it', 403, 'PATCH', '/notes/1', { ownerId: 2, text: 'moved' }],
    ['a batch with one row outside it', 403, 'POST', '/notes', mixedBatch]
  ])

  await t.test('the refused writes left nothing behind', async (t) => {
    t.equal((await Note.findByPk(1)).text, '100%')
    t.equal(await Note.count(), 6)
    t.equal(await NoteTag.count(), 3)
  })
})

await t.test('a scope with a gap fails closed', async (t) => {
  const { sequelize } = await notes(t)
  const gaps = [
    ['undefined', undefined],
    ['null', null],
    ['an undefined value', { ownerId: undefined }],
    ['NaN', { ownerId: NaN }],
    ['undefined deep in operators', { [Op.or]: [{ ownerId: { [Op.in]: [undefined] } }] }],
    ['undefined in sequelize.where', sequelize.where(sequelize.col('owner_id'), undefined)]
  ]
  for (const [gap, where] of gaps) {
    const { call } = await serve(sequelize, withRules({ Note: { scope: () => where } }))
    await testStatuses(t, call, [
      [`a list, with ${gap}`, 403, 'GET', '/notes'],
      [`an embed, with ${gap}`, 403, 'GET', '/users?embed=notes'],
      [`a delete, with ${gap}`, 403, 'DELETE', '/notes/1']
    ])
  }

  await t.test('an empty scope is no gap, and allows every row', async (t) => {
    const { ids } = await serve(sequelize, withRules({ Note: { scope: () => ({}) } }))
    t.equal((await ids('/notes')).length, 6)
  })
})

await t.test('authorize', async (t) => {
  const { sequelize, User } = await notes(t)
  const asked = []
  // It queries the database, which must not wait on a transaction's connection.
  const authorize = async (request, operation) => {
    asked.push(operation)
    return (await User.count({ where: { id: userOf(request) } })) === 0
  }
  const { call } = await serve(sequelize, withRules({ Note: { authorize } }))
  const refused = [
    ['a list with a bad query', 'list', 'GET', '/notes?nonsense'],
    ['a read', 'read', 'GET', '/notes/1'],
    ['a create', 'create', 'POST', '/notes', { text: 'a', ownerId: 1 }],
    ['a change', 'update', 'PATCH', '/notes/1', {}],
    ['a delete', 'delete', 'DELETE', '/notes/1'],
    ['an embed in an empty page', 'list', 'GET', '/users?id=9&embed=notes'],
    ['a nested list', 'list', 'GET', '/users/1/notes'],
    ['a link from the model', 'update', 'PUT', '/notes/1/tags/3', {}],
    ['a link to the model', 'read', 'PUT', '/tags/3/notes/1', {}]
  ]
  for (const [name, operation, ...request] of refused) {
    await t.test(`${name} asks once for '${operation}', and is refused`, async (t) => {
      asked.length = 0
      t.equal((await call(...request)).status, 403)
      t.strictSame(asked, [operation])
    })
  }

  await testStatuses(t, call, [
    ['a list of another model', 200, 'GET', '/users'],
    ['a change by a user whom it allows', 200, 'PATCH', '/notes/1', { stars: 1 }, { 'x-user': '9' }]
  ])
})

await t.test('set fills in values that the client need not send, and cannot choose', async (t) => {
  const { sequelize } = await notes(t)
  const { call } = await serve(
    sequelize,
    withRules({ Note: { set: own, scope: own }, User: { authorize: () => false } })
  )

  await t.test('it fills in a required value', async (t) => {
    t.equal((await call('POST', '/notes', { text: 'a' })).body.ownerId, 1)
  })

  await t.test('it overrides the client in a batch', async (t) => {
    t.strictSame(
      (await call('POST', '/notes', [{ text: 'a', ownerId: 2 }])).body.map(({ ownerId }) => ownerId),
      [1]
    )
  })

  await t.test('it overrides the client in a change', async (t) => {
    t.equal((await call('PATCH', '/notes/1', { ownerId: 2 })).body.ownerId, 1)
  })

  await t.test('other values stay required', async (t) => {
    t.match(await call('POST', '/notes', [{ text: 'a' }, {}]), {
      status: 400,
      body: { message: "body/1 must have required property 'text'" }
    })
  })

  await t.test('a request that gives it no value is refused', async (t) => {
    t.equal((await call('POST', '/notes', { text: 'a' }, {})).status, 403)
  })

  await t.test('a misspelt name is an error', async (t) => {
    const misspelt = await serve(sequelize, { Note: { set: () => ({ ownerID: 1 }) } })
    t.equal((await misspelt.call('POST', '/notes', { text: 'a', ownerId: 2 })).body.code, 'FST_SEQ_UNKNOWN_NAME')
  })
})

await t.test("a foreign key passes its target's rules", async (t) => {
  const { sequelize } = await notes(t)
  const scoped = await serve(
    sequelize,
    withRules({ User: { operations: [], scope: (request) => ({ id: userOf(request) }) } })
  )

  await testStatuses(t, scoped.call, [
    ['creating with a target in scope', 201, 'POST', '/notes', { text: 'a', ownerId: 1 }],
    ['creating with a target out of scope', 404, 'POST', '/notes', { text: 'a', ownerId: 2 }],
    ['creating with a missing target', 404, 'POST', '/notes', { text: 'a', ownerId: 9 }],
    ['changing to a target out of scope', 404, 'PATCH', '/notes/1', { ownerId: 2 }],
    ['keeping a target out of scope', 200, 'PATCH', '/notes/4', { ownerId: 2, stars: 2 }],
    ['reading a target out of scope', 404, 'GET', '/notes/4/owner'],
    ['listing a target that has no operations', 404, 'GET', '/users']
  ])

  await t.test('a target out of scope is embedded as null', async (t) => {
    t.equal((await scoped.get('/notes/4?embed=owner')).owner, null)
  })

  const denied = await serve(sequelize, withRules({ User: { authorize: () => false } }))
  await testStatuses(t, denied.call, [
    ['creating with a target that authorize refuses', 403, 'POST', '/notes', { text: 'a', ownerId: 1 }],
    ['keeping a target that authorize refuses', 200, 'PATCH', '/notes/1', { ownerId: 1 }]
  ])
})

await t.test("a target's view and a join model's rules hold", async (t) => {
  const { sequelize } = await notes(t)
  const schemas = {
    models: { User: { views: { Public: { include: ['id'] } } }, NoteTag: { views: { Short: { include: ['weight'] } } } }
  }
  const { call, get } = await serve(
    sequelize,
    withRules({
      User: { view: 'Public' },
      NoteTag: { operations: [], view: 'Short', scope: () => ({ weight: { [Op.lt]: 12 } }) }
    }),
    { schemas }
  )

  await t.test('embeds have their views, and only the links in scope', async (t) => {
    t.strictSame(await get('/notes/1?fields=id&embed=owner,tags'), {
      id: 1,
      owner: { id: 1 },
      tags: [{ id: 1, label: 'one', NoteTag: { weight: 11 } }]
    })
  })

  await t.test("a nested route has the target's view", async (t) => {
    t.strictSame(await get('/notes/1/owner'), { id: 1 })
  })

  await testStatuses(t, call, [
    ['a new link out of scope', 403, 'PUT', '/notes/1/tags/3', { weight: 50 }],
    ['changing a link out of scope', 404, 'PUT', '/notes/1/tags/2', { weight: 1 }],
    ['removing a link out of scope', 404, 'DELETE', '/notes/1/tags/2'],
    ['a new link in scope', 204, 'PUT', '/notes/1/tags/3', { weight: 1 }]
  ])
})

await t.test("routeOptions, operations and the application's error handler", async (t) => {
  const { sequelize } = await notes(t)
  const routeOptions = (operation) => ({
    schema: { headers: { type: 'object', required: ['x-user'] } },
    preHandler: async (request) => {
      request.owner = userOf(request)
    },
    preSerialization: async (_request, _reply, payload) =>
      operation === 'list' && payload.data ? { ...payload, mine: true } : payload,
    errorHandler: (error, _request, reply) => reply.code(error.statusCode).send({ error: { why: error.code } })
  })
  const { call, get } = await serve(sequelize, {
    Note: {
      operations: ['list', 'read'],
      embed: ['tags'],
      routeOptions,
      scope: ({ owner }) => ({ ownerId: owner }),
      defaultLimit: 2
    }
  })

  await t.test('a list has the default limit, and goes through the hooks', async (t) => {
    t.match(await get('/notes?fields=id'), { data: { length: 2 }, mine: true })
  })

  await t.test("the error handler gets a route's error", async (t) => {
    t.strictSame(await get('/notes/4'), { error: { why: 'FST_SEQ_NOT_FOUND' } })
  })

  await t.test('the error handler gets a failure of the added schema', async (t) => {
    t.strictSame((await call('GET', '/notes', undefined, {})).body, { error: { why: 'FST_ERR_VALIDATION' } })
  })

  await testStatuses(t, call, [
    ['a nested list, with read among the operations', 200, 'GET', '/notes/1/tags'],
    ['a create, left out of the operations', 404, 'POST', '/notes', {}],
    ['a delete, left out of the operations', 404, 'DELETE', '/notes/1'],
    ['a link, with update left out of the operations', 404, 'PUT', '/notes/1/tags/3', {}]
  ])
})
