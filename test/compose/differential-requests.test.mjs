// A route's verdict must be plain Ajv's on the converted value, with each model written out in its place.
import assert from 'node:assert/strict'
import formbody from '@fastify/formbody'
import swagger from '@fastify/swagger'
import Ajv from 'ajv'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, documentValidator, objectOf, offline, send } from '../support/app.mjs'
import { holds } from '../support/property.mjs'

const sequelize = offline()
sequelize.define(
  'Guest',
  {
    age: { type: D.INTEGER, allowNull: false, validate: { min: 1 } },
    seats: D.INTEGER,
    name: D.STRING(3),
    vip: D.BOOLEAN,
    state: D.ENUM('in', 'out')
  },
  { timestamps: false }
)

// The model as a person would write it, and the conversions as the manual gives them.
const WRITTEN = {
  age: { type: 'integer', minimum: 1 },
  seats: { type: ['integer', 'null'] },
  name: { type: ['string', 'null'], maxLength: 3 },
  vip: { type: ['boolean', 'null'] },
  state: { enum: ['in', 'out', null] }
}
const asInteger = (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value)
const FLAGS = new Map([
  ['true', true],
  ['false', false]
])
const CONVERSIONS = {
  age: asInteger,
  seats: asInteger,
  name: (value) => (typeof value === 'number' ? String(value) : value),
  vip: (value) => FLAGS.get(value) ?? value,
  state: (value) => value
}
const NAMES = Object.keys(WRITTEN)

const some = (...values) => fc.constantFrom(...values)
const number = some(2, 3, 18)
const numberKeywords = fc.oneof(
  fc.record({ minimum: number }),
  fc.record({ exclusiveMaximum: number }),
  fc.record({ multipleOf: number }),
  fc.record({ const: number }),
  some({ enum: [3, 18, null] }, { type: 'integer' }, { type: ['integer', 'null'], maximum: 3 })
)
const KEYWORDS = {
  age: numberKeywords,
  seats: numberKeywords,
  name: some({ minLength: 2 }, { pattern: '^a' }, { const: '7' }, { type: 'string' }),
  vip: some({ const: true }, { enum: [false, null] }, { type: 'boolean' }),
  state: some({ const: 'in' }, { enum: ['out', null] })
}

const combined = (part) =>
  fc.oneof(
    { arbitrary: part, weight: 4 },
    fc.record({ not: part }),
    ...['allOf', 'anyOf', 'oneOf'].map((keyword) => fc.record({ [keyword]: fc.tuple(part, part) })),
    fc.record({ if: part, then: part, else: part })
  )
const keywordsFor = (name) => combined(KEYWORDS[name])
const table = (make) => Object.fromEntries(NAMES.map((name) => [name, make(name)]))

const rowKeywords = combined(
  fc.oneof(
    {
      arbitrary: some(...NAMES).chain((name) => keywordsFor(name).map((one) => ({ properties: { [name]: one } }))),
      weight: 4
    },
    some(...NAMES).map((name) => ({ required: [name] })),
    fc.record({ minProperties: some(2, 3) }),
    fc.record({ maxProperties: some(2, 3) }),
    some({ dependencies: { vip: ['seats'] } }, { propertyNames: { maxLength: 4 } })
  )
)

/** Each puts keywords around `row`, which is the reference or the model written out. */
const LAYOUTS = {
  beside: (row, keywords) => ({ ...keywords, allOf: [row, ...(keywords.allOf ?? [])] }),
  reference: (row, keywords) => (row.$ref ? { ...keywords, ...row } : { allOf: [row, keywords] }),
  before: (row, keywords) => ({ allOf: [keywords, row] }),
  'around a branch': (row, keywords) => ({ allOf: [keywords], anyOf: [{ type: 'null' }, row] }),
  'in a branch': (row, keywords) => ({ oneOf: [{ type: 'null' }, { allOf: [keywords, row] }] }),
  'as a condition': (row, keywords) => ({ if: keywords, then: row, else: { allOf: [row], required: ['seats'] } })
}

const VALUES = {
  age: some(2, 3, 18, 36, '2', '3', '18', 0, 'x', null),
  seats: some(0, 2, 3, 18, '3', '18', null),
  name: some('a', 'ab', 'bc', 7, null, 'long'),
  vip: some(true, false, 'true', 'false', null),
  state: some('in', 'out', 'in', null, 'gone')
}
const row = fc.record({ ...VALUES, id: some(1), junk: some('x') }, { requiredKeys: ['age'] })
const rows = fc.array(row, { minLength: 12, maxLength: 12 })

const asText = (values) =>
  Object.fromEntries(Object.entries(values).flatMap(([name, value]) => (value === null ? [] : [[name, String(value)]])))

/** How a row is sent, and the schema that it then stands in. */
const WAYS = {
  body: { request: (values) => ['POST', '/', values] },
  envelope: {
    around: (schema) => objectOf({ rows: { type: 'array', items: schema } }),
    wrap: (values) => ({ rows: [values] }),
    request: (values) => ['POST', '/', { rows: [values] }]
  },
  query: { part: 'querystring', prepare: asText, request: (values) => ['GET', `/?${new URLSearchParams(values)}`] },
  form: {
    prepare: asText,
    request: (values) => [
      'POST',
      '/',
      `${new URLSearchParams(values)}`,
      { 'content-type': 'application/x-www-form-urlencoded' }
    ]
  }
}

const ajv = new Ajv({ strict: false })
const BODY = ['paths', '/', 'post', 'requestBody', 'content', 'application/json', 'schema']
const verdicts = { 200: 0, 400: 0 }

async function agrees(way, schema, written, sent, convert) {
  const { part = 'body', around = (one) => one, wrap = (one) => one, prepare = (one) => one, request } = WAYS[way]
  const app = await appWith(sequelize, {}, { ajv: { customOptions: { strictTypes: false } } })
  await app.register(formbody)
  await app.register(swagger, { openapi: { openapi: '3.1.0' } })
  const method = part === 'body' ? 'POST' : 'GET'
  app.route({ method, url: '/', schema: { [part]: around(schema) }, handler: async ({ body, query }) => body ?? query })
  await app.ready()
  const isValid = ajv.compile(around(written))
  const admits = documentValidator(app.swagger())

  for (const values of sent.map(prepare)) {
    const expected = wrap(convert(values))
    const { status, body } = await send(app, ...request(values))
    const about = `${JSON.stringify(values)} got ${JSON.stringify(body)}`
    assert.equal(status, isValid(expected) ? 200 : 400, about)
    verdicts[status]++
    if (status === 200) assert.deepEqual(body, expected, about)
    if (status === 200 && part === 'body') assert.equal(admits(BODY, body), null, about)
  }
  await app.close()
}

const converted = (values, other) =>
  Object.fromEntries(
    Object.entries(values).flatMap(([name, value]) =>
      CONVERSIONS[name] ? [[name, CONVERSIONS[name](value)]] : other(name, value)
    )
  )
const way = some(...Object.keys(WAYS))

await t.test('keywords around a model', async (t) => {
  const cases = fc.tuple(way, some(...Object.keys(LAYOUTS)), rowKeywords, rows)
  await holds(t, 150, cases, ([way, layout, keywords, sent]) => {
    const written = objectOf(WRITTEN, { required: ['age'] })
    const [schema, plain] = [{ $ref: 'Guest#' }, written].map((one) => LAYOUTS[layout](one, structuredClone(keywords)))
    // A condition that counts properties would change its mind once the branch that it chose has dropped some.
    const known = layout === 'as a condition' ? sent.map(({ id, junk, ...values }) => values) : sent
    return agrees(way, schema, plain, known, (values) => converted(values, () => []))
  })
})

await t.test('keywords beside and around attributes', async (t) => {
  const cases = fc.tuple(way, fc.record(table(keywordsFor), { requiredKeys: [] }), rowKeywords, rows)
  await holds(t, 150, cases, ([way, beside, keywords, sent]) => {
    const pointers = table((name) => ({ ...beside[name], $ref: `Guest#/properties/${name}` }))
    const written = table((name) => ({ allOf: [WRITTEN[name], beside[name] ?? {}] }))
    const [schema, plain] = [pointers, written].map((properties) => objectOf(properties, { allOf: [keywords] }))
    return agrees(way, structuredClone(schema), plain, sent, (values) =>
      converted(values, (name, value) => [[name, value]])
    )
  })
})

await t.test('the cases had both verdicts often', async (t) => {
  t.ok(verdicts[200] > 300 && verdicts[400] > 300, JSON.stringify(verdicts))
})
