// Where links, routes of your own, counts and a form's errors meet.
import { ref } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, send, warningLog } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const sequelize = await database(t, { define: { timestamps: false } })
const Agent = sequelize.define('Agent', { tenantId: D.INTEGER })
const Ticket = sequelize.define('Ticket', { title: { type: D.STRING, validate: { len: [2, 20] } } })
const Reply = sequelize.define('Reply', { text: D.STRING })
const Tag = sequelize.define('Tag', { tenantId: D.INTEGER })
const TicketTag = sequelize.define('TicketTag', { weight: { type: D.INTEGER, validate: { max: 10 } } })
Ticket.belongsTo(Agent, { as: 'agent', foreignKey: 'agentId' })
Ticket.hasMany(Reply, { as: 'replies', foreignKey: 'ticketId' })
Reply.belongsTo(Agent, { as: 'author', foreignKey: 'authorId' })
Ticket.belongsToMany(Tag, { as: 'tags', through: TicketTag, foreignKey: 'ticketId', otherKey: 'tagId' })
const Queue = sequelize.define('Queue', {
  size: {
    type: D.VIRTUAL,
    get() {
      return this.get('agents')?.length
    }
  }
})
Queue.hasMany(Agent, { as: 'agents', foreignKey: 'queueId' })
Queue.addScope('defaultScope', { include: [{ association: 'agents' }] }, { override: true })
await sequelize.sync()
await Queue.create()
await Agent.bulkCreate([1, 2].map((tenantId) => ({ tenantId, queueId: 1 })))
await Tag.bulkCreate([1, 1, 1, 2].map((tenantId) => ({ tenantId })))

/** It has an old link whose weight breaks the validator, and one to another tenant's tag. */
async function oldTicket() {
  const { id } = await Ticket.create({ title: 'old' })
  await TicketTag.bulkCreate([1, 4].map((tagId) => ({ ticketId: id, tagId, weight: 99 })))
  return id
}

const scope = () => ({ tenantId: 1 })
const resources = {
  Ticket: { links: ['tags'], embed: ['replies'], operations: ['create', 'update', 'updateMany'] },
  Tag: { scope },
  Agent: { scope },
  Queue: { operations: [], embed: ['agents'] }
}
let act, listSchema
function extend(api, functions) {
  const response = { 200: ref(Ticket, { includeAssociations: ['tags', 'replies'] }) }
  const body = { $ref: 'TicketUpdate#', properties: { tags: { type: 'array', items: { type: 'integer' } } } }
  api.post('/own', { schema: { response } }, (request) => act(functions.Ticket, request))
  api.post('/form/:id', { schema: { body } }, (request) =>
    functions.Ticket.update(request, request.params, request.body)
  )
  const queues = { named: ref(Queue, { includeAssociations: ['agents'] }), whole: { $ref: 'QueueWithEmbeds#' } }
  for (const [name, queue] of Object.entries(queues)) {
    api.get(`/${name}/:id`, { schema: { response: { 200: queue } } }, (request) =>
      functions.Queue.read(request, request.params)
    )
  }
  listSchema = functions.Ticket.listSchema
}
const { warnings, logger } = warningLog()
const models = { Ticket: { writableAssociations: ['replies'] } }
const app = await appWith(sequelize, { additionalProperties: false, models }, { logger })
await app.register(sequelizeRoutes, { resources, extend })

const call = (...request) => send(app, ...request)
function own(given) {
  act = given
  return call('POST', '/own', {})
}
async function refusal(...request) {
  const { status, body } = await call(...request)
  return [status, ...body.validation.map(({ instancePath }) => instancePath)]
}
const weighing = (id, weight) => ({ id, TicketTag: { weight } })
const ids = (rows) => rows.map(({ id }) => id)

await t.test("a form's mistakes", async (t) => {
  const url = `/tickets/${await oldTicket()}`
  await t.test("a join row's value has its place beside a wrong type", async (t) => {
    const body = { agentId: 'x', tags: [weighing(2, 11)] }
    t.same(await refusal('PATCH', url, body), [400, '/agentId', '/tags/0/TicketTag/weight'])
  })
  await t.test("the row's come with those of its join rows, but for a value that is sent back", async (t) => {
    const body = { title: 'x', tags: [weighing(1, 99), weighing(2, 99), weighing(3, 11)] }
    t.same(await refusal('PATCH', url, body), [400, '/title', '/tags/1/TicketTag/weight', '/tags/2/TicketTag/weight'])
  })
  await t.test('those of an old link and a new one come together', async (t) => {
    const body = { tags: [weighing(1, 98), weighing(2, 11)] }
    t.same(await refusal('PATCH', url, body), [400, '/tags/0/TicketTag/weight', '/tags/1/TicketTag/weight'])
  })
  await t.test('each key of no readable row has its place', async (t) => {
    t.same(await refusal('PATCH', url, { tags: [4, 1, 77] }), [404, '/tags/0', '/tags/2'])
  })
  await t.test('a foreign key outside the scope has its place in a change', async (t) => {
    t.same(await refusal('PATCH', url, { agentId: 2 }), [404, '/agentId'])
  })
  await t.test('and in a nested row of a batch', async (t) => {
    const rows = [{}, { replies: [1, 1, 2, 1].map((authorId) => ({ authorId })) }]
    t.same(await refusal('POST', '/tickets', rows), [404, '/1/replies/2/authorId'])
  })
})

await t.test('a closed model takes counts back', async (t) => {
  const read = { _count: { replies: 1 } }
  await t.test('in a nested row', async (t) => {
    t.equal((await call('POST', '/tickets', { ...read, replies: [read] })).status, 201)
  })
  await t.test('in a change of many rows', async (t) => {
    t.equal((await call('PATCH', '/tickets?id=1', read)).status, 200)
  })
})

await t.test('a route of your own', async (t) => {
  await t.test('sends the readable links of an update where its schema names them', async (t) => {
    const id = await oldTicket()
    const { body } = await own(({ update }, request) => update(request, { id }, { tags: [1, 2] }))
    t.same(ids(body.tags), [1, 2])
  })
  await t.test('sends the links and nested rows of a create', async (t) => {
    const { body } = await own(({ create }, request) => create(request, { tags: [3], replies: [{ text: 'hi' }] }))
    t.match(body, { tags: [{ id: 3 }], replies: [{ text: 'hi' }] })
  })
  for (const name of ['named', 'whole']) {
    await t.test(`sends none of the rows that a default scope includes, under the ${name} schema`, async (t) => {
      t.strictSame((await call('GET', `/${name}/1`)).body, { id: 1, size: 2 })
    })
  }
  await t.test('can save and copy an instance that holds links', async (t) => {
    const { body } = await own(async ({ create }, request) => {
      const ticket = await create(request, { tags: [3] })
      return (await ticket.update({ title: 'later' })).toJSON()
    })
    t.match(body, { title: 'later', tags: [{ id: 3 }] })
  })
  await t.test("takes links that are declared beside the model's schema", async (t) => {
    const { body } = await call('POST', `/form/${await oldTicket()}`, { tags: [2] })
    t.same(ids(body.tags), [2])
  })
  await t.test('is warned of rows that a create drops', async (t) => {
    await own(({ create }, request) => create(request, { replies: [{ author: { id: 1 } }] }))
    t.match(warnings.at(-1), { code: 'FST_SEQ_NESTED_DROPPED', msg: /Reply held "author"/ })
  })
  await t.test('cannot give an instance as the values', async (t) => {
    const { body } = await own(({ update }, request) => update(request, { id: 1 }, Ticket.build({ title: 'lost' })))
    t.match(body.message, /values must be a plain object/)
  })
  await t.test('promises no Link header, as it sends none', async (t) => {
    t.equal(listSchema.response[200].headers, undefined)
  })
})
