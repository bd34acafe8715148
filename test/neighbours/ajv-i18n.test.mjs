import localize from 'ajv-i18n'
import { httpError } from 'fastify-sequelize-schemas'
import { DatabaseError, DataTypes } from 'sequelize'
import t from 'tap'
import { appWith, blog, bodyRoute, offline, ref, SECRET } from '../support/app.mjs'

async function translating(sequelize, seen = []) {
  const app = await appWith(
    sequelize,
    {},
    {
      ajv: { customOptions: { allErrors: true } },
      schemaErrorFormatter(errors) {
        localize.de(errors)
        seen.push(...errors)
        return new Error(errors.map(({ message }) => message).join())
      }
    }
  )
  return bodyRoute(app, ref('User'))
}

for (const [payload, message] of [
  [{}, 'muss das erforderliche Attribut name enthalten'],
  [{ name: null }, 'muss sein: string'],
  [{ name: 'a', age: 'x' }, 'muss sein: integer'],
  [{ name: 'a', age: 2 ** 40 }, 'muss <= 2147483647 sein'],
  [{ name: 'a'.repeat(21) }, 'darf nicht länger als 20 Zeichen sein'],
  [{ name: '1' }, 'muss die Validierung "is" bestehen']
]) {
  await t.test(`${JSON.stringify(payload)} is refused in German`, async (t) => {
    const post = await translating(blog().sequelize)
    t.equal((await post(payload)).message, message)
  })
}

await t.test('no refusal of any type prints "undefined" or holds the value, in any language', async (t) => {
  const { ARRAY, DECIMAL, ENUM, INTEGER, RANGE } = DataTypes
  const names = 'STRING INTEGER BIGINT REAL DOUBLE BOOLEAN DATE DATEONLY TIME UUID JSONB BLOB HSTORE INET GEOMETRY'
  const types = [
    ...names.split(' ').map((name) => DataTypes[name]),
    DECIMAL(4, 2),
    ENUM('a'),
    ARRAY(INTEGER),
    RANGE(INTEGER)
  ]
  const sequelize = offline()
  sequelize.define('User', Object.fromEntries(types.map((type, index) => [`a${index}`, { type, allowNull: false }])))
  const errors = []
  const post = await translating(sequelize, errors)
  const texts = [SECRET, SECRET.repeat(50), '\0', '\ud800', '2020-01-01T00:00:00', '0000-01-01T00:00:00Z']
  const others = [undefined, null, true, 1e60, -1e60, 1e-60, 0.5, [], [2, 1], [[1], []], [{}, {}], { type: SECRET }]
  for (const value of [...texts, ...others]) {
    await post(Object.fromEntries(types.map((_, index) => [`a${index}`, value])))
  }
  t.ok(errors.length > 200, 'most are refused')
  for (const [language, translate] of Object.entries(localize)) {
    translate(errors)
    t.strictSame(
      errors.filter(({ message }) => /undefined|NaN/.test(message)),
      [],
      language
    )
  }
  t.notMatch(JSON.stringify(errors), SECRET)
})

await t.test("httpError's list can be translated", async (t) => {
  const { User } = blog(offline())
  const failures = [
    { code: '22P02', message: 'invalid input' },
    { errno: 1364, sqlState: 'HY000', message: "Field 'name' doesn't have a default value" }
  ]
  const invalid = await User.build({})
    .validate()
    .catch((error) => error)
  const errors = [invalid, ...failures.map((parent) => new DatabaseError(Object.assign(new Error(), parent)))]
  const list = errors.flatMap((error) => httpError(error).validation)
  localize.en(list)
  t.strictSame(
    list.map(({ keyword }) => keyword),
    ['is_null', 'type', 'required']
  )
  t.notMatch(list.map(({ message }) => message).join(), 'undefined')
})

await t.test(
  "a function validator that is named like one of Ajv's keywords is translated in general words",
  async (t) => {
    const names = [...String(localize.en).matchAll(/case "(\w+)"/g)].map(([, name]) => name)
    const refuse = () => {
      throw new Error('is bad')
    }
    const validate = Object.fromEntries(names.map((name) => [name, refuse]))
    const User = offline().define('User', { a: { type: DataTypes.STRING, validate } }, { validate })
    const { validation } = httpError(
      await User.build({ a: 'a' })
        .validate()
        .catch((error) => error)
    )
    t.equal(validation.length, names.length * 2)
    for (const [language, translate] of Object.entries(localize)) {
      translate(validation)
      // One language of ajv-i18n misreads Ajv's own error for this keyword too.
      const judged = validation.filter(({ keyword }) => keyword !== 'propertyNames')
      t.notMatch(judged.map(({ message }) => message).join(), /undefined|NaN/, language)
    }
    t.has(
      validation.find(({ schemaPath }) => schemaPath === '#/minLength'),
      { keyword: 'validate.minLength' }
    )
  }
)

await t.test(
  "an unknown validator that is named like one of Ajv's keywords is translated in general words",
  async (t) => {
    const sequelize = offline()
    sequelize.define('User', { name: { type: DataTypes.STRING, validate: { minLength: 3 } } })
    const post = await translating(sequelize)
    t.equal((await post({ name: 'a' })).message, 'muss die Validierung "validate.minLength" bestehen')
  }
)
