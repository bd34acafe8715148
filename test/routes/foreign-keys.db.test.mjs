import { DataTypes as D, Op } from 'sequelize'
import t from 'tap'
import { serve, testStatuses } from '../support/api.mjs'
import { bareDatabase } from '../support/shelves.mjs'
import { isSeven } from '../support/versions.mjs'

const sequelize = await bareDatabase(t)
const mine = { scope: () => ({ tenant: 1 }) }
const loose = { foreignKey: 'subjectId', constraints: false }

/** The client owns post 1 and image 2, and not post 2 and image 1. Each call makes new models of the same tables. */
async function serveComments(associate, comment = {}) {
  if (isSeven) sequelize.removeAllModels()
  else for (const model of Object.values(sequelize.models)) sequelize.modelManager.removeModel(model)
  const Post = sequelize.define('Post', { tenant: D.INTEGER })
  const Image = sequelize.define('Image', { tenant: D.INTEGER })
  const Comment = sequelize.define('Comment', {
    subjectId: D.INTEGER,
    subjectType: D.STRING,
    about: D.STRING,
    approved: D.BOOLEAN,
    twin: { type: D.INTEGER, field: 'subjectId' }
  })
  associate({ Post, Image, Comment })
  return serve(sequelize, { Post: mine, Image: mine, Comment: comment })
}

const quoted = (name) => sequelize.getQueryInterface().quoteIdentifier(name)
await serveComments(({ Comment }) => Comment.removeAttribute('twin'))
await sequelize.sync()
await sequelize.models.Post.bulkCreate([{ tenant: 1 }, { tenant: 2 }])
await sequelize.models.Image.bulkCreate([{ tenant: 2 }, { tenant: 1 }])

const fromTargets =
  (postScope, imageScope) =>
  ({ Post, Image, Comment }) => {
    Post.hasMany(Comment, { ...loose, scope: postScope })
    Image.hasMany(Comment, { ...loose, scope: imageScope })
  }
function fromComment({ Post, Image, Comment }) {
  Comment.belongsTo(Post, loose)
  Comment.belongsTo(Image, loose)
}
const byType = fromTargets({ subjectType: 'post' }, { subjectType: 'image' })

await t.test('a polymorphic key is checked against the model that its type names', async (t) => {
  const declarations = [
    ['from the targets', byType],
    ['from the holder', fromComment],
    ['from both sides', (models) => [byType, fromComment].forEach((associate) => associate(models))],
    [
      'with more than the type in a scope',
      fromTargets({ subjectType: 'post', approved: true }, { subjectType: 'image' })
    ],
    [
      'with codes for types',
      fromTargets({ about: 'p', approved: true }, { about: 'i', approved: true }),
      'about',
      'p',
      'i'
    ]
  ]
  for (const [name, associate, type = 'subjectType', post = 'post', image = 'image'] of declarations) {
    await t.test(`declared ${name}`, async (t) => {
      const { call } = await serveComments(associate)
      const on = (value, subjectId) => ({ [type]: value, subjectId })
      const { id } = (await call('POST', '/comments', on(post, 1))).body
      await testStatuses(t, call, [
        ['its own post', 201, 'POST', '/comments', on(post, 1)],
        ['its own image', 201, 'POST', '/comments', [on(image, 2), on(image, 2)]],
        ["another's post", 404, 'POST', '/comments', on(post, 2)],
        ["another's image", 404, 'POST', '/comments', on(image, 1)],
        ['a post that does not exist', 404, 'POST', '/comments', on(post, 9)],
        ["another's post, with the type in capitals", 404, 'POST', '/comments', on(`${post.toUpperCase()} `, 2)],
        ['a type that names neither', 201, 'POST', '/comments', on('video', 2)],
        ['a change of the type alone', 404, 'PATCH', `/comments/${id}`, { [type]: image }],
        ['a change of the key alone', 404, 'PATCH', `/comments/${id}`, { subjectId: 2 }],
        ['a change of both', 200, 'PATCH', `/comments/${id}`, on(image, 2)]
      ])
    })
  }
})

await t.test('where no type tells the model, a key must not point at a hidden row', async (t) => {
  const scopes = {
    'a scope that is no type': { approved: true },
    'a scope with an operator': { subjectType: { [Op.like]: 'p%' } }
  }
  for (const [name, scope] of Object.entries(scopes)) {
    await t.test(name, async (t) => {
      const { call } = await serveComments(({ Post, Comment }) => Post.hasMany(Comment, { ...loose, scope }))
      const on = (subjectId) => ({ subjectType: 'post', approved: false, subjectId })
      await testStatuses(t, call, [
        ['its own row', 201, 'POST', '/comments', on(1)],
        ["another's row", 404, 'POST', '/comments', on(2)]
      ])
    })
  }
})

await t.test('two attributes on one column', async (t) => {
  const toPost = ({ Post, Comment }) => Comment.belongsTo(Post, loose)
  await t.test('are both checked', async (t) => {
    const { call } = await serveComments(toPost)
    const { id } = (await call('POST', '/comments', { subjectId: 1 })).body
    await testStatuses(t, call, [
      ['in a new row', 404, 'POST', '/comments', { twin: 2 }],
      ['beside a good value', 404, 'POST', '/comments', { subjectId: 1, twin: 2 }],
      ['in a change', 404, 'PATCH', `/comments/${id}`, { twin: 2 }]
    ])
  })
  await t.test('do not get past set', async (t) => {
    const { call } = await serveComments(toPost, { set: () => ({ subjectId: 1 }) })
    const { id } = (await call('POST', '/comments', { twin: 2 })).body
    await call('PATCH', `/comments/${id}`, { twin: 2 })
    const [row] = await sequelize.query(`SELECT ${quoted('subjectId')} FROM fss_test_comment WHERE id = ${id}`, {
      type: 'SELECT'
    })
    t.equal(row.subjectId, 1)
  })
})

await t.test('other keys', async (t) => {
  await serveComments(() => {})
  const { Post, Image } = sequelize.models
  const Label = sequelize.define('Label', {
    tenant: D.INTEGER,
    postId: { type: D.INTEGER, references: { model: Post } },
    link: {
      type: D.VIRTUAL,
      set(value) {
        this.setDataValue('postId', Number(value))
      }
    }
  })
  const Labelling = sequelize.define('Labelling', {
    id: { type: D.INTEGER, primaryKey: true, autoIncrement: true },
    subjectType: D.STRING
  })
  Label.belongsTo(Label, { as: 'parent', constraints: false })
  for (const Model of [Post, Image]) {
    const through = { model: Labelling, unique: false, scope: { subjectType: Model.name.toLowerCase() } }
    Model.belongsToMany(Label, { ...loose, through, otherKey: 'labelId' })
  }
  await sequelize.sync()
  await Label.bulkCreate([{ tenant: 1 }, { tenant: 2 }])
  const { call } = await serve(sequelize, { Post: mine, Image: mine, Label: mine, Labelling: {} })
  const labelling = (subjectType, subjectId, labelId) => ['POST', '/labellings', { subjectType, subjectId, labelId }]
  await testStatuses(t, call, [
    ['a key with references only, to its own row', 201, 'POST', '/labels', { tenant: 1, postId: 1 }],
    ["a key with references only, to another's row", 404, 'POST', '/labels', { tenant: 1, postId: 2 }],
    ['a key that a setter sets', 404, 'POST', '/labels', { tenant: 1, link: '2' }],
    ['a row that points at itself', 200, 'PATCH', '/labels/1', { parentId: 1 }],
    ['a polymorphic join row between its own rows', 201, ...labelling('image', 2, 1)],
    ["a polymorphic join row from another's row", 404, ...labelling('image', 1, 1)],
    ["a polymorphic join row to another's row", 404, ...labelling('image', 2, 2)]
  ])
})
