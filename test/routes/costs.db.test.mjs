import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const TOO_LARGE = { statusCode: 400, message: 'querystring/embed would give more than 16 MB' }

/** Each user has so many posts of 50 kB. */
async function blog(t, users, { body, access, posts }) {
  const queries = []
  const sequelize = await database(t, { define: { timestamps: false }, logging: (sql) => queries.push(sql) })
  const User = sequelize.define('User', {})
  const Post = sequelize.define('Post', { body: { type: D.TEXT, ...body } })
  User.hasMany(Post, { as: 'posts', foreignKey: 'userId' })
  Post.belongsTo(User, { as: 'user', foreignKey: 'userId' })
  await sequelize.sync()
  await User.bulkCreate(times(users, () => ({})))
  const rows = times(users * posts, (index) => ({ userId: 1 + (index % users), body: 'é'.repeat(25_000) }))
  while (rows.length > 0) await sequelize.getQueryInterface().bulkInsert(Post.getTableName(), rows.splice(0, 50))
  const api = await serve(
    sequelize,
    { User: { embed: ['posts'] }, Post: { embed: ['user'] } },
    { schemas: { models: { Post: { access } } } }
  )
  return { ...api, Post, queries }
}

await t.test('a row counts toward the 16 MB each time that it is embedded', async (t) => {
  const { get } = await blog(t, 1, { posts: 20 })
  t.equal((await get('/posts?limit=15&embed=user.posts')).data.flatMap(({ user }) => user.posts).length, 300)
  t.match(await get('/posts?limit=16&embed=user.posts'), TOO_LARGE)
})

await t.test('what `fields` leaves out does not count', async (t) => {
  const { get } = await blog(t, 1, { posts: 20 })
  t.equal((await get('/posts?embed=user.posts&fields=user.posts.id')).data.length, 20)
})

await t.test('rows that the database holds 35 MB of', async (t) => {
  const { get, Post, queries } = await blog(t, 100, { posts: 7 })
  const url = '/users?limit=100&embed=posts'

  await t.test('are not asked for their size where only short columns are read', async (t) => {
    queries.length = 0
    t.equal((await get(`${url}&fields=posts.id`)).data.length, 100)
    t.notMatch(queries.join(), 'SUM(')
  })

  let loaded = 0
  Post.afterFind((rows) => {
    loaded += rows.length
  })

  await t.test('are refused before most are read', async (t) => {
    t.match(await get(url), TOO_LARGE)
    t.ok(loaded <= 350, `${loaded} rows were read`)
  })

  await t.test('count once whatever `fields` says, where they are read as instances', async (t) => {
    t.match(await get(`${url}&fields=posts.id`), TOO_LARGE)
  })

  await t.test('reach their own parents where a hook makes them small', async (t) => {
    Post.afterFind((rows) => rows.forEach((row) => (row.body = '')))
    const { data } = await get(url)
    const expected = times(100, (user) => times(7, (turn) => 1 + user + 100 * turn))
    t.strictSame(
      data.map(({ posts }) => posts.map(({ id }) => id)),
      expected
    )
  })
})

function withoutBody() {
  delete this.dataValues.body
  delete this.dataValues.userId
  return this.dataValues
}

for (const [name, options, toJSON] of [
  ['a write-only attribute', { body: { jsonSchema: { writeOnly: true } } }],
  ['a getter', { body: { get: () => 'hidden' } }],
  ['a read test', { access: { body: () => false } }],
  ['a toJSON that changes its row', {}, withoutBody]
]) {
  await t.test(`no refusal tells the size of what ${name} hides`, async (t) => {
    const { get, Post } = await blog(t, 1, { ...options, posts: 20 })
    if (toJSON) Post.prototype.toJSON = toJSON
    const { data } = await get('/posts?embed=user.posts.user')
    t.strictSame(data[19].user.posts[19].user, { id: 1 })
  })
}

await t.test('what a read test allows counts', async (t) => {
  const access = { body: (request) => request.headers['x-user'] === '1' }
  const { get } = await blog(t, 1, { access, posts: 20 })
  t.match(await get('/posts?embed=user.posts'), TOO_LARGE)
})

const rowsIn = (step) =>
  (step.Plans ?? []).reduce((total, inner) => total + rowsIn(inner), step['Actual Rows'] * step['Actual Loops'])

/** How many rows the database goes through for a query. */
async function workOf(sequelize, sql) {
  const select = (text) => sequelize.query(text, { type: 'SELECT' })
  if (dialect === 'postgres') {
    const [explained] = await select(`EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ${sql}`)
    return rowsIn(explained['QUERY PLAN'][0].Plan)
  }
  const reads = async () =>
    (await select("SHOW SESSION STATUS LIKE 'Handler_read%'")).reduce((total, { Value }) => total + Number(Value), 0)
  const before = await reads()
  await select(sql)
  return (await reads()) - before
}

await t.test(
  'filters through aliases',
  { skip: dialect === 'sqlite' && 'SQLite does not tell its work' },
  async (t) => {
    const POSTS = 3000
    const queries = []
    const logging = (sql) => queries.push(sql.replace(/^Executing \(\w+\): /, ''))
    const sequelize = await database(t, { define: { timestamps: false }, pool: { max: 1 }, logging })
    const Post = sequelize.define('Post', { stars: D.INTEGER })
    const Tag = sequelize.define('Tag', { label: D.STRING })
    const Link = sequelize.define('Link', {}, { indexes: [{ fields: ['tagId'] }] })
    Post.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'postId', otherKey: 'tagId' })
    Tag.belongsToMany(Post, { as: 'posts', through: Link, foreignKey: 'tagId', otherKey: 'postId' })
    await sequelize.sync()
    const insert = (model, rows) => sequelize.getQueryInterface().bulkInsert(model.getTableName(), rows)
    await insert(
      Tag,
      times(10, (index) => ({ label: `t${index}` }))
    )
    await insert(
      Post,
      times(POSTS, () => ({ stars: 1 }))
    )
    const linksOf = (index) => [0, 3].map((step) => ({ postId: index + 1, tagId: 1 + ((index + step) % 10) }))
    await insert(Link, times(POSTS, linksOf).flat())
    const analyze = dialect === 'postgres' ? 'ANALYZE' : 'ANALYZE TABLE'
    await sequelize.query(`${analyze} ${[Post, Tag, Link].map(({ tableName }) => tableName)}`, { type: 'SELECT' })
    // So little that these tables outgrow it, as large ones do the usual 4 MB.
    if (dialect === 'postgres') await sequelize.query("SET work_mem = '64kB'")
    const { get } = await serve(sequelize, { Post: { embed: ['tags'] }, Tag: { embed: ['posts'] } })

    for (const [url, total] of [
      ['/posts?tags.posts.tags.label=none', 0],
      ['/posts?tags.posts.tags.label=t0', POSTS * 0.4],
      ['/tags?posts.tags.posts.stars=1', 10],
      ['/posts?or.0.stars=0&or.1.tags.label.ne=none', POSTS],
      ['/posts?or.0.stars=0&or.1.tags.posts.tags.label.ne=none', POSTS]
    ]) {
      await t.test(`${url} goes through each row a few times`, async (t) => {
        queries.length = 0
        t.equal((await get(`${url}&count=true`)).total, total)
        for (const sql of queries.splice(0)) {
          const work = await workOf(sequelize, sql)
          t.ok(work < POSTS * 50, `${work} rows`)
        }
      })
    }
    // An embedded database has one session for all tests.
    if (dialect === 'postgres') await sequelize.query('RESET work_mem')
  }
)
