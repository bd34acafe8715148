// The routes' document in each dialect, against the answers that the routes give.
import swagger from '@fastify/swagger'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, documentValidator, offline, ref, SECRET, send, stored } from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'
import { shop } from '../support/shop.mjs'

/** In order: `[operation id, status, url, payload, headers]`. */
const CALLS = [
  ['createOrder', 201, '/orders', { title: 'one', customerId: 1, lines: [{ amount: 5 }] }],
  ['createOrder', 400, '/orders', {}],
  ['createManyOrders', 201, '/orders/batch', [{ title: 'two' }, { title: 'three', lines: [{ amount: 1 }] }]],
  ['createOrderLine', 201, '/orders/1/lines', { amount: 6 }],
  ['createLine', 201, '/lines', { amount: 7, orderId: 1 }],
  ['createManyLines', 201, '/lines/batch', [{ amount: 8, orderId: 1 }]],
  ['readLine', 200, '/lines/1'],
  ['readLineOrder', 200, '/lines/1/order'],
  ['linkOrderTag', 204, '/orders/1/tags/1', { weight: 2 }],
  ['setOrderTags', 204, '/orders/1/tags', [1, 2, 3]],
  ['unlinkOrderTag', 204, '/orders/1/tags/3'],
  ['listOrders', 200, '/orders?count=true&limit=2'],
  ['listOrders', 200, '/orders?fields=title'],
  ['listOrders', 200, '/orders?embed=customer,tags,lines.order&lines.limit=1'],
  ['listOrders', 200, '/orders?embed=customer,tags,lines&fields=stars,customer.id,tags.id,lines.id'],
  ['readOrder', 200, '/orders/1'],
  ['readOrder', 200, '/orders/2?fields=stars&embed=customer'],
  ['readOrder', 404, '/orders/9'],
  ['readOrderCustomer', 200, '/orders/1/customer?fields=id'],
  ['listOrderLines', 200, '/orders/1/lines?fields=amount&embed=order'],
  ['listOrderTags', 200, '/orders/1/tags?fields=label'],
  ['updateOrder', 200, '/orders/1', { stars: 3 }],
  ['updateOrder', 412, '/orders/1', { stars: 4 }, { 'if-match': '"0"' }],
  ['replaceOrder', 200, '/orders/1', { title: 'first' }],
  ['deleteOrder', 204, '/orders/2'],
  ['listOrders', 200, '/orders?deleted=true'],
  ['restoreOrder', 200, '/orders/2/restore'],
  ['updateManyOrders', 200, '/orders?id=2', { paid: true }],
  ['deleteManyOrders', 200, '/orders?paid=true']
]
const SHOWN_HEADERS = ['ETag', 'Link', 'Location']

function operationsOf({ paths }) {
  const entries = Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => [operation.operationId, { ...operation, path, method }])
  )
  return Object.fromEntries(entries)
}

/** The older dialects' words for null, as JSON Schema has them. */
function withNulls(_key, value) {
  if (!value?.nullable && !value?.['x-nullable']) return value
  const { nullable, 'x-nullable': extension, ...schema } = value
  return { anyOf: [schema, { type: 'null' }] }
}

/** Gives the errors of a body, or null. */
function answerValidator(document) {
  const media = document.swagger ? [] : ['content', 'application/json']
  const keysOf = ({ path, method }, status) => ['paths', path, method, 'responses', status, ...media, 'schema']
  const errorsOf = documentValidator(JSON.parse(JSON.stringify(document), withNulls))
  return (operation, status, body) => errorsOf(keysOf(operation, status), body)
}

const ifMatchOf = ({ parameters = [] }) => parameters.filter(({ name }) => name.toLowerCase() === 'if-match')

for (const version of ['2.0', '3.0.3', '3.1.0']) {
  await t.test(`the document for ${version}`, async (t) => {
    const app = await shop(t, version)
    await app.ready()
    const document = app.swagger()
    const operations = operationsOf(document)
    const errorsOf = answerValidator(document)

    await t.test('is valid', async (t) => {
      t.equal(await faultsOf(document), null)
    })

    await t.test('keeps none of the marks', async (t) => {
      t.notMatch(JSON.stringify(document), /x-(if-match|optional-body|free-form|sequelize)|!routes/)
    })

    await t.test('lists just the operations that are called here', async (t) => {
      t.strictSame(Object.keys(operations).sort(), [...new Set(CALLS.map(([id]) => id))].sort())
    })

    await t.test('offers If-Match on the writes that name a versioned row', async (t) => {
      const offering = Object.keys(operations).filter((id) => ifMatchOf(operations[id]).length > 0)
      t.strictSame(offering.sort(), [
        'createOrderLine',
        'deleteManyOrders',
        'deleteOrder',
        'linkOrderTag',
        'replaceOrder',
        'restoreOrder',
        'setOrderTags',
        'unlinkOrderTag',
        'updateManyOrders',
        'updateOrder'
      ])
    })

    await t.test('gives no default to a property that `fields` may leave out', async (t) => {
      const { OrderPartial } = document.definitions ?? document.components.schemas
      t.strictSame(OrderPartial.properties.paid, { type: 'boolean' })
    })

    await t.test('refuses a row with a value of the wrong type', async (t) => {
      t.match(errorsOf(operations.readOrder, 200, { lines: [{ amount: 'x' }] }), /amount must be integer/)
    })

    for (const [id, status, url, payload, headers] of CALLS) {
      await t.test(`describes the ${status} of ${id} at ${url}`, async (t) => {
        const operation = operations[id]
        const reply = await app.inject({ method: operation.method, url, payload, headers })
        t.equal(reply.statusCode, status)
        const sent = SHOWN_HEADERS.filter((name) => name.toLowerCase() in reply.headers)
        t.strictSame(Object.keys(operation.responses[status].headers ?? {}), sent)
        if (status !== 204) t.equal(errorsOf(operation, status, reply.json()), null)
      })
    }
  })
}

await t.test("an application's own If-Match is shown once, as it was declared", async (t) => {
  const headers = { type: 'object', properties: { 'if-match': { type: 'string' } }, required: ['if-match'] }
  const app = await shop(t, '3.1.0', { routeOptions: { schema: { headers } } })
  await app.ready()
  const shown = ifMatchOf(operationsOf(app.swagger()).updateOrder)
  t.strictSame(shown, [{ name: 'if-match', in: 'header', required: true, schema: { type: 'string' } }])
})

await t.test("an application's response that refers to NoteWithEmbeds is written as its models are", async (t) => {
  const sequelize = offline()
  const define = (name, attributes) => sequelize.define(name, attributes, { timestamps: false })
  const hidden = { type: D.STRING, jsonSchema: { writeOnly: true } }
  const User = define('User', { name: D.STRING, password: hidden })
  const Note = define('Note', { text: D.STRING, pin: hidden, size: D.BIGINT })
  Note.belongsTo(User, { as: 'owner', foreignKey: 'ownerId' })
  const owner = { id: 2, name: 'Ann', password: SECRET }
  const note = stored(Note, { id: 1, text: 'a', pin: SECRET, size: 5, ownerId: 2, owner }, ['owner'])

  const models = { Note: { rename: { text: 'body' } }, User: { rename: { name: 'fullName' } } }
  const app = await appWith(sequelize, { models })
  // The id is known inside the routes' context.
  const routeOptions = {
    schema: { response: { 202: ref('NoteWithEmbeds') } },
    preHandler: async (_request, reply) => reply.code(202).send(note)
  }
  await app.register(sequelizeRoutes, { resources: { Note: { embed: ['owner'], routeOptions } } })
  const { body } = await send(app, 'GET', '/notes/1')
  t.strictSame(body, { id: 1, body: 'a', size: '5', ownerId: 2, owner: { id: 2, fullName: 'Ann' } })
})

await t.test('the rows of a resource that is served twice each have a component', async (t) => {
  const sequelize = offline()
  sequelize.define('Note', { text: D.STRING })
  const app = await appWith(sequelize)
  const refResolver = { buildLocalReference: ({ $id }) => $id }
  await app.register(swagger, { openapi: {}, refResolver })
  for (const prefix of ['/a', '/b']) await app.register(sequelizeRoutes, { prefix, resources: { Note: {} } })
  await app.ready()
  const names = Object.keys(app.swagger().components.schemas).filter((name) => name.includes('Partial'))
  t.strictSame(names, ['NotePartial', 'NotePartial_2'])
  t.equal(await faultsOf(app.swagger()), null)
})

for (const place of ['the root', 'a plugin']) {
  await t.test(`a schema named OrderPartial that ${place} adds after the routes keeps its name`, async (t) => {
    const app = await shop(t, '3.1.0')
    const add = async (context) => {
      context.addSchema({ $id: 'OrderPartial', type: 'string' })
    }
    await (place === 'the root' ? add(app) : app.register(add))
    await app.ready()
    const document = app.swagger()
    t.strictSame(document.components.schemas.OrderPartial, { type: 'string', title: 'OrderPartial' })
    t.equal(answerValidator(document)(operationsOf(document).readOrder, 200, { id: 1 }), null)
  })
}
