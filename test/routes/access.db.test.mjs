import { Op } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve } from '../support/api.mjs'

const userOf = (request) => Number(request.headers['x-user'])
const own = (request) => ({ ownerId: userOf(request) })
const withRules = (rules) =>
  Object.fromEntries(Object.keys({ ...ALL, ...rules }).map((name) => [name, { ...ALL[name], ...rules[name] }]))

async function statuses(call, requests) {
  const found = []
  for (const request of requests) found.push((await call(...request)).status)
  return found
}

await t.test('a scope holds on every way to a row', async (t) => {
  const { sequelize, Note, NoteTag } = await notes(t)
  const { call, get, ids } = await serve(
    sequelize,
    withRules({ Note: { scope: async (request) => ({ [Op.and]: [own(request)] }) } })
  )
  t.strictSame(
    [
      await ids('/notes'),
      await ids('/notes?ownerId=2'),
      await ids('/users/2/notes'),
      await ids('/tags/1/notes'),
      (await get('/notes?count=true')).total
    ],
    [[1, 2, 3], [], [], [1], 3]
  )
  t.strictSame(
    (await get('/tags/1?embed=notes.owner.notes')).notes.map(({ owner }) => owner.notes.length),
    [3]
  )
  t.strictSame(
    await statuses(call, [
      ['GET', '/notes/4'],
      ['PATCH', '/notes/4', {}],
      ['DELETE', '/notes/4'],
      ['GET', '/notes/4/tags'],
      ['PUT', '/notes/4/tags/2', { weight: 1 }],
      ['PUT', '/tags/2/notes/4', { weight: 1 }],
      ['DELETE', '/tags/1/notes/4']
    ]),
    Array(7).fill(404)
  )
  t.strictSame(
    await statuses(call, [
      ['PATCH', '/notes/1', { ownerId: 2, text: 'moved' }],
      [
        'POST',
        '/notes',
        [
          { text: 'a', ownerId: 1 },
          { text: 'b', ownerId: 2 }
        ]
      ]
    ]),
    [403, 403]
  )
  t.strictSame(
    [(await Note.findByPk(1)).text, await Note.count(), await NoteTag.count()],
    ['100%', 6, 3],
    'nothing was kept'
  )
})

await t.test('a scope with a gap fails closed', async (t) => {
  const { sequelize } = await notes(t)
  for (const where of [
    undefined,
    null,
    { ownerId: undefined },
    { ownerId: NaN },
    { [Op.or]: [{ ownerId: { [Op.in]: [undefined] } }] },
    sequelize.where(sequelize.col('owner_id'), undefined)
  ]) {
    const { call } = await serve(sequelize, withRules({ Note: { scope: () => where } }))
    t.strictSame(
      await statuses(call, [
        ['GET', '/notes'],
        ['GET', '/users?embed=notes'],
        ['DELETE', '/notes/1']
      ]),
      [403, 403, 403]
    )
  }
  t.equal((await (await serve(sequelize, withRules({ Note: { scope: () => ({}) } }))).ids('/notes')).length, 6)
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
  const requests = [
    ['GET', '/notes?nonsense'],
    ['GET', '/notes/1'],
    ['POST', '/notes', { text: 'a', ownerId: 1 }],
    ['PATCH', '/notes/1', {}],
    ['DELETE', '/notes/1'],
    ['GET', '/users?id=9&embed=notes'],
    ['GET', '/users/1/notes'],
    ['PUT', '/notes/1/tags/3', {}],
    ['PUT', '/tags/3/notes/1', {}]
  ]
  t.strictSame(await statuses(call, requests), Array(9).fill(403))
  t.strictSame(asked, ['list', 'read', 'create', 'update', 'delete', 'list', 'list', 'update', 'read'])
  t.strictSame(
    await statuses(call, [
      ['GET', '/users'],
      ['PATCH', '/notes/1', { stars: 1 }, { 'x-user': '9' }]
    ]),
    [200, 200]
  )
})

await t.test('set fills in values that the client need not send, and cannot choose', async (t) => {
  const { sequelize } = await notes(t)
  const { call } = await serve(
    sequelize,
    withRules({ Note: { set: own, scope: own }, User: { authorize: () => false } })
  )
  t.equal((await call('POST', '/notes', { text: 'a' })).body.ownerId, 1)
  t.strictSame(
    (await call('POST', '/notes', [{ text: 'a', ownerId: 2 }])).body.map(({ ownerId }) => ownerId),
    [1]
  )
  t.equal((await call('PATCH', '/notes/1', { ownerId: 2 })).body.ownerId, 1)
  t.match(await call('POST', '/notes', [{ text: 'a' }, {}]), {
    status: 400,
    body: { message: "body/1 must have required property 'text'" }
  })
  t.equal((await call('POST', '/notes', { text: 'a' }, {})).status, 403)
  const misspelt = await serve(sequelize, { Note: { set: () => ({ ownerID: 1 }) } })
  t.equal((await misspelt.call('POST', '/notes', { text: 'a', ownerId: 2 })).body.code, 'FST_SEQ_UNKNOWN_NAME')
})

await t.test("a foreign key passes its target's rules", async (t) => {
  const { sequelize } = await notes(t)
  const scoped = await serve(
    sequelize,
    withRules({ User: { operations: [], scope: (request) => ({ id: userOf(request) }) } })
  )
  t.strictSame(
    await statuses(scoped.call, [
      ['POST', '/notes', { text: 'a', ownerId: 1 }],
      ['POST', '/notes', { text: 'a', ownerId: 2 }],
      ['POST', '/notes', { text: 'a', ownerId: 9 }],
      ['PATCH', '/notes/1', { ownerId: 2 }],
      ['PATCH', '/notes/4', { ownerId: 2, stars: 2 }],
      ['GET', '/notes/4/owner'],
      ['GET', '/users']
    ]),
    [201, 404, 404, 404, 200, 404, 404]
  )
  t.equal((await scoped.get('/notes/4?embed=owner')).owner, null)
  const denied = await serve(sequelize, withRules({ User: { authorize: () => false } }))
  t.strictSame(
    await statuses(denied.call, [
      ['POST', '/notes', { text: 'a', ownerId: 1 }],
      ['PATCH', '/notes/1', { ownerId: 1 }]
    ]),
    [403, 200]
  )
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
  t.strictSame(await get('/notes/1?fields=id&embed=owner,tags'), {
    id: 1,
    owner: { id: 1 },
    tags: [{ id: 1, label: 'one', NoteTag: { weight: 11 } }]
  })
  t.strictSame(await get('/notes/1/owner'), { id: 1 })
  t.strictSame(
    await statuses(call, [
      ['PUT', '/notes/1/tags/3', { weight: 50 }],
      ['PUT', '/notes/1/tags/2', { weight: 1 }],
      ['DELETE', '/notes/1/tags/2'],
      ['PUT', '/notes/1/tags/3', { weight: 1 }]
    ]),
    [403, 404, 404, 204]
  )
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
  t.match(await get('/notes?fields=id'), { data: { length: 2 }, mine: true })
  t.strictSame(
    [await get('/notes/4'), (await call('GET', '/notes', undefined, {})).body],
    [{ error: { why: 'FST_SEQ_NOT_FOUND' } }, { error: { why: 'FST_ERR_VALIDATION' } }]
  )
  t.strictSame(
    await statuses(call, [
      ['GET', '/notes/1/tags'],
      ['POST', '/notes', {}],
      ['DELETE', '/notes/1'],
      ['PUT', '/notes/1/tags/3', {}]
    ]),
    [200, 404, 404, 404]
  )
})
