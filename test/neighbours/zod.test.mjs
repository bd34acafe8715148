import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import restRoutes from 'fastify-sequelize-schemas/routes'
import * as provider from 'fastify-type-provider-zod'
import t from 'tap'
import { z } from 'zod'
import {
  appWith,
  arrayOf,
  blog,
  bodyRoute,
  objectOf,
  ref,
  responseRoute,
  SECRET,
  send,
  stored
} from '../support/app.mjs'
import { isOldestSwagger } from '../support/peers.mjs'

const { sequelize, User } = blog()
const ann = () => stored(User, { id: 1, name: 'ann', password: SECRET })

async function zodApp(openapi = '3.1.0', isZodOnly = true) {
  const app = await appWith(sequelize)
  app.setValidatorCompiler(provider.validatorCompiler)
  app.setSerializerCompiler(provider.serializerCompiler)
  const transforms = { transform: provider.jsonSchemaTransform, transformObject: provider.jsonSchemaTransformObject }
  await app.register(swagger, { openapi: { openapi }, exposeHeadRoutes: true, ...(isZodOnly && transforms) })
  return app
}

async function documentOf(app) {
  await app.ready()
  return app.swagger()
}

await t.test("a model is sent, without its hidden attributes, beside Zod's serializer", async (t) => {
  const answer = responseRoute(await zodApp(), arrayOf(ref('User')))
  t.strictSame((await answer([ann()])).body, [{ id: 1, name: 'ann' }])
})

await t.test('one route checks its query with Zod and its body with a model', async (t) => {
  const app = await zodApp()
  const schema = { querystring: z.object({ n: z.coerce.number() }), body: ref('User'), response: { 200: ref('User') } }
  app.post('/', { schema }, async ({ query, body }) => ({ ...body, age: query.n }))
  t.strictSame((await send(app, 'POST', '/?n=3', { name: 'ann', password: SECRET })).body, { name: 'ann', age: 3 })
  t.equal((await send(app, 'POST', '/?n=x', { name: 'ann' })).status, 400)
  t.equal((await send(app, 'POST', '/?n=3', {})).status, 400)
})

await t.test('a Zod response on a route that names a model gets no hidden attribute', async (t) => {
  const app = await zodApp()
  app.post('/', { schema: { body: ref('User'), response: { 200: z.any() } } }, async () => ann())
  t.strictSame((await send(app, 'POST', '/', { name: 'ann' })).body, { id: 1, name: 'ann' })
})

await t.test('the JSON Schema around a model is checked', async (t) => {
  const post = bodyRoute(await zodApp(), { ...arrayOf(ref('User')), maxItems: 1 })
  t.equal((await post([{ name: 'a' }, { name: 'b' }])).message, 'body must NOT have more than 1 items')
  t.strictSame((await post([{ name: 'a' }])).received, [{ name: 'a' }])
})

await t.test("an error of a validator that is not Zod's is not passed over", async (t) => {
  const app = await appWith(sequelize)
  app.setValidatorCompiler(() => () => {
    throw new Error('broken')
  })
  t.has(await bodyRoute(app, arrayOf(ref('User')))([]), { status: 500, message: 'broken' })
})

for (const openapi of ['3.0.3', '3.1.0']) {
  await t.test(`the transform documents models as they are without it, in OpenAPI ${openapi}`, async (t) => {
    const [withZod, without] = [await zodApp(openapi), await zodApp(openapi, false)]
    for (const app of [withZod, without]) {
      const content = { 'application/json': { schema: arrayOf(ref('User')) } }
      const read = { operationId: 'read', params: ref('UserParams'), response: { 200: ref('User') } }
      app.get('/own/:id', { schema: read }, ann)
      app.post('/own', { schema: { body: ref('User'), response: { 200: { description: 'All', content } } } }, ann)
      // The oldest @fastify/swagger deletes the description of a response's header as it reads it.
      if (!isOldestSwagger) await app.register(restRoutes, { resources: { User: {}, Post: {} } })
    }
    const document = await documentOf(withZod)
    t.strictSame(document, await documentOf(without))
    t.strictSame(await new Validator().validate(structuredClone(document)), { valid: true })
  })
}

await t.test("the transform still documents a route's Zod parts", async (t) => {
  const app = await zodApp()
  const response = { 200: ref('User'), 404: z.object({ why: z.string() }) }
  app.post(
    '/',
    { schema: { querystring: z.object({ n: z.string() }), body: z.object({ a: z.string() }), response } },
    ann
  )
  const { parameters, responses, requestBody } = (await documentOf(app)).paths['/'].post
  t.has(parameters, [{ name: 'n', in: 'query', required: true }])
  t.strictSame(requestBody.content['application/json'].schema.required, ['a'])
  t.strictSame(responses[200].content['application/json'].schema, { $ref: '#/components/schemas/User' })
  t.strictSame(responses[404].content['application/json'].schema.required, ['why'])
})

for (const [name, schema] of [
  ['a model in a Zod object', { body: z.object({ user: ref('User') }).optional() }],
  ['a model in a Zod list', { response: { 200: z.array(ref('User')) } }],
  ['a class in a Zod list', { body: z.array(User) }],
  ['Zod beside a model in a body', { body: { allOf: [ref('User'), z.object({ a: z.string() })] } }],
  ['Zod beside a model in a response', { response: { 200: objectOf({ user: ref('User'), page: z.object({}) }) } }]
]) {
  await t.test(`${name} stops start-up with the fix`, async (t) => {
    const app = await zodApp()
    app.post('/', { schema }, ann)
    await t.rejects(app.ready(), {
      code: 'FST_SEQ_UNSUPPORTED_SETUP',
      message: /POST \/\. Write all of it as JSON Schema/
    })
  })
}

await t.test('a Zod schema that unfolds without end starts', async (t) => {
  const node = () =>
    z.object({
      kind: z.enum(['a']),
      get next() {
        return z.optional(node())
      }
    })
  const app = await zodApp()
  app.post('/', { schema: { body: node(), response: { 200: ref('User') } } }, ann)
  await t.resolves(app.ready())
})

await t.test('a mistake in the JSON Schema around a model stops start-up', async (t) => {
  const app = await zodApp()
  bodyRoute(app, { ...arrayOf(ref('User')), maxItem: 1 })
  await t.rejects(app.ready(), /unknown keyword: "maxItem"/)
})

await t.test("the JSON Schema around a model is checked where Zod's compiler is wrapped", async (t) => {
  const app = await appWith(sequelize)
  app.setValidatorCompiler((route) => (value) => provider.validatorCompiler(route)(value))
  const post = bodyRoute(app, { ...arrayOf(ref('User')), maxItems: 1 })
  t.equal((await post([{ name: 'a' }, { name: 'b' }])).message, 'body must NOT have more than 1 items')
  t.strictSame((await post([{ name: 'a' }])).received, [{ name: 'a' }])
})

await t.test("a validator that only looks like Zod's keeps its schema", async (t) => {
  const app = await appWith(sequelize)
  const parse = (value) => (value.length > 1 ? { error: [{ message: 'is long' }] } : { data: value })
  app.setValidatorCompiler(() => (value) => {
    const result = parse(value)
    return result.error ? { error: result.error } : { value: result.data }
  })
  t.equal((await bodyRoute(app, arrayOf(ref('User')))([{ name: 'a' }, { name: 'b' }])).message, 'body is long')
})

await t.test("a mistake stops start-up where Zod's compiler is wrapped", async (t) => {
  const app = await appWith(sequelize)
  app.setValidatorCompiler((route) => (value) => provider.validatorCompiler(route)(value))
  bodyRoute(app, { ...arrayOf(ref('User')), maxItem: 1 })
  await t.rejects(app.ready(), /unknown keyword: "maxItem"/)
})

await t.test('another validator keeps a keyword that Ajv does not know', async (t) => {
  const app = await appWith(sequelize)
  const compile = ({ schema }) => {
    return (value) => (value.length > schema.most ? { error: new Error('is long') } : { value })
  }
  app.setValidatorCompiler(compile)
  const post = bodyRoute(app, { ...arrayOf(ref('User')), most: 1 })
  t.equal((await post([{ name: 'a' }])).status, 200)
  t.equal((await post([{ name: 'a' }, { name: 'b' }])).status, 400)
})
