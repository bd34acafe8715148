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
import { isSeven, modelsOf } from '../support/versions.mjs'

const VARIANTS = ['read', 'create', 'update', 'params']

await t.test('properties for an association', async (t) => {
  const sequelize = offline()
  const Boat = sequelize.define('Boat', {})
  Boat.belongsTo(sequelize.define('Harbour', {}), { as: 'home' })
  sequelize.define('Sailor', { home: D.STRING })
  const withHome = (home) => modelSchema(Boat, { associations: true, properties: { home } })

  await t.test('describes it', async (t) => {
    t.hasStrict(withHome({ description: 'In winter' }).properties.home, { description: 'In winter', readOnly: true })
  })
  for (const given of [{ writeOnly: true }, { minProperties: 1 }, (schema) => schema]) {
    await t.test(`refuses ${Object.keys(given)[0] ?? 'a function'}`, async (t) => {
      t.throws(() => withHome(given), /can only describe the association "home"/)
    })
  }
  await t.test("does not take the rules of another model's attribute of that name", async (t) => {
    const { definitions } = databaseSchema(sequelize, { associations: true, properties: { home: { minLength: 2 } } })
    t.equal(definitions.Sailor.properties.home.minLength, 2)
    t.equal(definitions.Boat.properties.home.minLength, undefined)
  })
})
const documentOf = (openapi, schemas) => ({
  openapi,
  info: { title: 't', version: '1' },
  paths: {},
  components: { schemas }
})
const strictAjv = (Class) => sequelizeKeywords(addFormats(new Class({ allowUnionTypes: true, strictTypes: false })))

for (const [target, Class] of [
  ['draft-07', Ajv],
  ['2020-12', Ajv2020]
]) {
  for (const variant of VARIANTS) {
    await t.test(`the ${variant} variant for ${target}`, async (t) => {
      const options = { target, variant, associations: true, exclude: isSeven ? ['feature'] : ['feature', '$id'] }
      const document = databaseSchema(kitchen().sequelize, options)

      await t.test('compiles on a strict Ajv', async (t) => {
        const ajv = strictAjv(Class).addSchema(document, 'all')
        for (const id of Object.keys(document.definitions)) {
          const validate = ajv.getSchema(`all#/definitions/${encodeURIComponent(id)}`)
          t.notOk(validate('no object'), `${id} refuses a string`)
        }
      })

      await t.test('is plain JSON, and the same each time', async (t) => {
        t.strictSame(document, JSON.parse(JSON.stringify(databaseSchema(kitchen().sequelize, options))))
      })
    })
  }
}

await t.test('OpenAPI targets make valid components', async (t) => {
  const models = Object.values(kitchen().sequelize.models)
  for (const [target, version] of [
    ['openapi-3.0', '3.0.3'],
    ['openapi-3.1', '3.1.0']
  ]) {
    for (const variant of VARIANTS) {
      await t.test(`the ${variant} variant for ${target}`, async (t) => {
        const schemas = Object.fromEntries(
          models.map((model) => [
            model.name.startsWith('Gr') ? 'Groudfe__1_' : model.name,
            modelSchema(model, { target, variant, associations: true })
          ])
        )
        t.equal(await faultsOf(documentOf(version, schemas)), null)
      })
    }
  }
})

await t.test('references between schemas resolve under a baseUri', async (t) => {
  const { sequelize } = blog()
  const baseUri = 'https://example.com/schemas'
  const ajv = strictAjv(Ajv).addSchema(
    Object.values(modelsOf(sequelize)).map((model) => modelSchema(model, { baseUri, associations: true }))
  )
  const takesAuthor = (author) => ajv.validate(`${baseUri}/Post`, { id: 1, title: 't', author })
  t.equal(takesAuthor({ id: 2, name: 'a', role: 'admin' }), true, 'a good author passes')
  t.equal(takesAuthor(null), true, 'no author passes')
  t.equal(takesAuthor({ id: 'x' }), false, 'a bad author fails')
})

await t.test('idPrefix goes into ids and references', async (t) => {
  const { Post } = blog()
  t.hasStrict(modelSchema(Post, { associations: true, idPrefix: 'Old' }), {
    $id: 'OldPost',
    properties: { author: { anyOf: [{ $ref: 'OldUser#' }] } }
  })
})

await t.test('inline writes associations out until they come round', async (t) => {
  const author = modelSchema(blog().Post, { associations: true, inline: true }).properties.author.anyOf[0]
  t.equal(author.properties.name.type, 'string', 'an association is written out')
  t.equal(author.properties.profile.anyOf[0].type, 'object', 'so is one below it')
  t.strictSame(author.properties.posts.items, { $ref: 'Post#' }, 'the way back is a reference')
})

await t.test('inline keeps a dense graph small', async (t) => {
  const sequelize = offline()
  const models = Array.from({ length: 30 }, (_, index) => sequelize.define(`M${index}`, {}))
  for (const model of models) for (const other of models.slice(0, 12)) model.belongsTo(other)
  const schema = modelSchema(models[29], { associations: true, inline: true })
  t.ok(JSON.stringify(schema).length < 1e6)
})

await t.test('bad arguments are named', async (t) => {
  const { User } = blog()
  const rows = [
    ['a misspelt attribute', () => attributeSchema(User, 'nme'), /Did you mean "name"/],
    [
      'an attribute of another variant',
      () => attributeSchema(User, 'password'),
      /not part of User\. Ask for another "variant"/
    ],
    ['an unknown target', () => modelSchema(User, { target: 'draft-04' }), /"target" must be one of/],
    ["another model's attribute", () => modelSchema(User, { exclude: ['title'] }), /Model User/],
    ['something that is no model', () => modelSchema({}), { code: 'FST_SEQ_NO_SEQUELIZE' }]
  ]
  for (const [label, call, expected] of rows) {
    await t.test(label, async (t) => {
      t.throws(call, expected)
    })
  }
})

await t.test('SchemaManager gives one OpenAPI 3.0 schema for both directions', async (t) => {
  const { User, Post, Sink } = kitchen()
  const generate = (model, options, strategy) =>
    new SchemaManager().generate(model, new OpenApiStrategy(strategy), options)
  const schema = generate(User, { include: [], exclude: ['mentorId'] })

  await t.test('it has no id or title', async (t) => {
    t.strictSame(Object.keys(schema), ['type', 'properties', 'required', 'additionalProperties'])
  })

  await t.test('it has the attributes of both directions, less the excluded', async (t) => {
    t.strictSame(Object.keys(schema.properties), ['id', 'name', 'age', 'role', 'password'])
  })

  await t.test('it requires what a client must send', async (t) => {
    t.strictSame(schema.required, ['name'])
  })

  await t.test('its properties carry their direction and their rules', async (t) => {
    t.hasStrict(schema.properties, {
      id: { readOnly: true },
      name: { regexp: '/^[a-z]+$/i' },
      age: { type: 'integer', nullable: true, minimum: 0 },
      password: { writeOnly: true }
    })
  })

  await t.test('it allows no additional properties by default', async (t) => {
    t.equal(schema.additionalProperties, false)
  })

  await t.test('the strategy can allow additional properties', async (t) => {
    t.equal(generate(User, {}, { additionalProperties: true }).additionalProperties, true)
  })

  await t.test('an association refers to a component', async (t) => {
    t.strictSame(generate(User, { associations: true, includeAssociations: ['posts'] }).properties.posts.items, {
      $ref: '#/components/schemas/Post'
    })
  })

  await t.test('it is a valid component', async (t) => {
    t.equal(await faultsOf(documentOf('3.0.3', { Post: generate(Post) })), null)
  })

  await t.test('as a route schema, without the plugin', async (t) => {
    const Stay = offline().define('Stay', { during: D.RANGE(D.DATEONLY), price: D.DECIMAL(5, 2) })
    const app = Fastify({ ajv: { plugins: [sequelizeKeywords], customOptions: { strictTypes: false } } })
    const post = bodyRoute(app, generate(Stay))
    bodyRoute(app, generate(Sink, { exclude: ['feature'] }), '/every-type')

    await t.test('it takes an open range and null', async (t) => {
      t.strictSame((await post({ during: [null, '2024-01-01'], price: null })).received, {
        during: [null, '2024-01-01'],
        price: null
      })
    })

    await t.test('it refuses bounds out of order', async (t) => {
      t.match((await post({ during: ['2024-02-01', '2024-01-01'] })).message, /lower bound/)
    })
  })
})
