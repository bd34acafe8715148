// The `access` option in the REST routes.
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, Model } from 'sequelize'
import t from 'tap'
import { testStatuses, walk } from '../support/api.mjs'
import { appWith, SECRET, send } from '../support/app.mjs'
import { database } from '../support/database.mjs'
import { headersOf, isAdmin, signIn } from '../support/roles.mjs'

const sequelize = await database(t, { define: { timestamps: false } })
const User = sequelize.define('User', { name: D.STRING, email: D.STRING, setup: D.JSON }, { version: true })
const Post = sequelize.define('Post', { title: { type: D.STRING, unique: true }, note: D.STRING })
const Tag = sequelize.define('Tag', { label: D.STRING })
const PostTag = sequelize.define('PostTag', { remark: D.STRING })
User.hasMany(Post, { as: 'posts', foreignKey: 'authorId' })
Post.belongsTo(User, { as: 'author', foreignKey: 'authorId' })
Post.belongsToMany(Tag, { as: 'tags', through: PostTag, foreignKey: 'postId', otherKey: 'tagId' })
await sequelize.sync()
await User.bulkCreate(['c', 'b', 'a'].map((name) => ({ name, email: `${SECRET} ${name}` })))
await Post.bulkCreate([1, 2, 3].map((id) => ({ title: `title ${id}`, note: `${SECRET} ${id}`, authorId: id })))
await Tag.bulkCreate([{ label: 'one' }, { label: 'two' }])
await PostTag.create({ postId: 1, tagId: 1, remark: SECRET })

const ADMIN = headersOf({ role: 'admin' })
const MEMBER = headersOf({ role: 'member', id: 1 })
const adminOr = (column) => (request, row) =>
  isAdmin(request) || (row instanceof Model && row.get(column) === request.caller.id)
const operations = ['list', 'read', 'create', 'update', 'replace', 'delete', 'updateMany', 'deleteMany']

async function serve(access, resources = {}) {
  const models = Object.fromEntries(Object.entries(access).map(([name, tests]) => [name, { access: tests }]))
  const app = signIn(await appWith(sequelize, { models }))
  await app.register(sequelizeRoutes, {
    resources: {
      User: { operations, embed: ['posts'], search: ['name', 'email'], ...resources.User },
      Post: { operations, embed: ['author', 'tags'], search: ['note'], ...resources.Post },
      Tag: {}
    }
  })
  const call = (method, url, payload, headers = MEMBER) => send(app, method, url, payload, headers)
  return { app, call, get: async (url, headers) => (await call('GET', url, undefined, headers)).body }
}

const { call, get } = await serve({
  User: { email: adminOr('id'), setup: isAdmin },
  Post: { note: { read: adminOr('authorId') } },
  PostTag: { remark: adminOr('postId') }
})
const idsAt = async (url, headers) => (await get(url, headers)).data.map(({ id }) => id)

await t.test('the test gets the whole row, whatever `fields` names', async (t) => {
  t.strictSame((await get('/posts?fields=note')).data, [{ note: `${SECRET} 1` }, {}, {}])
})

await t.test('so does that of an embedded row', async (t) => {
  const { data } = await get('/users?embed=posts&fields=name,posts.note')
  t.strictSame(
    data.map(({ posts }) => posts),
    [[{ note: `${SECRET} 1` }], [{}], [{}]]
  )
})

await t.test('so does that of a join row', async (t) => {
  for (const url of ['/posts/1/tags?fields=label', '/posts/1?embed=tags&fields=title,tags.label']) {
    const textFor = async (id) => (await call('GET', url, undefined, headersOf({ id }))).text
    t.match(await textFor(1), SECRET)
    t.notMatch(await textFor(2), SECRET)
  }
})

for (const url of [
  '/users?email=x',
  '/users?email[startsWith]=h',
  '/users?email[isNull]=true',
  '/users?or[0][name]=a&or[1][email]=x',
  '/users?setup.theme=dark',
  '/users?sort=name,-email',
  '/users?posts.note=x',
  '/users?embed=posts&posts.sort=note',
  '/users/1?embed=posts&posts.sort=note',
  '/users/1/posts?note=x',
  '/posts?author.email=x',
  '/posts?author.posts.note=x',
  '/posts?sort=author.email'
]) {
  await testStatuses(t, call, [
    [`${url} for a member`, 403, 'GET', url],
    [`${url} for an admin`, 200, 'GET', url, undefined, ADMIN]
  ])
}

await testStatuses(t, call, [
  ['a change by a denied filter', 403, 'PATCH', '/users?email=x', { name: 'x' }],
  ['a delete by a denied filter', 403, 'DELETE', '/posts?author.email=x']
])

await t.test('a search passes over a denied attribute', async (t) => {
  t.strictSame(await idsAt(`/users?q=${SECRET}`, ADMIN), [1, 2, 3])
  t.strictSame(await idsAt(`/users?q=${SECRET}`), [])
  t.strictSame(await idsAt('/users?q=b'), [2])
})

await t.test('a search of nothing but denied attributes matches no row', async (t) => {
  t.strictSame(await idsAt(`/posts?q=${SECRET}`), [])
  t.strictSame((await call('DELETE', `/posts?q=${SECRET}`)).body, { count: 0 })
})

await t.test('a cursor does not show the value that the server sorts by', async (t) => {
  const { get } = await serve({ User: { email: isAdmin } }, { User: { defaultSort: 'email' } })
  t.notMatch(Buffer.from((await get('/users?limit=1')).next, 'base64url').toString(), SECRET)
  t.strictSame(
    (await walk(get, '/users?limit=1')).map(({ id }) => id),
    [3, 2, 1]
  )
})

await t.test('a denied foreign key closes its association', async (t) => {
  const { call } = await serve({ Post: { authorId: { read: isAdmin } } })
  const queries = ['/posts?embed=author', '/posts?author.id=1', '/posts?sort=author.id', '/users?posts.id=1']
  for (const url of [...queries, '/posts/1/author', '/users/1/posts', '/users/1?embed=posts']) {
    t.equal((await call('GET', url)).status, 403, url)
    t.equal((await call('GET', url, undefined, ADMIN)).status, 200, url)
  }
})

await t.test('a denied primary key is in no Location, and finds no row', async (t) => {
  const { app, call } = await serve({ Tag: { id: { read: isAdmin } } })
  const create = (headers) => app.inject({ method: 'POST', url: '/tags', payload: { label: 'new' }, headers })
  t.equal((await create(MEMBER)).headers.location, undefined)
  t.match((await create(ADMIN)).headers.location, /^\/tags\/\d+$/)
  t.equal((await call('GET', '/tags/1')).status, 403)
})

await t.test('a `key` with a read test stops start-up', async (t) => {
  await t.rejects(serve({ Post: { title: { read: isAdmin } } }, { Post: { key: 'title' } }), /"key" names "title"/)
})

await t.test('a version under `access` stops start-up', async (t) => {
  await t.rejects(serve({ User: { version: { read: isAdmin } } }), /ETag/)
})

for (const direction of ['read', 'write']) {
  await t.test(`PUT leaves what ${direction} denies, and resets it for others`, async (t) => {
    const { call } = await serve({ Post: { note: { [direction]: isAdmin } } })
    const post = await Post.create({ note: SECRET })
    await call('PUT', `/posts/${post.id}`, { title: direction })
    t.hasStrict((await post.reload()).get(), { title: direction, note: SECRET })
    await call('PUT', `/posts/${post.id}`, {}, ADMIN)
    t.equal((await post.reload()).note, null)
  })
}

await t.test('a path cannot set a foreign key that may not be written', async (t) => {
  const { call } = await serve({ Post: { authorId: { write: isAdmin } } })
  t.equal((await call('POST', '/users/1/posts', {})).status, 403)
  t.equal((await call('POST', '/users/1/posts', {}, ADMIN)).status, 201)
})

await t.test('`set` fills in what the client may not write', async (t) => {
  const { call } = await serve({ Post: { note: { write: isAdmin } } }, { Post: { set: () => ({ note: 'ours' }) } })
  t.equal((await call('POST', '/posts', { note: 'theirs' })).body.note, 'ours')
})
