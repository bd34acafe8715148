// What an application declares beside its model, and what it is asked to declare.
import Ajv from 'ajv'
import { DataTypes as D, fn } from 'sequelize'
import t from 'tap'
import { appWith, bodyRoute, offline, ref, warningLog } from '../support/app.mjs'

async function thing(attributes, options = {}) {
  const sequelize = offline()
  sequelize.define('Thing', attributes, { timestamps: false })
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, { models: { Thing: options } }, { logger })
  return { app, warnings }
}

const responseSchema = async (v, keywords) =>
  (await thing({ v }, { properties: { v: keywords } })).app.getSchema('Thing').properties.v

for (const [name, type, keywords, taken, refused] of [
  ['a type', D.JSON, { type: 'object' }, {}, 1],
  ['a type with an enum', D.STRING, { type: 'string', enum: ['a'] }, 'a', 'b'],
  ['a const', D.STRING, { const: 'a' }, 'a', 'b'],
  ['a oneOf', D.JSON, { oneOf: [{ type: 'string' }, { type: 'array' }] }, [], 1],
  ['a not', D.STRING, { not: { pattern: 'b' } }, 'a', 'b'],
  ['nullable: false', D.JSON, { type: 'object', nullable: false }, {}, 1],
  ['a function', D.STRING, () => ({ type: 'integer' }), 1, 'a']
]) {
  await t.test(`${name} in properties leaves a stored null true in responses`, async (t) => {
    const validate = new Ajv({ strict: false }).compile(await responseSchema(type, keywords))
    t.strictSame([validate(null), validate(taken), validate(refused)], [true, true, false])
  })
}

await t.test('a description in properties stays on top', async (t) => {
  t.strictSame(await responseSchema(D.JSON, { const: 1, description: 'One' }), {
    anyOf: [{ const: 1 }, { type: 'null' }],
    description: 'One'
  })
})

await t.test('a schema that admits null, or a column that holds none, is left as it is', async (t) => {
  const union = { anyOf: [{ type: 'array' }, { type: 'null' }] }
  t.strictSame(await responseSchema(D.JSON, union), union)
  t.strictSame(await responseSchema({ type: D.JSON, allowNull: false }, { type: 'object' }), { type: 'object' })
})

await t.test('a type in properties keeps null out of requests', async (t) => {
  const { app } = await thing({ v: D.JSON }, { properties: { v: { type: 'object' } } })
  t.equal((await bodyRoute(app, ref('Thing'))({ v: null })).status, 400)
})

for (const [len, words] of [
  [[6, 6], 'must have exactly 6 characters'],
  [[1, 1], 'must have exactly 1 character'],
  [[0, 1], 'must have at most 1 character'],
  [[0, 0], 'must be empty'],
  [[3, 6], 'must have 3 to 6 characters']
]) {
  await t.test(`len: [${len}] ${words}`, async (t) => {
    const { app } = await thing({ v: { type: D.STRING, validate: { len } } })
    t.equal((await bodyRoute(app, ref('Thing'))({ v: 'ab' })).message, `body/v ${words}`)
  })
}

const isStrong = (text) => /^(?=.*\d).{8,16}$/.test(text) && !text.includes('/')

function throwing(text) {
  if (!isStrong(text)) throw new Error('is weak')
  this.setDataValue('hash', `hash of ${text}`)
}

function returning(text) {
  if (isStrong(text)) this.setDataValue('hash', `hash of ${text}`)
}

async function late(text) {
  this.setDataValue('hash', `hash of ${text}`)
}

function inSql(text) {
  this.setDataValue('password', fn('crypt', text))
}

async function account(set, { password, hash, options } = {}) {
  const attributes = {
    hash: { type: D.STRING, jsonSchema: { writeOnly: true, ...hash } },
    password: { type: D.VIRTUAL(D.STRING), jsonSchema: { writeOnly: true, ...password }, set }
  }
  const { app, warnings } = await thing(attributes, options)
  return { warnings, inputs: Object.keys(app.getSchema('ThingCreate').properties) }
}

for (const set of [throwing, returning, late]) {
  await t.test(`a ${set.name} setter that takes no sample is warned of, with what to declare`, async (t) => {
    const { warnings } = await account(set)
    t.equal(warnings.length, 1)
    t.match(warnings[0], { code: 'FST_SEQ_SETTER_UNKNOWN', msg: /Thing\.password .*"hash".*examples.*readOnly/ })
  })
}

for (const [name, declared, inputs] of [
  ['an example', { password: { examples: ['secret12'] } }, ['password']],
  ['the readOnly option', { options: { readOnly: ['hash'] } }, ['password']],
  ['exclude', { options: { exclude: ['hash'] } }, ['password']],
  ['readOnly: false', { hash: { readOnly: false } }, ['hash', 'password']]
]) {
  await t.test(`${name} ends that warning`, async (t) => {
    t.strictSame(await account(throwing, declared), { warnings: [], inputs })
  })
}

await t.test('a setter that stores SQL has shown what it fills', async (t) => {
  t.strictSame((await account(inSql)).warnings, [])
})

await t.test('a choosy setter is not warned of where there is no other write-only input', async (t) => {
  const password = { type: D.STRING, jsonSchema: { writeOnly: true }, set: throwing }
  t.strictSame((await thing({ password, name: D.STRING })).warnings, [])
})
