// Nothing here is timed: at these sizes, work that grew faster than linearly would run into the test's timeout.
import { attributeSchema } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, blog, bodyRoute, objectOf, offline, ref, responseRoute, stored } from '../support/app.mjs'

t.setTimeout(120_000)

const SIZE = 1_000_000
const JSON_TYPE = { 'content-type': 'application/json' }
const strings = ['1', '0', '9', 'a', 'A', ' ', '.', ':', "'", '\\', 'a:1 ', '1.']
  .flatMap((unit) => ['', '!'].map((end) => unit.repeat(SIZE / unit.length) + end))
  .concat(`0.${'0'.repeat(SIZE)}1`, `1.${'9'.repeat(SIZE)}`, `2024-01-01T00:00:00.${'1'.repeat(SIZE)}!`)

const attributes = {
  ...Object.fromEntries(
    [
      'STRING',
      'TEXT',
      'TSVECTOR',
      'INTEGER',
      'BIGINT',
      'DECIMAL',
      'DOUBLE',
      'UUID',
      'DATE',
      'DATEONLY',
      'TIME',
      'BLOB',
      'INET',
      'CIDR',
      'MACADDR'
    ].map((key) => [key, D[key]])
  ),
  money: D.DECIMAL(5, 2),
  ...Object.fromEntries(
    ['isAlpha', 'isAlphanumeric', 'isNumeric', 'isInt', 'isLowercase', 'isUppercase', 'notEmpty'].map((name) => [
      name,
      { type: D.TEXT, validate: { [name]: true } }
    ])
  ),
  contains: { type: D.TEXT, validate: { contains: 'aab' } },
  notContains: { type: D.TEXT, validate: { notContains: 'aab' } }
}
const Thing = offline().define('Thing', {
  ...attributes,
  json: D.JSONB,
  any: D.VIRTUAL,
  shape: D.GEOMETRY,
  span: D.RANGE(D.DECIMAL)
})
const app = await appWith(Thing.sequelize, {}, { bodyLimit: 10 * SIZE })
app.addSchema({ $id: 'Tree', ...objectOf({ thing: ref('Thing'), child: ref('Tree') }) })
const post = bodyRoute(app, ref('Thing'))
const postTree = bodyRoute(app, ref('Tree'), '/tree')

await t.test('a megabyte of text gets a short answer from every type and validator', async (t) => {
  for (const name of [...Object.keys(attributes), 'span']) {
    await t.test(name, async (t) => {
      const answers = []
      for (const text of strings) answers.push(await post({ [name]: name === 'span' ? [text, text] : text }))
      const failures = answers.filter(({ status }) => status !== 200 && status !== 400)
      const longAnswers = answers.filter(({ message = '' }) => message.length > 200)
      t.strictSame(failures, [], 'every status is 200 or 400')
      t.strictSame(longAnswers, [], 'no message is over 200 characters')
    })
  }
})

await t.test('so does every pattern that the schemas show', async (t) => {
  const patterns = Object.keys(attributes).flatMap(
    (name) => attributeSchema(Thing, name, { variant: 'create' }).pattern ?? []
  )
  t.equal(patterns.length, 12, 'twelve attributes show a pattern')
  const matched = patterns.map((pattern) => strings.filter((text) => new RegExp(pattern, 'u').test(text)).length)
  t.equal(matched.filter((count) => count > 0).length, 10, 'all but those of TIME and contains match some')
})

await t.test('deep values are refused at their limits', async (t) => {
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
  const collections = (depth) =>
    '{"type":"GeometryCollection","geometries":['.repeat(depth) +
    '{"type":"Point","coordinates":[1,2]}' +
    ']}'.repeat(depth)

  await t.test('JSON 256 deep is taken', async (t) => {
    t.equal((await post(`{"json":${nested(256)}}`, JSON_TYPE)).status, 200)
  })

  for (const name of ['json', 'any']) {
    for (const depth of [257, 200_000]) {
      await t.test(`the attribute "${name}" refuses a value ${depth} deep`, async (t) => {
        t.match(await post(`{"${name}":${nested(depth)}}`, JSON_TYPE), { status: 400, message: /more than 256 levels/ })
      })
    }
  }

  await t.test('geometry collections 16 deep are taken', async (t) => {
    t.equal((await post(`{"shape":${collections(16)}}`, JSON_TYPE)).status, 200)
  })

  await t.test('geometry collections 20,000 deep are refused', async (t) => {
    t.match(await post(`{"shape":${collections(20_000)}}`, JSON_TYPE), { status: 400, message: /more than 16 deep/ })
  })

  await t.test('a recursive schema refuses a body 50,000 deep', async (t) => {
    t.match(await postTree(`${'{"child":'.repeat(50_000)}{}${'}'.repeat(50_000)}`, JSON_TYPE), {
      status: 400,
      message: /nested too deeply/
    })
  })
})

await t.test('a circular graph of instances is a clear error, and the server lives on', async (t) => {
  const { sequelize, User, Post } = blog()
  const respond = responseRoute(await appWith(sequelize, { associations: true }), ref('User'))
  const [user, post] = [stored(User, { id: 1 }), stored(Post, { id: 2 })]
  user.dataValues.posts = [post, post, post]
  post.dataValues.author = user
  t.match(await respond(user), { status: 500, body: { code: 'FST_SEQ_TOO_DEEP', message: /circular/ } })
  t.strictSame((await respond({ id: 3 })).body, { id: 3 })
})
