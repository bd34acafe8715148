// Random tests in `access` and random requests to the REST routes, several at once. Each row has a planted `note`.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { holds } from '../support/property.mjs'
import { caller, headersOf, signIn, testName, TESTS } from '../support/roles.mjs'

const sequelize = await database(t, { define: { timestamps: false } })
const NAMES = ['User', 'Post', 'Tag', 'PostTag']
const [User, Post, Tag, PostTag] = NAMES.map((name) =>
  sequelize.define(name, { label: D.STRING, rank: D.INTEGER, note: D.STRING })
)
User.hasMany(Post, { as: 'posts', foreignKey: 'authorId' })
Post.belongsTo(User, { as: 'author', foreignKey: 'authorId' })
Post.belongsToMany(Tag, { as: 'tags', through: PostTag, foreignKey: 'postId', otherKey: 'tagId' })
await sequelize.sync()

/** It says whose it is, so that it can be judged wherever it turns up. */
const noteOf = (model, rank, origin = 'planted') => `<${origin} ${model} ${rank}>`
const notesIn = (text) => [...text.matchAll(/<\w+ (\w+) (\d)>/g)].map(([note, model, rank]) => ({ note, model, rank }))

/** Rows 1 to 4 of each table. Post n is by user n and has tag n. */
const RANKS = [1, 2, 3, 4]
const planted = (model, keysOf = () => ({})) =>
  RANKS.map((rank) => ({ label: 'old', rank, note: noteOf(model.name, rank), ...keysOf(rank) }))
await User.bulkCreate(planted(User))
await Post.bulkCreate(planted(Post, (rank) => ({ authorId: rank })))
await Tag.bulkCreate(planted(Tag))
await PostTag.bulkCreate(planted(PostTag, (rank) => ({ postId: rank, tagId: rank })))

const modelPlan = fc.record({ read: testName, write: testName, isRenamed: fc.boolean() })
const worldPlan = fc.record({
  models: fc.record(Object.fromEntries(NAMES.map((name) => [name, modelPlan]))),
  defaultSort: fc.constantFrom(undefined, 'note'),
  hasOwnSerializer: fc.boolean()
})

async function serve({ models: plans, defaultSort, hasOwnSerializer }) {
  const models = {}
  for (const [name, { read, write, isRenamed }] of Object.entries(plans)) {
    const access = { note: { read: TESTS[read].test, write: TESTS[write].test } }
    models[name] = { access, rename: isRenamed ? { note: 'remark' } : {} }
  }
  models.User.writableAssociations = ['posts']
  models.Post.writableAssociations = ['tags']
  const app = signIn(await appWith(sequelize, { models }, { logger: { level: 'silent' } }))
  if (hasOwnSerializer) app.setReplySerializer((payload) => JSON.stringify(payload))
  const operations = ['list', 'read', 'create', 'update', 'replace', 'updateMany']
  const common = { operations, defaultSort, search: ['label', 'note'] }
  const resources = {
    User: { ...common, embed: ['posts'] },
    Post: { ...common, embed: ['author', 'tags'] },
    Tag: common
  }
  await app.register(sequelizeRoutes, { resources })

  const nameIn = (model) => (plans[model].isRenamed ? 'remark' : 'note')
  const may = (direction, who, model, rank) => TESTS[plans[model][direction]].allows(who, rank)

  /** Checks that neither the answer nor its cursors hold a denied note. */
  async function call(who, method, url, payload) {
    const reply = await app.inject({ method, url, payload, headers: headersOf(who) })
    const body = reply.body === '' ? {} : reply.json()
    const cursors = [body.next, body.previous].map((cursor) => Buffer.from(cursor ?? '', 'base64url'))
    const notes = notesIn([reply.body, JSON.stringify(reply.headers), ...cursors].join())
    const denied = notes.filter(({ model, rank }) => !may('read', who, model, Number(rank)))
    assert.deepEqual(denied, [], `${method} ${url} gave away ${JSON.stringify(denied)}`)
    return { status: reply.statusCode, text: reply.body, body }
  }
  return { app, nameIn, may, call }
}

/** Each gives a URL, and the models of which the answer holds row `n`. */
const READS = {
  row: (n) => [`/users/${n}`, 'User'],
  page: (n) => [`/posts?id=${n}&count=true`, 'Post'],
  fields: (n, name) => [`/users/${n}?embed=posts&fields=${name('User')},posts.${name('Post')}`, 'User', 'Post'],
  embeds: (n) => [`/posts/${n}?embed=author.posts,tags`, ...NAMES],
  toOne: (n) => [`/posts/${n}/author`, 'User'],
  toMany: (n, name) => [`/posts/${n}/tags?fields=${name('Tag')}`, 'Tag', 'PostTag']
}

/** Each gives a URL, and the model whose note it asks about. */
const QUERIES = {
  filter: (name) => [`/users?${name('User')}[gt]=a`, 'User'],
  either: (name) => [`/tags?or[0][label]=old&or[1][${name('Tag')}][isNull]=true`, 'Tag'],
  filterByAlias: (name) => [`/users?posts.tags.${name('Tag')}[contains]=planted`, 'Tag'],
  sort: (name) => [`/posts?limit=1&sort=-${name('Post')}`, 'Post'],
  sortByAlias: (name) => [`/posts?limit=1&sort=author.${name('User')}`, 'User'],
  sortOfEmbed: (name) => [`/posts/1?embed=tags&tags.sort=${name('Tag')}`, 'Tag']
}

async function read({ call, may, nameIn }, { who, n }, urlOf) {
  const [url, ...models] = urlOf(n, nameIn)
  const { text } = await call(who, 'GET', url)
  for (const model of models) assert.equal(text.includes(noteOf(model, n)), may('read', who, model, n), url + text)
}

async function query({ call, may, nameIn }, { who }, urlOf) {
  const [url, model] = urlOf(nameIn)
  const { status, text } = await call(who, 'GET', url)
  assert.equal(status, may('read', who, model) ? 200 : 403, url + text)
}

async function search({ call, may }, { who }) {
  const { body } = await call(who, 'GET', '/tags?q=planted&count=true')
  assert.equal(body.total, may('read', who, 'Tag') ? RANKS.length : 0)
}

async function page({ call }, { who }) {
  const ids = []
  for (let cursor = 'first'; cursor !== null;) {
    const { body } = await call(who, 'GET', `/users?label=old&limit=3&cursor=${cursor}`)
    ids.push(...body.data.map(({ id }) => id))
    cursor = body.next
  }
  assert.deepEqual(ids, RANKS)
}

/** `sent(model)` gives a row for a body, and `old(Model)` stores one. Each gives a request and its models. */
const WRITES = {
  create: ({ sent }) => [['POST', '/users', sent('User')], 'User'],
  batch: ({ sent }) => [['POST', '/tags', [sent('Tag'), sent('Tag')]], 'Tag'],
  nested({ sent }) {
    const tags = [{ ...sent('Tag'), PostTag: sent('PostTag') }]
    return [['POST', '/users', [{ ...sent('User'), posts: [{ ...sent('Post'), tags }] }]], ...NAMES]
  },
  below: async ({ sent }) => [['POST', `/users/${(await User.create()).id}/posts`, sent('Post')], 'Post'],
  update: async ({ sent, old }) => [['PATCH', `/posts/${await old(Post)}`, sent('Post')], 'Post'],
  replace: async ({ sent, old }) => [['PUT', `/users/${await old(User)}`, sent('User')], 'User'],
  updateMany: async ({ sent, old }) => [['PATCH', `/tags?id=${await old(Tag)}`, sent('Tag')], 'Tag'],
  async link({ sent }) {
    const [post, tag] = [await Post.create(), await Tag.create()]
    return [['PUT', `/posts/${post.id}/tags/${tag.id}`, sent('PostTag')], 'PostTag']
  }
}

let writes = 0

async function write({ call, may, nameIn }, { who, n }, requestOf) {
  const label = `write ${++writes}`
  let kept = () => null
  const sent = (model) => ({ label, rank: n, [nameIn(model)]: noteOf(model, n, 'sent') })
  async function old(model) {
    kept = (name) => noteOf(name, n, 'kept')
    return (await model.create({ rank: n, note: kept(model.name) })).id
  }
  const [request, ...models] = await requestOf({ sent, old })
  const { status, text } = await call(who, ...request)
  assert.ok(status < 300, text)
  for (const model of models) {
    const rows = await sequelize.models[model].findAll({ where: { label } })
    const expected = may('write', who, model) ? noteOf(model, n, 'sent') : kept(model)
    assert.deepEqual([...new Set(rows.map(({ note }) => note))], [expected], `${request[0]} ${request[1]}`)
  }
}

const waysOf = (table, run) =>
  Object.entries(table).map(([name, way]) => [name, (world, request) => run(world, request, way)])

async function check(t, runs, entries, together) {
  const ways = Object.fromEntries(entries)
  const request = fc.record({ way: fc.constantFrom(...Object.keys(ways)), who: caller, n: fc.constantFrom(...RANKS) })
  const requests = fc.array(request, { minLength: 1, maxLength: 12, size: 'max' })
  await holds(t, runs, fc.tuple(worldPlan, requests), async ([plan, all]) => {
    const world = await serve(plan)
    const run = (one) => ways[one.way](world, one)
    if (together) await Promise.all(all.map(run))
    else for (const one of all) await run(one)
    await world.app.close()
  })
}

await t.test('a read gives just the notes that its request may read', async (t) => {
  await check(t, 25, [...waysOf(READS, read), ...waysOf(QUERIES, query), ['search', search], ['page', page]], true)
})

await t.test('a write stores just the notes that its request may write', async (t) => {
  // SQLite has one writer at a time, and the test's own inserts would not wait their turn.
  await check(t, 15, waysOf(WRITES, write), dialect !== 'sqlite')
})
