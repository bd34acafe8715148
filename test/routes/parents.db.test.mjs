// Requests at once whose hooks update the same rows.
import { setTimeout } from 'node:timers/promises'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'
import { removeHooks } from '../support/versions.mjs'
import { gate, only, someoneWaits, TWO_WRITERS, valuesOf } from '../support/writes.mjs'

await t.test('requests at once', TWO_WRITERS, async (t) => {
  const sequelize = await database(t, { define: { timestamps: false }, retry: { match: [/deadlock/i], max: 3 } })
  const Post = sequelize.define('Post', { count: { type: D.INTEGER, defaultValue: 0 } })
  const [Reply, User, Like] = ['Reply', 'User', 'Like'].map((name) => sequelize.define(name, { text: D.STRING }))
  Post.hasMany(Reply, { as: 'replies', foreignKey: 'postId' })
  User.hasMany(Reply, { as: 'replies', foreignKey: 'userId' })
  User.belongsToMany(Post, { as: 'liked', through: Like, foreignKey: 'userId', otherKey: 'postId' })
  Post.belongsToMany(User, { as: 'fans', through: Like, foreignKey: 'postId', otherKey: 'userId' })
  await sequelize.sync()
  const { call } = await serve(
    sequelize,
    { Post: { embed: ['replies', 'fans'] }, User: { embed: ['liked'] }, Reply: {} },
    { schemas: { models: { User: { writableAssociations: ['replies'] } } } }
  )
  const statusesOf = async (requests) =>
    (await Promise.all(requests.map((request) => call(...request)))).map(({ status }) => status)
  const add = (id) => Post.increment('count', { where: { id } })
  t.capture(console, 'warn')

  t.beforeEach(async () => {
    for (const Model of [Like, Reply, User, Post]) {
      removeHooks(Model)
      await Model.destroy({ where: {} })
    }
    for (const Model of [Post, User, Reply]) await Model.bulkCreate([{ id: -1 }, { id: -2 }])
  })

  const both = (requestOf) => [-1, -2].map(requestOf)
  for (const [name, status, counts, requests] of [
    ['below a parent', 201, [0, 2], both(() => ['POST', '/posts/-1/replies', {}])],
    ['with the key in the body', 201, [0, 2], both(() => ['POST', '/replies', { postId: -1 }])],
    ['nested in other rows', 201, [0, 2], both(() => ['POST', '/users', { replies: [{ postId: -1 }] }])],
    [
      'in batches of opposite order',
      201,
      [2, 2],
      both((id) => ['POST', '/replies', [{ postId: id }, { postId: -3 - id }]])
    ],
    ['that move there', 200, [0, 2], both((id) => ['PATCH', `/replies/${id}`, { postId: -1 }])],
    ['that are links', 204, [0, 2], both((id) => ['PUT', `/users/${id}/liked/-1`, {}])],
    ['that are sets of links', 204, [0, 2], both((id) => ['PUT', `/users/${id}/liked`, [-1]])]
  ]) {
    await t.test(`children ${name} are stored where a hook counts them on their parent`, async (t) => {
      for (const Model of [Reply, Like]) Model.afterSave(({ postId }) => setTimeout(100).then(() => add(postId)))
      t.strictSame([await statusesOf(requests), await valuesOf(Post, 'count')], [[status, status], counts])
    })
  }

  await t.test("a deadlock is a 409 under Sequelize's retry option", async (t) => {
    const arrived = { '-1': gate(), '-2': gate() }
    User.afterCreate(async ({ text }) => {
      await add(Number(text))
      arrived[text].open()
      await Promise.all(Object.values(arrived))
      await add(-3 - Number(text))
    })
    const statuses = await statusesOf(both((id) => ['POST', '/users', { text: String(id) }]))
    t.strictSame(
      [statuses.toSorted(), await valuesOf(Post, 'count')],
      [
        [201, 409],
        [1, 1]
      ]
    )
  })

  await t.test('setting links takes one that the other side has just removed for gone', async (t) => {
    await Like.create({ userId: -1, postId: -1 })
    const [removing, waited] = [gate(), gate()]
    Like.afterDestroy(() => {
      removing.open()
      return waited
    })
    const first = call('PUT', '/users/-1/liked', [])
    await removing
    const second = call('PUT', '/posts/-1/fans', [])
    waited.open(await someoneWaits(sequelize))
    t.strictSame([(await first).status, (await second).status], [204, 204])
  })

  await t.test(
    'a COMMIT that deadlocks is not sent again',
    only(dialect === 'postgres', 'defers a trigger'),
    async (t) => {
      await sequelize.query(`
      CREATE OR REPLACE FUNCTION fss_test_lose() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN RAISE EXCEPTION ''deadlock'' USING ERRCODE = ''40P01''; END';
      CREATE CONSTRAINT TRIGGER lose AFTER INSERT ON ${User.tableName} DEFERRABLE INITIALLY DEFERRED
        FOR EACH ROW EXECUTE FUNCTION fss_test_lose()`)
      t.teardown(() => sequelize.query('DROP FUNCTION fss_test_lose CASCADE'))
      t.equal((await call('POST', '/users', [{}, {}])).status, 409)
    }
  )
})
