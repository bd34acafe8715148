import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { serialize } from 'fastify-sequelize-schemas'
import { DataTypes as D, fn, Model } from 'sequelize'
import t from 'tap'
import { blog, offline, SECRET, stored } from '../support/app.mjs'
import { holds } from '../support/property.mjs'
import { isSeven, typeKeyOf } from '../support/versions.mjs'

/** What a response should hold for a value that toJSON() gave. */
function wireForm(value, { kind, getter }) {
  if (value === null || getter) return value
  if (kind === 'blob') return value.toString('base64')
  if (kind === 'bigint') return String(value)
  return value
}

await t.test('writers agree with a plain reference over toJSON()', async (t) => {
  const text = fc.string({ unit: fc.constantFrom('a', '"', '\\', '\n', '\u2028', '😀', '\ud800', '\0') })
  const KINDS = {
    text: [D.TEXT, text],
    integer: [D.INTEGER, fc.integer()],
    bigint: [D.BIGINT, fc.oneof(fc.bigInt().map(String), fc.integer())],
    double: [D.DOUBLE, fc.double({ noNaN: true, noDefaultInfinity: true })],
    boolean: [D.BOOLEAN, fc.boolean()],
    date: [D.DATE, fc.date({ noInvalidDate: true })],
    blob: [D.BLOB, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
    json: [D.JSONB, fc.jsonValue({ maxDepth: 2 })]
  }
  const names = fc.constantFrom(
    'a',
    'b c',
    'q"uote',
    "it's",
    'back\\slash',
    'naïve',
    // Sequelize 7 lets no name begin with `$`, and takes an inherited `valueOf` for a value.
    // eslint-disable-next-line no-template-curly-in-string -- a name that would break generated code
    ...(isSeven ? ['a${x}'] : ['${x}', '$ref', 'valueOf']),
    '*/',
    'type',
    'line\u2028'
  )
  const attribute = fc.constantFrom(...Object.keys(KINDS)).chain((kind) =>
    fc.record({
      name: names,
      kind: fc.constant(kind),
      value: fc.oneof({ weight: 4, arbitrary: KINDS[kind][1] }, fc.constantFrom(null, undefined)),
      hidden: fc.boolean(),
      getter: fc.boolean()
    })
  )
  const cases = fc.record({
    attributes: fc.uniqueArray(attribute, { selector: ({ name }) => name }),
    overridden: fc.boolean(),
    // Sequelize 7's toJSON() skips the getter of a value that a built row lacks. A response has it, as on 6.
    selected: isSeven ? fc.constant(true) : fc.boolean(),
    plain: fc.boolean()
  })

  await holds(t, 500, cases, async ({ attributes, overridden, selected, plain }) => {
    const Thing = offline().define(
      'Thing',
      Object.fromEntries(
        attributes.map(({ name, kind, hidden, getter }) => [
          name,
          {
            type: KINDS[kind][0],
            jsonSchema: { writeOnly: hidden },
            ...(getter && {
              get() {
                return [name.length]
              }
            })
          }
        ])
      ),
      { timestamps: false }
    )
    if (overridden) {
      Thing.prototype.toJSON = function () {
        const { a, ...rest } = Model.prototype.toJSON.call(this)
        return { ...rest, extra: 1 }
      }
    }
    const loaded = attributes.filter(({ value }) => value !== undefined)
    const row = Thing.build(
      {},
      { raw: true, isNewRecord: false, attributes: selected ? loaded.map(({ name }) => name) : undefined }
    )
    row.dataValues = Object.fromEntries(loaded.map(({ name, value }) => [name, value]))

    const json = row.toJSON()
    const expected = attributes
      .filter(({ name, hidden }) => !hidden && Object.hasOwn(json, name))
      .map((attribute) => [attribute.name, wireForm(json[attribute.name], attribute)])
    assert.deepEqual(serialize(Thing, plain ? json : row), JSON.parse(JSON.stringify(Object.fromEntries(expected))))
  })
})

await t.test('the wire form of values that drivers and unsaved instances hold in other forms', async (t) => {
  const bounds = (lower, upper) => [
    { value: lower, inclusive: lower !== null },
    { value: upper, inclusive: false }
  ]
  const rows = [
    [D.DOUBLE, NaN, 'NaN'],
    [D.DOUBLE, -Infinity, '-Infinity'],
    [D.DECIMAL(5, 2), 'NaN', 'NaN'],
    [D.DECIMAL(5, 2), 19.9, '19.90'],
    [D.DECIMAL(5, 2), '-9.995', '-10.00'],
    [D.DECIMAL, 1e-7, '0.0000001'],
    [D.BIGINT, 2n ** 60n, '1152921504606846976'],
    [D.INTEGER, '3', 3],
    [D.DATE, Infinity, 'infinity'],
    [D.DATE, '2024-03-01 10:00:00.000 +02:00', '2024-03-01T08:00:00.000Z'],
    [D.DATE, fn('now'), undefined],
    [D.DATEONLY, -Infinity, '-infinity'],
    [D.BOOLEAN, 0, false],
    [D.RANGE(D.INTEGER), [null, 5], bounds(null, 5)],
    [D.RANGE(D.DATE), [new Date(0), Infinity], bounds('1970-01-01T00:00:00.000Z', 'infinity')],
    [D.ARRAY(D.BIGINT), [1, null], ['1', null]]
  ]
  for (const [type, v, expected] of rows) {
    await t.test(`${typeKeyOf(type)} ${inspect(v, { breakLength: Infinity })}`, async (t) => {
      const Thing = offline().define('Thing', { v: type })
      t.strictSame(serialize(Thing, { v }).v, expected)
    })
  }
})

await t.test('associations', async (t) => {
  const { User, Post, PostTag } = blog()
  const options = { associations: true }
  const user = {
    id: 1,
    password: SECRET,
    profile: null,
    mentor: { id: 2, password: SECRET },
    posts: [{ id: 3, tags: [{ id: 4, PostTag: { weight: 5 } }] }]
  }
  const expected = {
    id: 1,
    profile: null,
    mentor: { id: 2 },
    posts: [{ id: 3, tags: [{ id: 4, PostTag: { weight: 5 } }] }]
  }
  const storedUser = (Model) => stored(Model, user, ['profile', 'mentor', { association: 'posts', include: ['tags'] }])
  const instance = storedUser(User)

  await t.test('all four kinds and the join row are written from an instance', async (t) => {
    t.ok(instance.posts[0].tags[0].PostTag instanceof PostTag, 'the join row is an instance too')
    t.strictSame(serialize(User, instance, options), expected)
  })

  await t.test('they are written from plain objects', async (t) => {
    t.strictSame(serialize(User, [user], options), [expected])
  })

  await t.test('they are off unless asked for', async (t) => {
    t.strictSame(serialize(User, instance), { id: 1 })
  })

  await t.test('the nulls of a raw, nested row mean no associated row', async (t) => {
    const row = { id: 1, author: { id: null, name: null }, tags: { id: null } }
    t.strictSame(serialize(Post, row, options), { id: 1, author: null, tags: [] })
  })

  await t.test("an included row's toJSON is obeyed, even one set after the first use", async (t) => {
    const { User, Tag } = blog()
    const instance = storedUser(User)
    serialize(User, instance, options)
    Tag.prototype.toJSON = () => ({ label: 'from toJSON' })
    t.equal(serialize(User, instance, options).posts[0].tags[0].label, 'from toJSON')
  })
})

await t.test('null is written as null', async (t) => {
  t.equal(serialize(blog().User, null), null)
})

await t.test('an instance inside a getter hides what its model hides', async (t) => {
  const { sequelize, User } = blog()
  const Note = sequelize.define('Note', {
    people: { type: D.VIRTUAL, get: () => ({ all: [stored(User, { id: 1, password: SECRET })] }) }
  })
  t.strictSame(serialize(Note, stored(Note, {})), { people: { all: [{ id: 1 }] } })
})

await t.test('an overridden get is obeyed', async (t) => {
  const Thing = offline().define('Thing', { v: D.STRING })
  Thing.prototype.get = () => ({ v: 'from get' })
  t.strictSame(serialize(Thing, stored(Thing, { v: 'a' })), { v: 'from get' })
})

await t.test("a toJSON patched onto Sequelize's own Model is obeyed", async (t) => {
  const { toJSON } = Model.prototype
  t.teardown(() => {
    Model.prototype.toJSON = toJSON
  })
  Model.prototype.toJSON = () => ({ v: 'patched' })
  const Other = offline().define('Other', { v: D.STRING })
  t.strictSame(serialize(Other, stored(Other, { v: 'a' })), { v: 'patched' })
})

await t.test("a subclass's own getters are obeyed", async (t) => {
  const Base = offline().define('Base', { v: D.STRING })
  const Masked = class extends Base {}.init(
    { v: { type: D.STRING, get: () => '***' } },
    { sequelize: Base.sequelize, modelName: 'Masked' }
  )
  t.strictSame(serialize(Base, stored(Masked, { v: 'a' })), { v: '***' })
})

await t.test('a value that is no row is an error', async (t) => {
  t.throws(() => serialize(blog().User, [[{ id: 1 }]]), {
    code: 'FST_SEQ_UNWRITABLE',
    message: /a row of User, but got an array/
  })
})
