import fc from 'fast-check'
import { Sequelize } from 'sequelize'
import t from 'tap'
import { buildApi } from '../../dist/cli/api.js'
import { defineModels } from '../../dist/cli/data-model/define.js'
import { list, object, read, ref, samplesOf } from '../support/data-model.mjs'
import { holds } from '../support/property.mjs'

async function columnOf(name, property, rows = 10) {
  const samples = await samplesOf({ thing: { [name]: property } }, { rows })
  return samples.rows.get('Thing').map((row) => row[name])
}

t.test('a seed gives the same rows, and another seed others', async (t) => {
  const file = { user: { timestamps: true, name: 'string', born: 'date', friends: list(ref('user')) } }
  const first = await samplesOf(file)
  t.strictSame(await samplesOf(file), first)
  t.notSame(await samplesOf(file, { seed: 2 }), first)
})

t.test('values suit their names', async (t) => {
  const expected = [
    [/^\p{Lu}/u, 'firstName lastName city country state_region job genre category company fullName productName'],
    [/^\p{Lu}|^\d/u, 'street bookTitle description countryCode currency plate sku validate'],
    [/^[a-z]/, 'username color slug status role tag bio'],
    [/^[\d+]/, 'phone ip zip isbn version startDate'],
    [/@example\./, 'email'],
    [/^https:/, 'website'],
    [/^\S{16}$/, 'password']
  ]
  for (const [pattern, names] of expected) {
    for (const name of names.split(' ')) t.match((await columnOf(name, 'string', 1))[0], pattern, name)
  }
  t.ok((await columnOf('age', 'integer')).every((age) => age >= 18 && age <= 80))
  t.ok((await columnOf('dueAt', 'date')).every((date) => date > '2026'))
})

t.test('unique values last where believable ones run out', async (t) => {
  const cases = [
    ['status', { type: 'string' }],
    ['status', { type: 'string', maxLength: 3 }],
    ['role', { type: 'string', minLength: 30 }],
    ['email', { type: 'string', maxLength: 4 }],
    ['mail', { type: 'email', maxLength: 12 }],
    ['mail', { type: 'email', minLength: 70 }],
    ['site', { type: 'url', maxLength: 20 }],
    ['site', { type: 'url', minLength: 70 }],
    ['updated', { type: 'date', format: 'date' }],
    ['stars', { type: 'integer' }],
    ['stars', { type: 'integer', maximum: 5 }],
    ['stars', { type: 'integer', minimum: 100, maximum: 399 }],
    ['code', { type: 'string', pattern: '^(x|[yz])\\1-\\w{2}.$' }],
    ['code', { type: 'string', pattern: '^ñ[α-ω]' }]
  ]
  for (const [name, property] of cases) {
    const column = await columnOf(name, { ...property, unique: true, required: true }, 300)
    t.equal(new Set(column).size, 300, JSON.stringify(property))
  }
})

t.test('no row refers to itself', async (t) => {
  const { rows } = await samplesOf({ user: { boss: ref('user'), twin: ref('user', { unique: true }) } }, { rows: 2 })
  t.strictSame(rows.get('User'), [
    { id: 1, bossId: 2, twinId: 2 },
    { id: 2, bossId: 1, twinId: 1 }
  ])
})

t.test('rules that cannot be met are named', async (t) => {
  const { notices } = await samplesOf({
    flag: { on: { type: 'boolean', unique: true, required: true } },
    pole: {
      flag: ref('flag', { unique: true }),
      flags: list(ref('flag'), { minItems: 3 }),
      top: object({ mark: { type: 'string', pattern: '^[]$', required: true } })
    }
  })
  t.strictSame(notices.sort(), [
    'Flag has 2 sample rows, not 10',
    'Flag.on: found too few values that meet unique',
    'Pole.flagId: there are too few rows of Flag to refer to',
    'Pole.flags: has fewer links than minItems',
    'Pole.top.mark: found too few values that meet pattern',
    'Pole.top: a part of it has no value'
  ])
})

const some = (always, perhaps) =>
  fc.record({ ...always, required: fc.boolean(), ...perhaps }, { requiredKeys: Object.keys(always) })
const between = (min, max) => fc.integer({ min, max })
const unique = fc.boolean()
const names = fc.constantFrom('name', 'email', 'age', 'price', 'status', 'code', 'año', 'notes')
const { property } = fc.letrec((tie) => ({
  property: fc.oneof(
    { maxDepth: 2 },
    some({ type: fc.constantFrom('boolean', 'uuid', 'date') }, { unique }),
    some(
      { type: fc.constantFrom('string', 'email', 'url') },
      { unique, minLength: between(0, 15), maxLength: between(15, 90) }
    ),
    some(
      { type: fc.constant('string'), pattern: fc.constantFrom('^[A-Z]{2}\\d+$', '^(?=.*\\d).{8,}$', '^a\\-b', 'z$') },
      { unique }
    ),
    some({ type: fc.constant('string'), enum: fc.constant(['a', 'b', 'c']) }, { unique }),
    some(
      { type: fc.constantFrom('integer', 'number') },
      { unique, minimum: between(-50, 2000), maximum: between(2000, 2003) }
    ),
    some({ type: fc.constant('object'), properties: fc.dictionary(names, tie('property'), { maxKeys: 3 }) }),
    some(
      { type: fc.constant('array'), items: tie('property') },
      { unique, minItems: between(0, 4), maxItems: between(4, 6) }
    )
  )
}))

t.test('the samples of any model pass the schema of its route and its own validators', async (t) => {
  await holds(t, 25, fc.dictionary(names, property, { minKeys: 2, maxKeys: 6 }), async (properties) => {
    const file = { thing: object(properties) }
    const sequelize = new Sequelize({ dialect: 'postgres' })
    const resources = await defineModels(sequelize, read(file))
    const app = await buildApi({ sequelize, options: {}, resources, info: read(file).info, prefix: '/api' })
    app.post('/', { schema: { body: { $ref: 'ThingCreate#' } } }, async () => 'passed')
    const rows = (await samplesOf(file, { rows: 5 })).rows.get('Thing')
    for (const { id, ...row } of rows) {
      const { body } = await app.inject({ method: 'POST', url: '/', payload: row })
      if (body !== 'passed') throw new Error(body)
      await sequelize.model('Thing').build(row).validate()
    }
    for (const [name, { unique, type }] of Object.entries(properties)) {
      const values = rows.map((row) => row[name]).filter((value) => value !== null)
      const mustDiffer = unique && type !== 'array'
      if (mustDiffer && new Set(values).size < values.length) throw new Error(`${name} repeats a value`)
    }
    await app.close()
  })
})
