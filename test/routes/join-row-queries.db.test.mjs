// The join row's attributes in the filters and the sort of a nested list.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { ALL, defineNotes, notes, serve, testStatuses, walk } from '../support/api.mjs'
import { offline } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const USES = ['NoteTag.weight=11', 'sort=NoteTag.weight']

await t.test('a join row', async (t) => {
  const { app, call, get, ids } = await serve((await notes(t)).sequelize, ALL)
  for (const [query, expected] of [
    ['NoteTag.weight.gt=11', [2]],
    ['NoteTag[weight]=11', [1]],
    ['NoteTag.weight=41', []],
    ['or.0.NoteTag.weight=11&or.1.label=two', [1, 2]],
    ['sort=-NoteTag.weight', [2, 1]]
  ]) {
    await t.test(`of this source picks and orders rows: ${query}`, async (t) => {
      t.strictSame(await ids(`/notes/1/tags?${query}`), expected)
    })
  }
  await t.test('narrows the total', async (t) => {
    t.equal((await get('/tags/1/notes?NoteTag.weight.gt=11&count=true')).total, 1)
  })
  await testStatuses(t, call, [
    ['a filter outside the nested list', 400, 'GET', '/tags?NoteTag.weight=11'],
    ['a sort there', 400, 'GET', '/tags?sort=NoteTag.weight'],
    ['an unknown attribute', 400, 'GET', '/notes/1/tags?NoteTag.height=1'],
    ['an embed of it', 400, 'GET', '/notes/1/tags?embed=NoteTag']
  ])
  await t.test('is in the document of the nested list alone', async (t) => {
    const filters = (path) => app.swagger().paths[path].get.parameters.find(({ name }) => name === 'filters')
    t.match(filters('/notes/{id}/tags').description, '`NoteTag`')
    t.notMatch(filters('/tags').description, '`NoteTag`')
  })
})

await t.test('the rules of access', async (t) => {
  const { sequelize, Tag, NoteTag } = await notes(t)
  async function answers(resources, models) {
    const { call } = await serve(sequelize, { ...ALL, ...resources }, { schemas: { models } })
    return Promise.all(USES.map((query) => call('GET', `/notes/1/tags?${query}`)))
  }
  const both = (names) => ({ filterable: names, sortable: names })
  const testBoth = (name, expected, ...given) =>
    t.test(`${name}: ${expected}`, async (t) => {
      for (const { status } of await answers(...given)) t.equal(status, expected)
    })

  await testBoth('a denied attribute', 403, {}, { NoteTag: { access: { weight: { read: () => false } } } })
  await testBoth('an excluded one', 400, {}, { NoteTag: { exclude: ['weight'] } })
  await testBoth('a join model that is switched off', 400, {}, { NoteTag: false })
  await testBoth('a join model that allows only lists', 200, { NoteTag: { authorize: (_, does) => does === 'list' } })
  await testBoth("the target's lists lack it", 400, { Tag: both(['label']) })
  await testBoth("the target's lists name it", 200, { Tag: both(['NoteTag.weight']) })
  await testBoth("the join model's lists lack it", 400, { NoteTag: both([]) })

  Tag.afterFind('any', () => {})
  await t.test("the target's undeclared hook refuses it", async (t) => {
    for (const { body } of await answers()) t.match(body.message, /resource Tag "filterable" and "sortable"/)
  })
  await testBoth('the lists vouch for that hook', 200, { Tag: both(['NoteTag.weight']) })
  Tag.removeHook('afterFind', 'any')
  NoteTag.prototype.toJSON = function () {
    return this.get({ plain: true })
  }
  await t.test("the join model's undeclared toJSON refuses it", async (t) => {
    for (const { body } of await answers()) t.match(body.message, /resource NoteTag "filterable" and "sortable"/)
  })
  await testBoth('its lists vouch for that', 200, { NoteTag: both(['weight']) })
})

await t.test('a target that is linked twice comes once, and counts once', async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const [Post, Tag] = ['Post', 'Tag'].map((name) => sequelize.define(name, { name: D.STRING }))
  const Link = sequelize.define('Link', { id: { type: D.INTEGER, primaryKey: true }, weight: D.INTEGER })
  Post.belongsToMany(Tag, { as: 'tags', through: { model: Link, unique: false }, foreignKey: 'a', otherKey: 'b' })
  await sequelize.sync()
  await Post.create()
  await Tag.bulkCreate([{ name: 'x' }, { name: 'y' }])
  await Link.bulkCreate([1, 2, 1].map((b, index) => ({ id: index + 1, a: 1, b, weight: index })))
  const { get } = await serve(sequelize, { Post: { embed: ['tags'] } })
  t.strictSame(
    (await walk(get, '/posts/1/tags?limit=1&sort=-Link.weight')).map(({ id }) => id),
    [2, 1]
  )
  t.strictSame((await get('/posts/1?fields=tags._count'))._count, { tags: 2 })
})

await t.test('start-up refuses an attribute that the join model lacks', async (t) => {
  const resources = { ...ALL, Tag: { sortable: ['NoteTag.wieght'] } }
  await t.rejects(serve(defineNotes(offline()).sequelize, resources), { message: /wieght.*weight/ })
})
