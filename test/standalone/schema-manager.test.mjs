import Fastify from 'fastify'
import { OpenApiStrategy, SchemaManager } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { blog, bodyRoute, offline } from '../support/app.mjs'

const { Post } = blog()
const generate = (model, options) => new SchemaManager().generate(model, new OpenApiStrategy(), options)
const ATTRIBUTES = ['id', 'title', 'authorId']

const choices = [
  ['include passes over an unknown name', { include: ['title', 'nothing', 'toString'] }, ['title']],
  ['include with only unknown names leaves nothing', { include: ['nothing'] }, []],
  ['exclude passes over an unknown name', { exclude: ['title', 'nothing'] }, ['id', 'authorId']],
  [
    'excludeAssociations passes over an unknown name',
    { associations: true, excludeAssociations: ['tags', 'nothing'] },
    [...ATTRIBUTES, 'author']
  ],
  [
    'includeAssociations passes over an unknown name',
    { associations: true, includeAssociations: ['tags', 'nothing'] },
    [...ATTRIBUTES, 'tags']
  ],
  [
    'includeAssociations with only unknown names brings none',
    { associations: true, includeAssociations: ['nothing'] },
    ATTRIBUTES
  ],
  ['includeAssociations does nothing by itself', { includeAssociations: ['tags'] }, ATTRIBUTES],
  ['an unknown option is passed over', { nothing: true }, ATTRIBUTES],
  ['null stands for no options', null, ATTRIBUTES]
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
