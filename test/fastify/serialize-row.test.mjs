import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import t from 'tap'
import { appWith, blog, SECRET, send, stored } from '../support/app.mjs'

const { sequelize, User, Post } = blog()
const user = stored(User, { id: 1, name: 'Ada', age: 3, password: SECRET })
const app = await appWith(sequelize, {
  models: {
    User: { writeOnly: ['age'], views: { Key: { include: ['id'] } } },
    Post: { includeAssociations: ['author'] },
    Tag: false
  }
})

await t.test('it hides what the registration hides, in included rows too', async (t) => {
  const post = stored(Post, { id: 2, author: user.dataValues }, 'author')
  t.strictSame(app.serializeRow(post), { id: 2, author: { id: 1, name: 'Ada' } })
})

await t.test('it takes a list, and null', async (t) => {
  t.strictSame([app.serializeRow([user, null]), app.serializeRow(null)], [[{ id: 1, name: 'Ada' }, null], null])
})

await t.test('it takes a view', async (t) => {
  t.strictSame(app.serializeRow(user, { view: 'Key' }), { id: 1 })
})

for (const [label, call, message] of [
  ['a plain row', () => app.serializeRow(user.get()), /expected an instance/],
  ['a model that is switched off', () => app.serializeRow(sequelize.models.Tag.build()), /no schemas for Tag/],
  ['a misspelt view', () => app.serializeRow(user, { view: 'Kye' }), /Did you mean "Key"/],
  ['a misspelt option', () => app.serializeRow(user, { veiw: 'Key' }), /Did you mean "view"/]
]) {
  await t.test(`it refuses ${label}`, async (t) => t.throws(call, message))
}

await t.test('each context has its own options', async (t) => {
  const root = Fastify()
  for (const name of ['id', 'name']) {
    root.register(async (context) => {
      await context.register(sequelizeSchemas, { sequelize, models: { User: { include: [name] } } })
      context.get(`/${name}`, async (request) => request.server.serializeRow(user))
    })
  }
  t.same([(await send(root, 'GET', '/id')).body, (await send(root, 'GET', '/name')).body], [{ id: 1 }, { name: 'Ada' }])
})
