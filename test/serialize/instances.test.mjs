import { serialize } from 'fastify-sequelize-schemas'
import { DataTypes as D, Model } from 'sequelize'
import t from 'tap'
import { appWith, objectOf, offline, ref, responseRoute, SECRET, stored } from '../support/app.mjs'
import { onlyOnSix } from '../support/versions.mjs'

const ALL = { associations: true }

/** Only User's own `toJSON` hides `hint`, and it halves `score`, which shows where it runs twice. */
function forum() {
  const sequelize = offline()
  const define = (name, attributes, options) => sequelize.define(name, attributes, { timestamps: false, ...options })
  const User = define('User', {
    hint: D.STRING,
    score: D.INTEGER,
    key: { type: D.STRING, jsonSchema: { writeOnly: true } }
  })
  User.prototype.toJSON = function () {
    const { hint, score, ...rest } = Model.prototype.toJSON.call(this)
    return { ...rest, score: score / 2 }
  }
  const Post = define('Post', { live: D.BOOLEAN }, { scopes: { live: { where: { live: true } } } })
  const Board = define('Board', {})
  Post.belongsTo(User, { as: 'author' })
  Board.hasMany(Post.scope('live'), { as: 'posts' })
  const values = { id: 2, author: { id: 3, hint: SECRET, key: SECRET, score: 8 } }
  const board = () => stored(Board, { id: 1, posts: [values] }, { association: 'posts', include: 'author' })
  return { sequelize, User, Post, Board, board, post: () => stored(Post, values, 'author') }
}

const AUTHOR = { id: 3, score: 4 }

await t.test("an included row's toJSON runs once", async (t) => {
  const parents = {
    'below a scoped association': undefined,
    'below a toJSON that calls the stock one'() {
      return Model.prototype.toJSON.call(this)
    },
    'below a toJSON that calls get'() {
      return { ...this.get() }
    },
    "below a toJSON that calls its rows' toJSON"() {
      return { id: this.id, posts: this.posts.map((post) => post.toJSON()) }
    },
    'below a toJSON that returns the instance'() {
      return this
    }
  }
  for (const [name, toJSON] of Object.entries(parents)) {
    await t.test(name, async (t) => {
      const { Board, board } = forum()
      if (toJSON) Board.prototype.toJSON = toJSON
      t.strictSame(serialize(Board, board(), ALL), { id: 1, posts: [{ id: 2, author: AUTHOR }] })
    })
  }
  for (const author of [ref('User'), { type: 'object', additionalProperties: true }]) {
    await t.test(`below a hand-written parent, as ${JSON.stringify(author)}`, async (t) => {
      const { sequelize, post } = forum()
      const respond = responseRoute(
        await appWith(sequelize),
        objectOf({ board: ref('Board'), post: objectOf({ author }) })
      )
      t.strictSame((await respond({ post: post() })).body, { post: { author: AUTHOR } })
    })
  }
})

await t.test("a parent's toJSON", async (t) => {
  function overriding(change) {
    const models = forum()
    models.Post.prototype.toJSON = function () {
      return change(Model.prototype.toJSON.call(this))
    }
    return models
  }
  await t.test('can remove more from an included row', async (t) => {
    const { Post, post } = overriding((values) => ({ ...values, author: { ...values.author, score: undefined } }))
    t.strictSame(serialize(Post, post(), ALL).author, { id: 3 })
  })
  await t.test('cannot show a write-only attribute by moving the row', async (t) => {
    const { Post, post } = overriding(({ author }) => ({ writer: author }))
    t.strictSame(serialize(Post, post(), { computed: { writer: {} } }), { writer: AUTHOR })
  })
  await t.test("leaves an included row's computed property its instance", async (t) => {
    const { Post, User, post } = overriding((values) => values)
    const models = { User: { computed: { isInstance: { get: (user) => user instanceof User } } } }
    t.equal(serialize(Post, post(), { ...ALL, models }).author.isInstance, true)
  })
  await t.test('leaves the instance as it was, even where it throws', async (t) => {
    const { Post, post } = overriding(() => JSON.parse('{'))
    const row = post()
    t.throws(() => serialize(Post, row, ALL), SyntaxError)
    t.notOk(Object.hasOwn(row, 'get'))
  })
})

await t.test("a get patched onto Sequelize's Model after the first use is obeyed", async (t) => {
  const Thing = offline().define('Thing', { v: D.STRING })
  serialize(Thing, stored(Thing, { v: 'a' }))
  const { get } = Model.prototype
  t.teardown(() => Object.assign(Model.prototype, { get }))
  Object.assign(Model.prototype, { get: () => ({ v: 'patched' }) })
  t.strictSame(serialize(Thing, stored(Thing, { v: 'a' })), { v: 'patched' })
})

await t.test('a subclass without init', onlyOnSix('cannot use such a class'), async (t) => {
  const sequelize = offline()
  const User = sequelize.define('User', { code: D.STRING })
  const Note = sequelize.define('Note', {})
  // It is named like another model.
  const Admin = { Note: class extends User {} }.Note
  Note.belongsTo(Admin, { as: 'owner' })
  const options = { ...ALL, models: { User: { writeOnly: ['code'] } } }
  await t.test("keeps its model's options as an association's target", async (t) => {
    t.strictSame(serialize(Note, stored(Note, { owner: { id: 1, code: SECRET } }, 'owner'), options), {
      owner: { id: 1 }
    })
  })
  await t.test('takes options of its own in serialize', async (t) => {
    t.strictSame(serialize(Admin, stored(Admin, { id: 1, code: SECRET }), { exclude: ['code'] }), { id: 1 })
  })
})

await t.test('an included row whose selected values are null', async (t) => {
  const { Post } = forum()
  const rows = {
    'is a row where it is plain': [{ author: { score: null } }, { score: null }],
    'is missing where its key is null too': [{ author: { id: null, score: null } }, null],
    'is missing where nothing points at it': [{ authorId: null, author: { score: null } }, null]
  }
  for (const [name, [row, expected]] of Object.entries(rows)) {
    await t.test(name, async (t) => t.strictSame(serialize(Post, row, ALL).author, expected))
  }
})

await t.test("a parent's toJSON that reshapes an included row", async (t) => {
  function overriding(toJSON) {
    const models = forum()
    Object.assign(models.Post.prototype, { toJSON })
    return models
  }
  await t.test("can read what the row's own toJSON drops", async (t) => {
    const { Post, post } = overriding(function () {
      const values = Model.prototype.toJSON.call(this)
      return { ...values, live: values.author.hint.length > 0 }
    })
    t.strictSame(serialize(Post, post(), ALL), { id: 2, live: true, author: AUTHOR })
  })
  await t.test("does not skip the row's toJSON by calling its get", async (t) => {
    const { Post, post } = overriding(function () {
      return { author: this.author.get({ plain: true }) }
    })
    t.strictSame(serialize(Post, post(), ALL), { author: AUTHOR })
  })
  await t.test('nor by way of JSON text, in another order', async (t) => {
    const { Board } = forum()
    Board.prototype.toJSON = function () {
      const { posts } = JSON.parse(JSON.stringify(Model.prototype.toJSON.call(this)))
      return { posts: posts.reverse() }
    }
    const posts = [2, 4].map((id) => ({ id, author: { id, hint: SECRET, score: id } }))
    const row = stored(Board, { posts }, { association: 'posts', include: 'author' })
    t.strictSame(
      serialize(Board, row, ALL).posts,
      [4, 2].map((id) => ({ id, author: { id, score: id / 2 } }))
    )
  })
  await t.test(
    'and filters a list that the row below filters too, sends what both keep',
    onlyOnSix('gives a scoped class no association that is made later'),
    async (t) => {
      const { Board, Post, User } = forum()
      Post.hasMany(User, { as: 'readers' })
      const without = (id, post) => ({ ...post, readers: post.readers.filter((reader) => reader.id !== id) })
      Post.prototype.toJSON = function () {
        return without(1, Model.prototype.toJSON.call(this))
      }
      Board.prototype.toJSON = function () {
        return { posts: Model.prototype.toJSON.call(this).posts.map((post) => without(2, post)) }
      }
      const readers = [1, 2, 3].map((id) => ({ id, hint: SECRET, score: 8 }))
      const row = stored(Board, { posts: [{ id: 1, readers }] }, { association: 'posts', include: 'readers' })
      t.strictSame(serialize(Board, row, ALL).posts[0].readers, [AUTHOR])
    }
  )
  await t.test("and spreads it, keeps its own model and hides the row's secrets", async (t) => {
    const { sequelize, post } = overriding(function () {
      const { author, ...own } = Model.prototype.toJSON.call(this)
      return { ...author, ...own }
    })
    const app = await appWith(sequelize, { models: { Post: { computed: { kind: { get: () => 'post' } } } } })
    const { text, body } = await responseRoute(app, { ...ref('Post'), additionalProperties: true })(post())
    t.hasStrict(body, { id: 2, kind: 'post' })
    t.notMatch(text, SECRET)
  })
})

await t.test("a getter that copies an included row hides that row's secrets, and keeps what it adds", async (t) => {
  const { sequelize, User } = forum()
  const Note = sequelize.define('Note', {
    by: {
      type: D.VIRTUAL,
      get() {
        return { ...this.author.get({ plain: true }), extra: 1 }
      }
    }
  })
  Note.belongsTo(User, { as: 'author' })
  const note = stored(Note, { author: { id: 3, hint: SECRET, key: SECRET, score: 8 } }, 'author')
  t.strictSame(serialize(Note, note).by, { ...AUTHOR, extra: 1 })
})

await t.test('frozen instances are written like any other', async (t) => {
  const { Post, post } = forum()
  Post.prototype.toJSON = function () {
    return Model.prototype.toJSON.call(this)
  }
  const row = post()
  Object.freeze(row.author)
  t.strictSame(serialize(Post, Object.freeze(row), ALL), { id: 2, author: AUTHOR })
})
