import Fastify from 'fastify'
import { errorSchema, httpError } from 'fastify-sequelize-schemas'
import t from 'tap'
import { appWith, arrayOf, blog, echo, objectOf, ref, send } from '../support/app.mjs'

const { sequelize } = blog()
const allErrors = { ajv: { customOptions: { allErrors: true } } }
const numbers = arrayOf({ type: 'integer' })

await t.test("it sends Fastify's four properties and the list, with no plugin", async (t) => {
  const app = Fastify()
  app.post('/', { schema: { body: numbers, response: { '4xx': errorSchema } } }, echo)
  t.strictSame((await send(app, 'POST', '/', [1, 'x'])).body, {
    statusCode: 400,
    code: 'FST_ERR_VALIDATION',
    error: 'Bad Request',
    message: 'body/1 must be integer',
    validation: [{ instancePath: '/1', keyword: 'type', message: 'must be integer' }]
  })
})

const passOn = (error, request, reply) => reply.send(httpError(error, request))
const spread = (error, _request, reply) => reply.code(400).send({ ...error, message: error.message })

for (const [name, response, errorHandler] of [
  ['a status', { 400: errorSchema }],
  ['default', { default: errorSchema }],
  ['a shared schema', { '4xx': ref('Problem') }],
  ['a content type', { 400: { content: { 'application/json': { schema: errorSchema } } } }],
  ['a schema with more properties', { 400: objectOf({ ...errorSchema.properties, hint: { type: 'string' } }) }],
  ['a handler that passes the error on', { 400: errorSchema }, passOn],
  ['a handler that sends an object', { 400: errorSchema }, spread]
]) {
  await t.test(`the list has 20 entries at most under ${name}`, async (t) => {
    const app = await appWith(sequelize, {}, allErrors)
    app.addSchema({ $id: 'Problem', ...errorSchema })
    app.post('/plain', { schema: { body: numbers, response }, errorHandler }, echo)
    app.post('/model', { schema: { body: arrayOf(ref('Post')), response }, errorHandler }, echo)
    for (const url of ['/plain', '/model']) {
      const { body } = await send(app, 'POST', url, Array(30).fill({}))
      t.strictSame([body.statusCode, body.validation.length, body.validation[19].instancePath], [400, 20, '/19'], url)
    }
  })
}

await t.test('an error with no list has none', async (t) => {
  const app = await appWith(sequelize)
  app.get('/', { schema: { response: { '5xx': errorSchema } } }, () => Promise.reject(new Error('mine')))
  t.strictSame((await send(app, 'GET', '/')).body, { statusCode: 500, error: 'Internal Server Error', message: 'mine' })
})
