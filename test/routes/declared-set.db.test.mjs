// `set` by attribute, and the warning of a model that a scoped resource reaches with no rules.
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { appWith, offline, warningLog } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const required = (type, rest) => ({ type, allowNull: false, ...rest })
const userOf = async (request) => request.headers['x-user']

function defineThread(sequelize) {
  const options = { timestamps: false }
  const Thread = sequelize.define('Thread', { tenant: D.INTEGER }, options)
  const Reply = sequelize.define(
    'Reply',
    {
      text: required(D.STRING),
      author: required(D.STRING, { jsonSchema: { createOnly: true } }),
      editor: required(D.STRING)
    },
    options
  )
  Thread.hasMany(Reply, { as: 'replies', foreignKey: 'threadId' })
  return sequelize
}

await t.test('a declared set', async (t) => {
  const sequelize = defineThread(await database(t))
  await sequelize.sync()
  const operations = ['create', 'update', 'replace', 'updateMany']
  const { app, call } = await serve(
    sequelize,
    { Thread: { embed: ['replies'] }, Reply: { operations, set: { author: userOf, editor: userOf } } },
    { schemas: { models: { Thread: { writableAssociations: ['replies'] } } } }
  )
  const as = (user) => ({ 'x-user': user })
  const claimed = { text: 'a', author: 'eve', editor: 'eve' }

  await t.test('fills a new row, over what is sent', async (t) => {
    t.has((await call('POST', '/replies', claimed, as('ann'))).body, { author: 'ann', editor: 'ann' })
  })
  for (const [method, user] of Object.entries({ PATCH: 'bo', PUT: 'cy' })) {
    await t.test(`leaves a create-only attribute in a ${method}`, async (t) => {
      t.has((await call(method, '/replies/1', claimed, as(user))).body, { author: 'ann', editor: user })
    })
  }
  await t.test('fills a nested row', async (t) => {
    const { body } = await call('POST', '/threads', { replies: [{ text: 'a' }] }, as('di'))
    t.has(body.replies, [{ author: 'di', editor: 'di' }])
  })
  await t.test('refuses a request for which it has no value', async (t) => {
    t.equal((await call('POST', '/replies', claimed, {})).status, 403)
  })
  await t.test('leaves the other attributes required', async (t) => {
    t.match((await call('POST', '/replies', {}, as('ann'))).body.message, /required property 'text'/)
  })
  const bodies = [
    ['/replies', 'post', ['text']],
    ['/replies', 'patch', undefined],
    ['/replies/{id}', 'patch', undefined],
    ['/replies/{id}', 'put', ['text']],
    ['/threads/{id}/replies', 'post', ['text']]
  ]
  for (const [path, method, names] of bodies) {
    await t.test(`is not in the body of ${method} ${path}`, async (t) => {
      const { schema } = app.swagger().paths[path][method].requestBody.content['application/json']
      t.same([schema.required, 'author' in schema.properties, 'editor' in schema.properties], [names, false, false])
    })
  }
  await t.test('is not in the body of a nested row', async (t) => {
    t.notMatch(JSON.stringify(app.swagger().paths['/threads'].post.requestBody), /editor|ReplyCreate|ThreadCreate/)
  })
})

await t.test('start-up refuses', async (t) => {
  const start = (set) => serve(defineThread(offline()), { Reply: { set } })
  await t.test('an unknown attribute', (t) => t.rejects(start({ autor: userOf }), { message: /autor.*author/ }))
  await t.test('a value in place of a function', (t) => t.rejects(start({ author: 'ann' }), { message: /functions/ }))
})

await t.test('a model with no rules', async (t) => {
  async function warningsFor(resources) {
    const { warnings, logger } = warningLog()
    const app = await appWith(defineThread(offline()), {}, { logger })
    await app.register(sequelizeRoutes, { resources })
    return warnings.map(({ msg }) => /can (.*) any row of (\w+)/.exec(msg).slice(1).join(' '))
  }
  const scope = () => ({})
  const rows = [
    ['is warned of where it is embedded', { Thread: { scope, embed: ['replies'] } }, ['embed Reply']],
    ['or where a key to it can be set', { Reply: { scope } }, ['set a key to Thread']],
    ['not where it is listed', { Reply: { scope }, Thread: { operations: [] } }, []],
    ['nor where the server sets the key', { Reply: { scope, set: { threadId: () => 1 } } }, []],
    ['nor from a resource that only reads', { Reply: { scope, operations: ['list'] } }, []],
    ['nor from one with no scope', { Reply: {} }, []]
  ]
  for (const [name, resources, expected] of rows) {
    await t.test(name, async (t) => t.same(await warningsFor(resources), expected))
  }
})
