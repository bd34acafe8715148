import Ajv from 'ajv'
import Ajv2020 from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import Fastify from 'fastify'
import {
  attributeSchema,
  databaseSchema,
  modelSchema,
  OpenApiStrategy,
  SchemaManager,
  sequelizeKeywords
} from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { blog, bodyRoute, offline } from '../support/app.mjs'
import { kitchen } from '../support/kitchen.mjs'
import { faultsOf } from '../support/openapi.mjs'

const VARIANTS = ['read', 'create', 'update', 'params']
const documentOf = (openapi, schemas) => ({
  openapi,
  info: { title: 't', version: '1' },
  paths: {},
  components: { schemas }
})
const strictAjv = (Class) => sequelizeKeywords(addFormats(new Class({ allowUnionTypes: true, strictTypes: false })))

await t.test('JSON Schema targets compile on a strict Ajv, and are plain and repeatable', async (t) => {
  for (const [target, Class] of [
    ['draft-07', Ajv],
    ['2020-12', Ajv2020]
  ]) {
    for (const variant of VARIANTS) {
      const options = { target, variant, associations: true, exclude: ['feature', '$id'] }
      const document = databaseSchema(kitchen().sequelize, options)
      const ajv = strictAjv(Class).addSchema(document, 'all')
      t.strictSame(
        Object.keys(document.definitions).filter((id) =>
          ajv.getSchema(`all#/definitions/${encodeURIComponent(id)}`)('no object')
        ),
        [],
        `${target} ${variant}`
      )
      t.strictSame(document, JSON.parse(JSON.stringify(databaseSchema(kitchen().sequelize, options))))
    }
  }
})

await t.test('OpenAPI targets make valid components', async (t) => {
  const models = Object.values(kitchen().sequelize.models)
  for (const [target, version] of [
    ['openapi-3.0', '3.0.3'],
    ['openapi-3.1', '3.1.0']
  ]) {
    for (const variant of VARIANTS) {
      const schemas = Object.fromEntries(
        models.map((model) => [
          model.name.startsWith('Gr') ? 'Groudfe__1_' : model.name,
          modelSchema(model, { target, variant, associations: true })
        ])
      )
      t.equal(await faultsOf(documentOf(version, schemas)), null, `${target} ${variant}`)
    }
  }
})

await t.test('ids and references', async (t) => {
  const { sequelize, Post } = blog()
  const baseUri = 'https://example.com/schemas'
  const ajv = strictAjv(Ajv).addSchema(
    Object.values(sequelize.models).map((model) => modelSchema(model, { baseUri, associations: true }))
  )
  t.strictSame(
    [{ id: 2, name: 'a', role: 'admin' }, null, { id: 'x' }].map((author) =>
      ajv.validate(`${baseUri}/Post`, { id: 1, title: 't', author })
    ),
    [true, true, false]
  )
  t.hasStrict(modelSchema(Post, { associations: true, idPrefix: 'Old' }), {
    $id: 'OldPost',
    properties: { author: { anyOf: [{ $ref: 'OldUser#' }] } }
  })
})

await t.test('inline writes associations out until they come round', async (t) => {
  const author = modelSchema(blog().Post, { associations: true, inline: true }).properties.author.anyOf[0]
  t.strictSame(
    [author.properties.name.type, author.properties.posts.items, author.properties.profile.anyOf[0].type],
    ['string', { $ref: 'Post#' }, 'object']
  )

  const sequelize = offline()
  const models = Array.from({ length: 30 }, (_, index) => sequelize.define(`M${index}`, {}))
  for (const model of models) for (const other of models.slice(0, 12)) model.belongsTo(other)
  t.ok(
    JSON.stringify(modelSchema(models[29], { associations: true, inline: true })).length < 1e6,
    'a dense graph stays small'
  )
})

await t.test('bad arguments are named', async (t) => {
  const { User } = blog()
  t.throws(() => attributeSchema(User, 'nme'), /Did you mean "name"/)
  t.throws(() => attributeSchema(User, 'password'), /not part of User\. Ask for another "variant"/)
  t.throws(() => modelSchema(User, { target: 'draft-04' }), /"target" must be one of/)
  t.throws(() => modelSchema(User, { exclude: ['title'] }), /Model User/)
  t.throws(() => modelSchema({}), { code: 'FST_SEQ_NO_SEQUELIZE' })
})

await t.test('SchemaManager gives one OpenAPI 3.0 schema for both directions', async (t) => {
  const { User, Post, Sink } = kitchen()
  const generate = (model, options, strategy) =>
    new SchemaManager().generate(model, new OpenApiStrategy(strategy), options)
  const schema = generate(User, { include: [], exclude: ['mentorId'] })
  t.strictSame(Object.keys(schema), ['type', 'properties', 'required', 'additionalProperties'])
  t.strictSame(
    [Object.keys(schema.properties), schema.required, schema.additionalProperties],
    [['id', 'name', 'age', 'role', 'password'], ['name'], false]
  )
  t.hasStrict(schema.properties, {
    id: { readOnly: true },
    name: { regexp: '/^[a-z]+$/i' },
    age: { type: 'integer', nullable: true, minimum: 0 },
    password: { writeOnly: true }
  })
  t.equal(generate(User, {}, { additionalProperties: true }).additionalProperties, true)
  t.strictSame(generate(User, { associations: true, includeAssociations: ['posts'] }).properties.posts.items, {
    $ref: '#/components/schemas/Post'
  })
  t.equal(await faultsOf(documentOf('3.0.3', { Post: generate(Post) })), null)

  const Stay = offline().define('Stay', { during: D.RANGE(D.DATEONLY), price: D.DECIMAL(5, 2) })
  const app = Fastify({ ajv: { plugins: [sequelizeKeywords], customOptions: { strictTypes: false } } })
  const post = bodyRoute(app, generate(Stay))
  bodyRoute(app, generate(Sink, { exclude: ['feature'] }), '/every-type')
  t.strictSame((await post({ during: [null, '2024-01-01'], price: null })).received, {
    during: [null, '2024-01-01'],
    price: null
  })
  t.match((await post({ during: ['2024-02-01', '2024-01-01'] })).message, /lower bound/)
})
