// Routes of the application's own call the resources' operations, under the same rules.
import { literal } from 'sequelize'
import t from 'tap'
import { defineNotes, notes, serve, testStatuses } from '../support/api.mjs'
import { offline, ref, SECRET } from '../support/app.mjs'

const userOf = (request) => Number(request.headers['x-user'])

const RESOURCES = {
  Note: {
    operations: ['read'],
    embed: ['owner'],
    authorize: (request) => userOf(request) > 0,
    scope: (request) => ({ ownerId: userOf(request) })
  },
  User: { operations: [], scope: (request) => ({ id: userOf(request) }) }
}

/** `act` runs as the handler of a route in `extend`, and what it gives is kept. */
async function extended(t, resources = RESOURCES) {
  const models = await notes(t)
  const current = {}
  function extend(api, functions) {
    api.all('/own', async (request) => (current.result = await current.act(functions, request)))
    api.get('/notes/starred', { schema: functions.Note.listSchema }, (request) =>
      functions.Note.list(request, { stars: 3 })
    )
    api.post('/notes/:id/star', { schema: { params: ref('NoteParams'), response: { 200: ref('Note') } } }, (request) =>
      functions.Note.update(request, request.params, { stars: 5 })
    )
  }
  const api = await serve(models.sequelize, resources, { prefix: '/api', extend })
  async function run(act, headers, query = '') {
    Object.assign(current, { act, result: undefined })
    return { ...(await api.call('POST', `/api/own${query}`, {}, headers)), result: current.result }
  }
  return { ...api, ...models, run }
}

await t.test('a route under the prefix', async (t) => {
  const { app, call, ids, get } = await extended(t)
  await testStatuses(t, call, [
    ['changes a row in the scope', 200, 'POST', '/api/notes/2/star'],
    ['does not find one outside', 404, 'POST', '/api/notes/4/star'],
    ['asks authorize', 403, 'POST', '/api/notes/2/star', undefined, {}],
    ['refuses an unknown parameter of a list', 400, 'GET', '/api/notes/starred?nope=1']
  ])
  await t.test('lists the rows that meet its condition, the scope and the query', async (t) => {
    t.same([await ids('/api/notes/starred'), await ids('/api/notes/starred?id.gt=1')], [[1, 3], [3]])
  })
  await t.test('sends the fields and embeds that are asked for', async (t) => {
    const { data } = await get('/api/notes/starred?limit=1&fields=id&embed=owner')
    t.strictSame(data, [{ id: 1, owner: { id: 1, email: 'a@example.com' } }])
  })
  await t.test('is in the document with the list query', async (t) => {
    await app.ready()
    t.ok(app.swagger().paths['/api/notes/starred'].get.parameters.some(({ name }) => name === 'cursor'))
  })
})

await t.test('the functions', async (t) => {
  const { run, Note: NoteModel } = await extended(t)
  const acts = {
    list: async ({ Note }, request) => (await Note.list(request)).data[0],
    read: ({ Note }, request) => Note.read(request, { id: 1 }),
    create: ({ Note }, request) => Note.create(request, { text: 'new', ownerId: 1 }),
    update: ({ Note }, request) => Note.update(request, { id: '1' }, { text: 'changed', stars: undefined }),
    delete: ({ Note }, request) => Note.delete(request, { id: 3 })
  }
  for (const [name, act] of Object.entries(acts)) {
    await t.test(`${name} gives an instance, whatever the operations`, async (t) => {
      t.type((await run(act)).result, NoteModel)
    })
    await t.test(`${name} asks authorize`, async (t) => {
      t.equal((await run(act, {})).status, 403)
    })
  }
  await t.test('an undefined value changes nothing', async (t) => {
    t.equal((await NoteModel.findByPk(1)).stars, 3)
  })
  await t.test('a value may be SQL', async (t) => {
    const { body } = await run(({ Note }, request) => Note.update(request, { id: 1 }, { stars: literal('stars + 1') }))
    t.equal(body.stars, 4)
  })
  await t.test('a value may be read-only', async (t) => {
    const createdAt = new Date('2020-01-02T03:04:05Z')
    const { result } = await run(({ Note }, request) => Note.create(request, { text: 'old', ownerId: 1, createdAt }))
    t.same(result.createdAt, createdAt)
  })
  await t.test("read leaves the request's query to the route", async (t) => {
    t.equal((await run(acts.read, undefined, '?mine=1')).status, 200)
  })
  await t.test('a row that is sent with no response schema hides what the model hides', async (t) => {
    const { status, text } = await run(({ User }, request) => User.read(request, { id: 1 }))
    t.same([status, text.includes(SECRET)], [200, false])
  })

  const refusals = [
    ["a key to another's row", 404, ({ Note }, request) => Note.update(request, { id: 1 }, { ownerId: 2 })],
    ['a value that a validator refuses', 400, ({ Note }, request) => Note.update(request, { id: 1 }, { stars: 9 })],
    ['an operator in place of a key', 400, ({ Note }, request) => Note.read(request, { id: [1, 2] })],
    ['a key that lacks its attribute', 500, ({ Note }, request) => Note.delete(request, { noteId: 1 })],
    ['a condition with no value', 403, ({ Note }, request) => Note.list(request, { stars: undefined })]
  ]
  for (const [name, status, act] of refusals) {
    await t.test(`${name} is a ${status}`, async (t) => t.equal((await run(act)).status, status))
  }
  await t.test("an OR in a list's condition stays within the scope", async (t) => {
    const { result } = await run(({ Note }, request) => Note.list(request, literal('1 = 0 OR 1 = 1')))
    t.same([...new Set(result.data.map(({ ownerId }) => ownerId))], [1])
  })
})

await t.test('a hook that extend adds guards its own routes only', async (t) => {
  const extend = async (api) => {
    api.addHook('onRequest', async (_request, reply) => reply.code(418).send())
    api.get('/own', async () => ({}))
  }
  const { call } = await serve(defineNotes(offline()).sequelize, { Note: {} }, { extend })
  t.same([(await call('GET', '/own')).status, (await call('GET', '/notes?nope=1')).status], [418, 400])
})
