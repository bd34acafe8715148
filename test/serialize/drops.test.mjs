import { Model } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, blog, bodyRoute, objectOf, ref, responseRoute, stored, warningLog } from '../support/app.mjs'
import { onlyOnSix } from '../support/versions.mjs'

async function watched(options, change) {
  const models = blog()
  change?.(models)
  const { warnings, logger } = warningLog()
  const app = await appWith(models.sequelize, options, { logger })
  return { ...models, app, told: () => warnings.map(({ code, msg }) => `${code} ${msg}`) }
}

async function afterSending(make, { options, schema = ref('Post'), change } = {}) {
  const { app, told, ...models } = await watched(options, change)
  const respond = responseRoute(app, arrayOf(schema))
  for (let count = 0; count < 2; count++) await respond([make(models), make(models)])
  return told()
}

const withAuthor = ({ Post }) => stored(Post, { id: 1, author: { id: 2 } }, ['author'])
const withAlias = ({ Post }) => stored(Post, { id: 1, likes: 2 })

const warned = {
  'included rows': [withAuthor, /^FST_SEQ_INCLUDE_DROPPED .*includeAssociations: \['author'\]/],
  "a raw row's included values": [
    () => ({ id: 1, 'author.id': 2, 'author.name': 'a' }),
    /^FST_SEQ_INCLUDE_DROPPED .*"author"/
  ],
  "a query's alias": [withAlias, /^FST_SEQ_PROPERTY_DROPPED .*"likes".*computed/],
  'a property that toJSON adds': [
    ({ Post }) => stored(Post, { id: 1 }),
    /^FST_SEQ_PROPERTY_DROPPED .*"url"/,
    ({ Post }) =>
      Object.assign(Post.prototype, {
        toJSON() {
          return { ...Model.prototype.toJSON.call(this), url: '/' }
        }
      })
  ],
  'a getter method': [
    ({ sequelize }) => stored(sequelize.models.Page, { id: 1 }),
    /^FST_SEQ_PROPERTY_DROPPED .*"url"/,
    ({ sequelize }) => sequelize.define('Page', {}, { getterMethods: { url: () => '/' } }),
    ref('Page')
  ]
}
for (const [name, [make, pattern, change, schema]] of Object.entries(warned)) {
  const options = name === 'a getter method' ? onlyOnSix('has no getterMethods') : {}
  await t.test(`${name}: one warning`, options, async (t) => {
    const told = await afterSending(make, { change, schema })
    t.equal(told.length, 1)
    t.match(told[0], pattern)
  })
}

const silent = {
  'a view': [withAuthor, { options: { views: { Short: {} } }, schema: ref('PostShort') }],
  'associations: false': [withAuthor, { options: { associations: false } }],
  excludeAssociations: [withAuthor, { options: { excludeAssociations: ['author'] } }],
  include: [withAlias, { options: { models: { Post: { include: ['id'] } } } }],
  'a schema that lists the alias': [withAlias, { schema: { allOf: [ref('Post'), objectOf({ likes: {} })] } }],
  'an open schema': [withAlias, { schema: { ...ref('Post'), additionalProperties: true } }]
}
for (const [name, [make, setup]] of Object.entries(silent)) {
  await t.test(`${name}: no warning`, async (t) => t.strictSame(await afterSending(make, setup), []))
}

await t.test('the names of plain rows give a bounded number of warnings', async (t) => {
  const names = Array.from({ length: 500 }, (_, index) => [`name${index}`, 1])
  t.equal((await afterSending(() => Object.fromEntries(names))).length, 20)
})

await t.test('nested rows in a request', async (t) => {
  async function afterPosting(body, id, options) {
    const { app, told } = await watched(options)
    const post = bodyRoute(app, ref(id))
    for (let count = 0; count < 2; count++) await post({ title: 't', ...body })
    return told()
  }
  const tags = { tags: [{}] }
  t.match(
    await afterPosting(tags, 'Post'),
    { length: 1, 0: /^FST_SEQ_NESTED_DROPPED .*writableAssociations: \['tags'\]/ },
    'warn once on create'
  )
  t.strictSame(await afterPosting(tags, 'PostUpdate'), [], 'not on update')
  t.strictSame(await afterPosting({ tags: [], author: null }, 'Post'), [], 'not where there are none')
  t.strictSame(await afterPosting(tags, 'Post', { writableAssociations: [] }), [], 'not where a list leaves them out')
})

await t.test('a model that overrides toJSON requires nothing in responses', async (t) => {
  const { app } = await watched({}, ({ Post }) => Object.assign(Post.prototype, { toJSON: () => ({}) }))
  t.equal(app.getSchema('Post').required, undefined)
  t.strictSame(app.getSchema('User').required, ['id', 'name', 'role'], 'unlike the others')
})
