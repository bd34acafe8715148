// The tests of a group run in order on one set of rows.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { notes, serve, testStatuses } from '../support/api.mjs'
import { SECRET } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const refusing = (name) => (request, operation) => request.headers['x-not'] !== `${operation} ${name}`

await t.test('below a parent, and in a batch', async (t) => {
  const { sequelize, Note } = await notes(t)
  const ran = []
  const both = async () => ran.push('both')
  const security = [{}]
  const { app, call } = await serve(sequelize, {
    User: {
      embed: ['notes'],
      authorize: refusing('User'),
      scope: () => ({ id: 1 }),
      routeOptions: { schema: { security }, onRequest: [both, async () => ran.push('parent')] }
    },
    Note: {
      authorize: refusing('Note'),
      set: ({ headers }) => (headers['x-owner'] ? { ownerId: 2 } : {}),
      routeOptions: { onRequest: both, preHandler: async () => ran.push('child') }
    }
  })
  const note = { text: 'x' }

  await t.test('the path gives the foreign key', async (t) => {
    t.hasStrict(await call('POST', '/users/1/notes', { ...note, ownerId: 2 }), { status: 201, body: { ownerId: 1 } })
  })
  await t.test('the hooks of both resources ran, each once', async (t) =>
    t.strictSame(ran, ['both', 'parent', 'child'])
  )
  await t.test("the document has the parent's security", async (t) => {
    t.strictSame(app.swagger().paths['/users/{id}/notes'].post.security, security)
  })
  await testStatuses(t, call, [
    ['a parent outside its scope', 404, 'POST', '/users/2/notes', note],
    ['a parent that may not be read', 403, 'POST', '/users/1/notes', note, { 'x-not': 'read User' }],
    ['a child that may not be created', 403, 'POST', '/users/1/notes', note, { 'x-not': 'create Note' }],
    ['a set that names another parent', 403, 'POST', '/users/1/notes', note, { 'x-owner': '2' }],
    ['a missing attribute', 400, 'POST', '/users/1/notes', {}],
    ['an object for a batch', 400, 'POST', '/notes/batch', note],
    ['an empty batch', 400, 'POST', '/notes/batch', []],
    ['too long a batch', 400, 'POST', '/notes/batch', Array(1001).fill(note)]
  ])
  await t.test('a batch is all or nothing', async (t) => {
    const { status } = await call(
      'POST',
      '/notes/batch',
      [1, 2].map((ownerId) => ({ ...note, ownerId }))
    )
    t.strictSame([status, await Note.count()], [404, 7])
  })
  await t.test('a batch answers in order', async (t) => {
    const { body } = await call(
      'POST',
      '/notes/batch',
      ['b', 'a'].map((text) => ({ text, ownerId: 1 }))
    )
    t.strictSame(
      body.map(({ text }) => text),
      ['b', 'a']
    )
  })
})

await t.test('nested rows', async (t) => {
  const { sequelize, Note, Tag, User } = await notes(t)
  const models = { User: { writableAssociations: ['notes'] }, Note: { writableAssociations: ['owner', 'tags'] } }
  const resources = {
    User: { authorize: refusing('User') },
    Note: { authorize: refusing('Note') },
    Tag: { operations: [], scope: () => ({ label: 'fine' }) },
    NoteTag: { operations: [], authorize: refusing('NoteTag'), set: () => ({ weight: 5 }) }
  }
  const { call } = await serve(sequelize, resources, { schemas: { models } })
  const userWith = (...notes) => ({ email: 'c@example.com', notes })
  const tagged = (label) => userWith({ text: 'x', tags: [{ label }] })

  await testStatuses(t, call, [
    ['a child that may not be created', 403, 'POST', '/users', tagged('fine'), { 'x-not': 'create Note' }],
    ['a link that may not be created', 403, 'POST', '/users', tagged('fine'), { 'x-not': 'create NoteTag' }],
    ['a row outside its scope', 403, 'POST', '/users', tagged('other')],
    [
      'an owner that may not be created',
      403,
      'POST',
      '/notes',
      { text: 'x', owner: { email: 'd' } },
      { 'x-not': 'create User' }
    ],
    ['too many in all', 400, 'POST', '/users', userWith({ text: 'x', tags: Array(1000).fill({}) })]
  ])
  await t.test('a refusal leaves nothing behind', async (t) => {
    t.strictSame([await User.count(), await Note.count(), await Tag.count()], [2, 6, 3])
  })
  await t.test("three levels are stored and answered, with the join model's set", async (t) => {
    const { body } = await call('POST', '/users', tagged('fine'))
    t.hasStrict(body, { notes: [{ ownerId: body.id, tags: [{ label: 'fine', NoteTag: { weight: 5 } }] }] })
  })
  await t.test('an owner is stored first, and its write-only value is not shown', async (t) => {
    const { body, text } = await call('POST', '/notes', { text: 'x', owner: { email: 'd', password: SECRET } })
    t.equal(body.ownerId, body.owner.id)
    t.notMatch(text, SECRET)
  })
  await t.test('an empty list asks no rule', async (t) => {
    const { body } = await call('POST', '/users', { email: 'e', notes: [] }, { 'x-not': 'create Note' })
    t.strictSame(body.notes, [])
  })
})

await t.test('a polymorphic association by a key that may be null', async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const Post = sequelize.define('Post', { code: { type: D.STRING, unique: true } })
  const Remark = sequelize.define('Remark', { kind: D.STRING, about: D.STRING, text: D.STRING })
  Post.hasMany(Remark, {
    as: 'remarks',
    sourceKey: 'code',
    foreignKey: 'about',
    constraints: false,
    scope: { kind: 'post' }
  })
  await sequelize.sync()
  await Post.bulkCreate([{ code: 'a' }, { code: null }])
  const schemas = { models: { Post: { writableAssociations: ['remarks'] }, Remark: { rename: { text: 'words' } } } }
  const { call } = await serve(sequelize, { Post: { embed: ['remarks'] }, Remark: {} }, { schemas })

  await t.test('the association gives the type', async (t) => {
    const { body } = await call('POST', '/posts/1/remarks', { kind: 'video', words: 'w' })
    t.strictSame(body, { id: 1, kind: 'post', about: 'a', words: 'w' })
  })
  await testStatuses(t, call, [
    ['below a parent with no key', 409, 'POST', '/posts/2/remarks', {}],
    ['nested in a parent with no key', 409, 'POST', '/posts', { remarks: [{}] }],
    ['such a parent alone in a batch', 201, 'POST', '/posts/batch', [{ remarks: [] }, { code: 'b', remarks: [{}] }]]
  ])
})

await t.test('a set that names another parent by a second attribute on the column is refused', async (t) => {
  const sequelize = await database(t)
  const Post = sequelize.define('Post', {})
  const Remark = sequelize.define('Remark', { postId: { type: D.INTEGER, field: 'post_id' } })
  Post.hasMany(Remark, { as: 'remarks', foreignKey: 'post_id' })
  await sequelize.sync()
  await Post.bulkCreate([{}, {}])
  const { call } = await serve(sequelize, { Post: { embed: ['remarks'] }, Remark: { set: () => ({ postId: 2 }) } })
  t.equal((await call('POST', '/posts/1/remarks', {})).status, 403)
  t.equal((await call('POST', '/posts/2/remarks', {})).status, 201)
})
