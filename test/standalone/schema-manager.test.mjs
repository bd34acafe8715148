import Ajv from 'ajv'
import Fastify from 'fastify'
import { OpenApiStrategy, SchemaManager } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { blog, bodyRoute, offline, responseRoute } from '../support/app.mjs'
import { faultsOf } from '../support/openapi.mjs'

const { Post, Tag, PostTag } = blog()
const generate = (model, options) => new SchemaManager().generate(model, new OpenApiStrategy(), options)
const ATTRIBUTES = ['id', 'title', 'authorId']
const JOIN_ROW = 'PostTag'

const choices = [
  ['include passes over an unknown name', { include: ['title', 'nothing', 'toString'] }, ['title']],
  ['include with only unknown names leaves nothing', { include: ['nothing'] }, []],
  ['exclude passes over an unknown name', { exclude: ['title', 'nothing'] }, ['id', 'authorId', JOIN_ROW]],
  ['exclude can name a join row', { exclude: [JOIN_ROW] }, ATTRIBUTES],
  [
    'excludeAssociations passes over an unknown name',
    { associations: true, excludeAssociations: ['tags', 'nothing'] },
    [...ATTRIBUTES, 'author', JOIN_ROW]
  ],
  [
    'includeAssociations passes over an unknown name',
    { associations: true, includeAssociations: ['tags', 'nothing'] },
    [...ATTRIBUTES, 'tags', JOIN_ROW]
  ],
  [
    'includeAssociations with only unknown names brings none',
    { associations: true, includeAssociations: ['nothing'] },
    [...ATTRIBUTES, JOIN_ROW]
  ],
  ['includeAssociations does nothing by itself', { includeAssociations: ['tags'] }, [...ATTRIBUTES, JOIN_ROW]],
  ['an unknown option is passed over', { nothing: true }, [...ATTRIBUTES, JOIN_ROW]],
  ['null stands for no options', null, [...ATTRIBUTES, JOIN_ROW]]
]
for (const [label, options, names] of choices) {
  await t.test(label, async (t) => {
    t.strictSame(Object.keys(generate(Post, options).properties), names)
  })
}

await t.test('the strategy passes over an unknown option', async (t) => {
  t.equal(new OpenApiStrategy({ nothing: true, additionalProperties: true }).additionalProperties, true)
})

await t.test('a list that is no array is refused', async (t) => {
  t.throws(() => generate(Post, { exclude: 'title' }), { code: 'FST_SEQ_INVALID_OPTION' })
})

await t.test('something that is no model is refused', async (t) => {
  t.throws(() => generate({}, { exclude: ['title'] }), { code: 'FST_SEQ_NO_SEQUELIZE' })
})

await t.test('isUrl', async (t) => {
  const Site = offline().define('Site', {
    home: { type: D.STRING, validate: { isUrl: true } },
    urn: { type: D.STRING, jsonSchema: { schema: { type: 'string', format: 'uri' } } }
  })
  const post = bodyRoute(Fastify(), generate(Site))

  await t.test('takes a web address', async (t) => {
    t.equal((await post({ home: 'https://example.com/a?b=c' })).status, 200)
  })

  await t.test('refuses a script', async (t) => {
    t.equal((await post({ home: 'javascript:alert(1)' })).status, 400)
  })

  await t.test("leaves another attribute's own uri format alone", async (t) => {
    t.equal((await post({ urn: 'urn:isbn:0451450523' })).status, 200)
  })
})

await t.test("a geometry's crs must name a system", async (t) => {
  const post = bodyRoute(Fastify(), generate(offline().define('Place', { at: D.GEOMETRY('POINT') })))
  const statusWith = async (crs) => (await post({ at: { type: 'Point', coordinates: [1, 2], crs } })).status
  t.equal(await statusWith({ type: 'name', properties: { name: 'EPSG:4326' } }), 200, 'a name passes')
  t.equal(await statusWith({ type: 'name', properties: { name: '' } }), 400, 'an empty name fails')
  t.equal(await statusWith({}), 400, 'no name fails')
})

const crate = (attribute) => generate(offline().define('Crate', { a: attribute }, { timestamps: false }))
const declared = (type, schema, rest) => crate({ type, allowNull: false, jsonSchema: { schema }, ...rest })
const ajv = () => new Ajv({ strict: false, logger: false })
const documentOf = (schemas) => ({
  openapi: '3.0.3',
  info: { title: 't', version: '1' },
  paths: {},
  components: { schemas }
})

for (const [validate, keywords] of [
  [{ isAlpha: true }, { pattern: '^[a-zA-Z]+$' }],
  [{ isAlphanumeric: true }, { pattern: '^[a-zA-Z0-9]+$' }],
  [{ is: ['^x', 'i'] }, { regexp: { pattern: '^x', flags: 'i' } }],
  [{ is: /^x/i }, { regexp: '/^x/i' }],
  [{ not: { args: ['^x', 'i'], msg: 'no x' } }, { not: { regexp: { pattern: '^x', flags: 'i' } } }]
]) {
  await t.test(`${JSON.stringify(keywords)} is spelt as in the original`, async (t) => {
    t.hasStrict(crate({ type: D.STRING, validate }).properties.a, keywords)
  })
}

const SIZE = D.ENUM('s', 'l')
const STRING = { type: 'string' }
for (const [label, type, schema, inherited, rest] of [
  ["keeps an ENUM's values", SIZE, { type: 'string', title: 'Size' }, { enum: ['s', 'l'] }],
  ['takes the type where it names none', D.STRING(9), { minLength: 2 }, { type: 'string', maxLength: 9 }],
  ["wins over the type's keyword", D.STRING(9), { type: 'string', maxLength: 5 }, {}],
  ["wins over a BLOB's format", D.BLOB, { type: 'string', format: 'binary' }, {}],
  ['takes only the keywords of the type that it picks', D.BIGINT, STRING, { pattern: '^[+-]?[0-9]+$' }],
  ['stands alone with another type', SIZE, { type: 'integer' }, {}],
  ['stands alone for a setter', SIZE, STRING, {}, { set() {} }],
  ['keeps a reference to a component', D.TEXT, { $ref: '#/components/schemas/Label' }, {}],
  ['keeps such a reference inside', D.JSON, { type: 'array', items: { $ref: '#/components/schemas/Label' } }, {}]
]) {
  await t.test(`jsonSchema.schema ${label}`, async (t) => {
    t.strictSame(declared(type, schema, rest).properties.a, { ...inherited, ...schema })
  })
}

await t.test('another reference that leads nowhere is refused', async (t) => {
  t.throws(() => declared(D.JSON, { $ref: '#/definitions/Label' }), { code: 'FST_SEQ_INVALID_OPTION' })
})

for (const limits of [
  { exclusiveMinimum: 1, exclusiveMaximum: 3 },
  { minimum: 1, exclusiveMinimum: true, maximum: 3, exclusiveMaximum: true },
  { exclusiveMinimum: 1, maximum: 3, not: { enum: [3] } }
]) {
  await t.test(`${JSON.stringify(limits)} holds for Ajv, in a valid component`, async (t) => {
    const schema = declared(D.FLOAT, { type: 'number', ...limits }, { allowNull: true })
    const post = bodyRoute(Fastify(), schema)
    const statuses = []
    for (const a of [1, 2, 3, null]) statuses.push((await post({ a })).status)
    t.strictSame(statuses, [400, 200, 400, 200])
    t.equal(await faultsOf(documentOf({ Crate: schema })), null)
  })
}

await t.test('a range', async (t) => {
  const schema = crate(D.RANGE(D.BIGINT))

  await t.test('has two bounds or none, without the added keywords', async (t) => {
    const passes = ajv().compile(schema)
    const verdicts = [null, [], [1], [1, 2], [1, 2, 3]].map((a) => passes({ a }))
    t.strictSame(verdicts, [true, true, false, true, false])
  })

  await t.test('lists the object first among the forms of a bound', async (t) => {
    t.strictSame(
      schema.properties.a.items.anyOf.map(({ type }) => type),
      ['object', 'string', 'integer']
    )
  })

  await t.test('is sent whole', async (t) => {
    const respond = responseRoute(Fastify(), schema)
    const bounds = [
      { value: '1', inclusive: true },
      { value: null, inclusive: false }
    ]
    for (const a of [null, [], bounds]) t.strictSame((await respond({ a })).body, { a })
  })
})

await t.test("a many-to-many's row with its join row", async (t) => {
  const schemas = { Tag: generate(Tag, { exclude: ['label'] }), PostTag: generate(PostTag) }
  const schema = { components: { schemas }, ...generate(Post, { associations: true, includeAssociations: ['tags'] }) }
  const post = (tag) => ({ title: 'A', tags: [{ id: 1, PostTag: { postId: 1, tagId: 1, weight: 2 }, ...tag }] })

  await t.test('passes, while an unknown property fails', async (t) => {
    const passes = ajv().compile(schema)
    t.strictSame([passes(post()), passes(post({ other: {} }))], [true, false])
  })

  await t.test("is sent, less what the target's component leaves out", async (t) => {
    t.strictSame((await responseRoute(Fastify(), schema)(post({ label: 'x' }))).body, post())
  })
})
