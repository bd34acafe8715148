import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { attributeSchema } from 'fastify-sequelize-schemas'
import { DataTypes as D, Sequelize } from 'sequelize'
import t from 'tap'
import { appWith, bodyRoute, offline, ref, warningLog } from '../support/app.mjs'
import { validators, words } from '../support/columns.mjs'
import { holds } from '../support/property.mjs'
import { isSeven, typeKeyOf } from '../support/versions.mjs'

const thing = (v) => offline().define('Thing', { v }, { timestamps: false })
const poster = async (Thing, serverOptions) =>
  bodyRoute(await appWith(Thing.sequelize, {}, serverOptions), ref('Thing'))

await t.test("every validator in every form gives Sequelize's verdict, on every type", async (t) => {
  const typed = fc
    .constantFrom(
      [D.TEXT, fc.oneof(words, fc.constantFrom('😀😀😀', '❤️', 'é', 'line\nb'))],
      [D.INTEGER, fc.integer({ min: -2, max: 12 })],
      [D.DOUBLE, fc.constantFrom(0, 2.5, 2.4, 99.6, -1e-7)],
      // The route hands Sequelize 7 such a number as text. Given the number, it throws.
      [D.DECIMAL, fc.constantFrom('0.00', '-1.01', 2.5, '100', isSeven ? 1e15 : 1e21)],
      [D.BIGINT, fc.constantFrom('1', 2, '-9007199254740993')],
      [D.BOOLEAN, fc.boolean()],
      [D.DATE, fc.constantFrom('2019-12-31T00:00:00Z', '2020-06-01T10:00:00+02:00')],
      [D.DATEONLY, fc.constantFrom('2019-12-31', '2020-06-01', '2021-06-01')],
      [D.ARRAY(D.TEXT), fc.array(words, { maxLength: 2 })],
      [D.JSON, fc.constantFrom({}, { toString: 1 }, [], 'a', 1)]
    )
    .chain(([type, values]) =>
      fc.tuple(
        fc.constant(type),
        validators(1, 3),
        fc.array(fc.option(values), { minLength: 1, maxLength: 10, size: 'max' })
      )
    )

  await holds(t, 400, typed, async ([type, validate, values]) => {
    const Thing = thing({ type, validate })
    const post = await poster(Thing)
    for (const v of values) {
      const expected = await Thing.build({ v })
        .validate()
        .then(
          () => 200,
          () => 400
        )
      assert.equal((await post({ v })).status, expected, JSON.stringify(v))
    }
  })
})

await t.test('the keywords shown', async (t) => {
  const rows = [
    [D.INTEGER, { min: 0, max: { args: [10], msg: 'm' } }, { minimum: 0, maximum: 10 }],
    [D.SMALLINT, { max: 1e6 }, { maximum: 32767 }],
    [D.STRING(5), { len: [0, 9], notEmpty: true }, { minLength: 1, maxLength: 5 }],
    [D.INTEGER, { isIn: [['1', 2, 'x']] }, { enum: [1, 2, null] }],
    [D.ENUM('a', 'b'), { equals: 'a' }, { enum: ['a', null] }],
    [D.STRING, { notIn: [['x']] }, { not: { enum: ['x'] } }],
    [D.STRING, { isEmail: true }, { format: 'email' }],
    [D.STRING, { isUrl: true }, { format: 'uri' }],
    [D.STRING, { isUUID: 4 }, { format: 'uuid' }],
    [D.STRING, { isIPv6: true }, { format: 'ipv6' }],
    [D.STRING, { contains: 'c++', isLowercase: true }, { pattern: 'c\\+\\+', allOf: [{ pattern: '^[^A-Z]*$' }] }],
    [D.STRING, { isAlpha: 'de-DE' }, { pattern: undefined }],
    [D.STRING, { is: ['^a/', 'gi'] }, { regexp: '/^a\\//i' }],
    [D.STRING, { is: /a.b/s }, { regexp: { pattern: 'a.b', flags: 's' } }],
    [D.STRING, { not: /x/i }, { not: { type: 'string', regexp: '/x/i' } }]
  ]
  for (const [type, validate, expected] of rows) {
    await t.test(`${typeKeyOf(type)} with ${inspect(validate, { breakLength: Infinity })}`, async (t) => {
      const schema = attributeSchema(thing({ type, validate }), 'v', { variant: 'create' })
      for (const [keyword, value] of Object.entries(expected)) t.strictSame(schema[keyword], value, keyword)
    })
  }
})

await t.test('a refusal names the property and the rule, never the value', async (t) => {
  const rows = [
    [{ type: D.STRING, validate: { isEmail: true } }, 'xyzzy', 'body/v must be an email address'],
    [{ type: D.STRING, validate: { len: [6, 8] } }, 'xyzzy', 'body/v must have 6 to 8 characters'],
    [{ type: D.STRING, validate: { notIn: [['xyzzy']] } }, 'xyzzy', 'body/v must not be one of the excluded values'],
    [{ type: D.STRING, validate: { isIn: { args: [['a']], msg: 'pick a' } } }, 'xyzzy', 'body/v pick a'],
    [{ type: D.STRING, validate: { isHexColor: true } }, 'xyzzy', 'body/v must pass the isHexColor validator'],
    [
      { type: D.STRING, allowNull: false, validate: { notNull: { msg: 'say something' } } },
      null,
      'body/v say something'
    ],
    [{ type: D.STRING, allowNull: false }, undefined, "body must have required property 'v'"]
  ]
  for (const [attribute, v, message] of rows) {
    await t.test(message, async (t) => {
      const post = await poster(thing(attribute))
      t.hasStrict(await post({ v }), { status: 400, code: 'FST_ERR_VALIDATION', message })
    })
  }
})

await t.test('function validators and isImmutable stay with Sequelize', async (t) => {
  const post = await poster(
    thing({
      type: D.STRING,
      validate: {
        isImmutable: true,
        never() {
          throw new Error('no')
        }
      }
    })
  )
  t.equal((await post({ v: 'a' })).status, 200)
})

await t.test('validators judge what a tidying setter makes of a value, as Sequelize does', async (t) => {
  const post = await poster(
    thing({
      type: D.STRING,
      validate: { isLowercase: true },
      set(value) {
        this.setDataValue('v', value.toLowerCase())
      }
    })
  )
  t.equal((await post({ v: 'A' })).status, 200)
})

await t.test('a sticky expression keeps no position between requests', async (t) => {
  const post = await poster(thing({ type: D.STRING, validate: { is: /a/y } }))
  t.equal((await post({ v: 'a' })).status, 200, 'the first match')
  t.equal((await post({ v: 'a' })).status, 200, 'the same value again')
  t.equal((await post({ v: 'ba' })).status, 400, 'a match that starts later')
})

await t.test('a validator added to Sequelize is used', async (t) => {
  Sequelize.Validator.extend('isPalindrome', (text) => text === [...text].reverse().join(''))
  const post = await poster(thing({ type: D.STRING, validate: { isPalindrome: true } }))
  t.equal((await post({ v: 'aba' })).status, 200, 'takes a palindrome')
  t.equal((await post({ v: 'ab' })).status, 400, 'refuses other text')
})

await t.test('an unknown validator', async (t) => {
  const { warnings, logger } = warningLog()
  const post = await poster(thing({ type: D.STRING, validate: { isEmial: true } }), { logger })
  const { status } = await post({ v: 'a' })
  t.equal(status, 400, 'refuses the value')
  t.match(warnings, [{ code: 'FST_SEQ_UNKNOWN_VALIDATOR', msg: /Thing\.v.*isEmial/ }], 'is reported')
})
