// What stands beside a reference to a model or an attribute, as the document shows it.
import swagger from '@fastify/swagger'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, documentValidator, echo, objectOf, offline, ref, send } from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'
import { isOldestSwagger } from '../support/peers.mjs'

const sequelize = offline()
const attributes = {
  name: { type: D.STRING(20), validate: { is: /^[a-z]/ } },
  age: { type: D.INTEGER, validate: { min: 5 } },
  pin: { type: D.STRING, jsonSchema: { writeOnly: true } }
}
sequelize.define('User', attributes, { timestamps: false })
const attribute = (name, siblings) => ({ ...ref(`User#/properties/${name}`), ...siblings })

async function documentOf(version, schema, { shared = [], options, method = 'POST' } = {}) {
  const app = await appWith(sequelize, options)
  await app.register(swagger, version === '2.0' ? {} : { openapi: { openapi: version } })
  for (const one of shared) app.addSchema(one)
  if (method === 'SEARCH') app.addHttpMethod(method, { hasBody: true })
  await app.route({ method, url: '/', schema, handler: echo }).ready()
  const document = app.swagger()
  const operation = document.paths['/'].post ?? document.paths['/'].additionalOperations.SEARCH
  const schemaOf = (holder) => holder?.content?.['application/json'].schema ?? holder?.schema
  return {
    app,
    document,
    operation,
    components: document.definitions ?? document.components.schemas,
    to: (name) => ({ $ref: `#/${version === '2.0' ? 'definitions' : 'components/schemas'}/${name}` }),
    body: schemaOf(operation.requestBody ?? operation.parameters?.find((parameter) => parameter.in === 'body')),
    response: schemaOf(operation.responses[200]),
    parameter(name) {
      const { schema, ...parameter } = operation.parameters.find((parameter) => parameter.name === name)
      return { ...parameter, ...schema }
    }
  }
}

for (const version of ['2.0', '3.0.3', '3.1.0', '3.2.0']) {
  const said = (example) => ({ description: 'Mine', examples: [example], default: example, deprecated: true, 'x-a': 1 })
  const shown = (example) => ({
    description: 'Mine',
    default: example,
    'x-a': 1,
    [version === '2.0' ? 'x-deprecated' : 'deprecated']: true,
    ...(version < '3.1' || isOldestSwagger ? { example } : { examples: [example] })
  })
  const row = { name: 'kim' }
  const holder = objectOf({ user: { ...ref('User'), ...said(row) }, age: attribute('age', said(7)) })

  await t.test(`${version}: annotations beside references stay in a body and a response`, async (t) => {
    const { body, response, to, document } = await documentOf(version, { body: holder, response: { 200: holder } })
    t.strictSame(body.properties.user, { ...shown(row), allOf: [to('UserCreate')] })
    t.strictSame(response.properties.user, { ...shown(row), allOf: [to('User')] })
    t.hasStrict(body.properties.age, { ...shown(7), minimum: 5 })
    t.hasStrict(response.properties.age, shown(7))
    t.equal(await faultsOf(document), null)
  })

  await t.test(`${version}: annotations beside references stay in a shared schema and its input copy`, async (t) => {
    const shared = [{ $id: 'Holder', ...holder }]
    const { components, to } = await documentOf(version, { body: ref('Holder') }, { shared })
    t.strictSame(components.Holder.properties.user, { ...shown(row), allOf: [to('User')] })
    t.strictSame(components.HolderInput.properties.user, { ...shown(row), allOf: [to('UserCreate')] })
    t.hasStrict(components.HolderInput.properties.age, shown(7))
  })

  await t.test(`${version}: a shared schema that only describes a model keeps its name and words`, async (t) => {
    const shared = [{ $id: 'Author', ...ref('User'), description: 'Who wrote it' }]
    const { components, to } = await documentOf(version, {}, { shared })
    t.hasStrict(components.Author, { description: 'Who wrote it', allOf: [to('User')] })
  })

  await t.test(`${version}: annotations beside an attribute stay in a parameter`, async (t) => {
    const { parameter } = await documentOf(version, { querystring: objectOf({ age: attribute('age', said(7)) }) })
    const { description, default: fallback, 'x-a': mine, example = parameter('age')['x-example'] } = parameter('age')
    t.strictSame([description, fallback, mine, example], ['Mine', 7, 1, 7])
  })

  await t.test(`${version}: a limit beside an attribute tightens it, and never loosens it`, async (t) => {
    const limits = objectOf({
      low: attribute('age', { minimum: 0 }),
      high: attribute('age', { minimum: 18 }),
      long: attribute('name', { maxLength: 99 })
    })
    const { body, parameter } = await documentOf(version, { body: limits, querystring: limits })
    for (const schemaOf of [(name) => body.properties[name], parameter]) {
      t.strictSame([schemaOf('low').minimum, schemaOf('high').minimum, schemaOf('long').maxLength], [5, 18, 20])
    }
  })

  await t.test(`${version}: properties beside a model do not loosen its parameters`, async (t) => {
    const querystring = { ...ref('UserUpdate'), properties: { age: { minimum: 0, maximum: 9 } }, required: ['id'] }
    const { parameter } = await documentOf(version, { querystring })
    t.hasStrict(parameter('age'), { minimum: 5, maximum: 9 })
    t.hasStrict(parameter('id'), { type: 'integer', required: true })
  })

  await t.test(`${version}: an attribute as a response header is written out`, async (t) => {
    const headers = { 'X-Id': attribute('id', { description: 'The key' }) }
    const { operation, document } = await documentOf(version, { response: { 200: { type: 'string', headers } } })
    const header = operation.responses[200].headers['X-Id']
    t.strictSame([(header.schema ?? header).type, header.description], ['integer', 'The key'])
    t.equal(await faultsOf(document), null)
  })

  const HOISTS = { skip: isOldestSwagger && 'this @fastify/swagger drops definitions' }

  await t.test(`${version}: the parts of a shared schema are named after it`, HOISTS, async (t) => {
    const definitions = { page: arrayOf(ref('User')), one: ref('User') }
    const shared = [{ $id: 'Common', definitions, ...objectOf({ zip: { $id: 'Zip', type: 'string' } }) }]
    const page = ref('Common#/definitions/page')
    const { body, response, components, to, document } = await documentOf(
      version,
      { body: page, response: { 200: page } },
      { shared }
    )
    t.strictSame([body, response], [to('Common-pageInput'), to('Common-page')])
    t.strictSame(components['Common-pageInput'].items, to('UserCreate'))
    t.strictSame(
      Object.keys(components).filter((name) => /^def-|Zip/.test(name)),
      ['Zip']
    )
    t.equal(await faultsOf(document), null)
  })

  await t.test(`${version}: a nested id, and a route's own definitions, get a form for each direction`, async (t) => {
    const team = { $id: 'Team', ...objectOf({ lead: ref('User') }) }
    const schema = { ...objectOf({ team, boss: { $ref: '#/definitions/boss' } }), definitions: { boss: ref('User') } }
    const { body, response, components, to, document } = await documentOf(version, {
      body: schema,
      response: { 200: schema }
    })
    t.strictSame(body.properties, { team: to('TeamInput'), boss: to('bossInput') })
    t.strictSame(response.properties, { team: to('Team'), boss: to('boss') })
    t.strictSame(
      [components.Team.properties.lead, components.TeamInput.properties.lead],
      [to('User'), to('UserCreate')]
    )
    t.equal(await faultsOf(document), null)
  })
}

const SINCE_3_2 = { skip: isOldestSwagger && 'this @fastify/swagger has no additionalOperations' }

await t.test("OpenAPI 3.2's additional operations are finished too", SINCE_3_2, async (t) => {
  const { body, operation, to } = await documentOf('3.2.0', { body: ref('User') }, { method: 'SEARCH' })
  t.strictSame(body, to('UserCreate'))
  t.strictSame(Object.keys(operation), ['requestBody', 'responses'])
})

const note = objectOf({ note: { type: 'string' } })
const BODIES = {
  'additionalProperties: false beside a model': {
    body: { ...ref('UserUpdate'), ...note, additionalProperties: false },
    admitted: [{ name: 'kim', note: 'a' }],
    refused: [{ nmae: 'kim' }, { age: 1 }]
  },
  'additionalProperties: false around allOf and a shared schema': {
    body: { allOf: [ref('Named'), note], additionalProperties: false },
    admitted: [{ name: 'kim', note: 'a' }],
    refused: [{ name: 'kim', other: 1 }, { note: 'a' }]
  },
  'additionalProperties: false around branches': {
    body: { anyOf: [ref('UserUpdate'), ref('UserParams')], additionalProperties: false },
    admitted: [{ name: 'kim' }, { id: 1 }],
    refused: [{ other: 1 }]
  },
  'a schema for the other properties': {
    body: { allOf: [ref('UserUpdate'), note], additionalProperties: { type: 'boolean' } },
    admitted: [{ name: 'kim', note: 'a', other: true }],
    refused: [{ other: 'a' }, { age: true }]
  },
  'a required attribute that the variant lacks': {
    body: { ...ref('UserUpdate'), required: ['id'] },
    admitted: [{ id: 1, name: 'kim' }],
    refused: [{ id: 'one' }, {}]
  },
  'a required attribute that the route drops': {
    body: { ...ref('User'), required: ['id'] },
    admitted: [{ id: 1 }, { id: 'one' }],
    refused: [{}]
  },
  'a required attribute that a closed model drops': {
    body: { ...ref('User'), required: ['id'], additionalProperties: false },
    admitted: [{ id: 'one' }],
    refused: [{}, { id: 1, other: 1 }]
  },
  'required names around a closed model': {
    body: { allOf: [ref('UserUpdate'), { required: ['id', 'token'] }] },
    options: { additionalProperties: false },
    admitted: [{ id: 1, token: 'a' }],
    refused: [
      { id: 'one', token: 'a' },
      { id: 1, token: 'a', other: 1 }
    ]
  },
  'a required attribute beside a shared schema that holds a closed model': {
    body: { ...ref('Named'), required: ['id'] },
    options: { additionalProperties: false },
    admitted: [{ id: 1, name: 'kim' }],
    refused: [{ id: 'one', name: 'kim' }, { id: 1 }]
  },
  'a second pattern beside an attribute': {
    body: attribute('name', { pattern: 'z$' }),
    admitted: ['az'],
    refused: ['Az', 'aa']
  }
}

for (const [label, { body, options, admitted, refused }] of Object.entries(BODIES)) {
  await t.test(`the document of a body with ${label}`, async (t) => {
    const shared = [{ $id: 'Named', allOf: [ref('UserUpdate')], required: ['name'] }]
    const { app, document } = await documentOf('3.1.0', { body }, { options, shared })
    const statusOf = async (value) =>
      (await send(app, 'POST', '/', JSON.stringify(value), { 'content-type': 'application/json' })).status
    const errorsOf = documentValidator(document)
    const place = ['paths', '/', 'post', 'requestBody', 'content', 'application/json', 'schema']
    for (const value of admitted) t.equal(errorsOf(place, value), null, `admits ${JSON.stringify(value)}`)
    for (const value of admitted) t.equal(await statusOf(value), 200, `the route takes ${JSON.stringify(value)}`)
    for (const value of refused) t.not(errorsOf(place, value), null, `refuses ${JSON.stringify(value)}`)
  })
}
