import assert from 'node:assert/strict'
import Ajv from 'ajv'
import addFormats from 'ajv-formats'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, objectOf, offline, ref, responseRoute, SECRET, stored } from '../support/app.mjs'
import { holds } from '../support/property.mjs'

const sequelize = offline()
const writeOnly = { writeOnly: true }
const Member = sequelize.define(
  'Member',
  {
    name: D.STRING,
    phone: D.STRING,
    age: D.INTEGER,
    plan: D.ENUM('free', 'paid'),
    joinedAt: D.DATE,
    listed: { type: D.BOOLEAN, jsonSchema: writeOnly },
    pin: { type: D.STRING, jsonSchema: writeOnly }
  },
  { timestamps: false }
)
const Club = sequelize.define('Club', { title: D.STRING }, { timestamps: false })
Club.belongsTo(Member, { as: 'owner' })

const views = { Brief: { include: ['id', 'name'] }, Paid: { properties: { plan: { const: 'paid' } } } }
const OPTIONS = { models: { Member: { views, rename: { joinedAt: 'joined_at' } } } }
const [FULL, BRIEF] = [ref('Member'), ref('MemberBrief')]
const TEXT = { type: 'string' }
const kim = { id: 1, name: 'Kim', phone: '555', listed: false, pin: SECRET }
const KIM = { id: 1, name: 'Kim', phone: '555' }
const KIM_BRIEF = { id: 1, name: 'Kim' }
const having = (name, schema) => ({ properties: { [name]: schema }, required: [name] })
const fullIf = (condition) => ({ if: condition, then: FULL, else: BRIEF })
const LISTED = { properties: { listed: { const: true } } }

async function answer(schema, value, server) {
  const app = await appWith(sequelize, OPTIONS, server)
  return (await responseRoute(app, schema)(value)).body
}

await t.test('the branch is the one that plain Ajv takes', async (t) => {
  const orNull = (type, rest) => ({ type: [type, 'null'], ...rest })
  const ATTRIBUTES = {
    id: { type: 'integer' },
    name: orNull('string'),
    phone: orNull('string'),
    age: orNull('integer'),
    plan: { enum: ['free', 'paid', null] },
    joined_at: orNull('string', { format: 'date-time' })
  }
  const written = ($id, properties) => ({ $id, ...objectOf(properties), required: ['id'] })
  const ajv = addFormats(new Ajv({ strict: false })).addSchema([
    written('Member', ATTRIBUTES),
    written('MemberBrief', { id: ATTRIBUTES.id, name: ATTRIBUTES.name }),
    written('MemberPaid', { ...ATTRIBUTES, plan: { ...ATTRIBUTES.plan, const: 'paid' } })
  ])
  const SHOWN = { Member: Object.keys(ATTRIBUTES), MemberBrief: ['id', 'name'], MemberPaid: Object.keys(ATTRIBUTES) }

  const pick = fc.constantFrom
  const pointer = (name, rest) => ({ ...ref(`Member#/properties/${name}`), ...rest })
  const ofProperty = pick(
    ['listed', { const: true }],
    ['listed', { type: 'boolean' }],
    ['pin', { minLength: 3, type: 'string' }],
    ['plan', { enum: ['paid', null] }],
    ['plan', pointer('plan', { const: 'free' })],
    ['age', pointer('age', { minimum: 18 })],
    ['age', { not: pointer('name') }],
    ['phone', { type: 'null' }],
    ['joined_at', { type: 'string', pattern: '^2020' }]
  )
  const { condition } = fc.letrec((tie) => {
    const several = fc.array(tie('condition'), { minLength: 1, maxLength: 2 })
    return {
      condition: fc.oneof(
        { maxDepth: 2 },
        ofProperty.chain(([name, schema]) => pick(having(name, schema), { properties: { [name]: schema } })),
        pick(FULL, ref('MemberPaid'), { minProperties: 6 }, { required: ['pin'] }, { dependencies: { pin: ['age'] } }),
        fc
          .tuple(ofProperty, pick(BRIEF, FULL))
          .map(([[name, schema], model]) => ({ ...model, ...having(name, schema) })),
        fc.record({ not: tie('condition') }),
        ...['allOf', 'anyOf', 'oneOf'].map((keyword) => fc.record({ [keyword]: several })),
        fc.record({ if: tie('condition'), then: tie('condition'), else: tie('condition') })
      )
    }
  })
  const view = pick(...Object.keys(SHOWN))
  const row = fc.record(
    {
      id: fc.constant(1),
      name: pick('Kim', null),
      phone: pick('555', null),
      age: pick(3, 40, null),
      plan: pick('free', 'paid', null),
      joinedAt: pick(new Date('2020-05-01'), new Date('2024-05-01'), null),
      listed: pick(true, false, null),
      pin: pick(SECRET, null)
    },
    { requiredKeys: ['id'], noNullPrototype: true }
  )

  // Each branch sends its own number. Two `not`s make a condition that adds no properties to the answer.
  const marked = (index, id) => ({ ...ref(id), properties: { branch: { default: index } } })
  const guarded = ([test, id], index) => ({ ...marked(index, id), not: { not: test } })
  const branch = fc.tuple(condition, view)
  const conditional = fc.tuple(condition, view, view).map(([test, ...ids]) => ({
    schema: { if: test, then: marked(0, ids[0]), else: marked(1, ids[1]) },
    tests: [test, {}],
    ids
  }))
  const union = fc.tuple(pick('anyOf', 'oneOf'), branch, branch).map(([keyword, ...given]) => {
    const branches = [...given, [{}, 'MemberBrief']]
    const tests = branches.map(guarded)
    return { schema: { [keyword]: tests }, tests, ids: branches.map(([, id]) => id) }
  })
  const PLACES = {
    root: [(schema) => schema, (value) => value],
    list: [arrayOf, (value) => [value]],
    property: [(data) => objectOf({ data }), (data) => ({ data })]
  }

  const cases = fc.tuple(
    fc.oneof(conditional, union),
    pick(...Object.keys(PLACES)),
    fc.array(row, { minLength: 8, maxLength: 8 })
  )
  await holds(t, 60, cases, async ([{ schema, tests, ids }, place, rows]) => {
    const [around, wrap] = PLACES[place]
    const respond = responseRoute(await appWith(sequelize, OPTIONS), around(schema))
    const validators = tests.map((test) => ajv.compile(test))
    for (const values of rows) {
      const { joinedAt, ...others } = values
      const json = JSON.parse(JSON.stringify({ ...others, joined_at: joinedAt }))
      const index = validators.findIndex((validate) => validate(json))
      const shown = Object.entries(json).filter(([name]) => SHOWN[ids[index]].includes(name))
      const expected = wrap({ ...Object.fromEntries(shown), branch: index })
      assert.deepEqual((await respond(wrap(values))).body, expected)
      assert.deepEqual((await respond(wrap(stored(Member, values)))).body, expected)
    }
  })
})

const brief = objectOf({ id: { type: 'integer' }, name: TEXT })
const handWritten = { type: 'object', if: LISTED, then: objectOf({ ...brief.properties, phone: TEXT }), else: brief }

for (const [label, row] of [
  ['a plain row', (values) => values],
  ['an instance', (values) => stored(Member, values)]
]) {
  await t.test(`for ${label}`, async (t) => {
    const cases = {
      'an if sees a hidden attribute': [fullIf(LISTED), kim, KIM_BRIEF],
      'an if takes then where it holds': [fullIf(LISTED), { ...kim, listed: true }, KIM],
      "an if sees a driver's 1 as true": [fullIf(LISTED), { ...kim, listed: 1 }, KIM],
      'a tag beside a model picks its branch': [{ oneOf: [{ ...FULL, ...LISTED }, BRIEF] }, kim, KIM_BRIEF],
      'a hand-written branch that holds comes before a later model': [
        { anyOf: [objectOf({ name: TEXT }, { not: LISTED }), FULL] },
        kim,
        { name: 'Kim' }
      ],
      'a branch that knows nothing of the row gives way': [{ anyOf: [objectOf({ error: TEXT }), FULL] }, kim, KIM],
      'a branch that picks by what is missing does not': [
        { anyOf: [objectOf({ error: TEXT }, { not: { required: ['plan'] } }), FULL] },
        kim,
        {}
      ],
      "another model's branch gives way": [{ anyOf: [ref('Club'), FULL] }, kim, KIM],
      'a row without a required attribute still has a branch': [{ anyOf: [TEXT, FULL] }, { name: 'a' }, { name: 'a' }],
      'additionalProperties: false beside a model refuses no hidden attribute': [
        fullIf({ ...FULL, additionalProperties: false }),
        kim,
        KIM
      ]
    }
    for (const [name, [schema, values, expected]] of Object.entries(cases)) {
      await t.test(name, async (t) => t.strictSame(await answer(schema, row(values)), expected))
    }

    await t.test('an if sees a row below it', async (t) => {
      const schema = {
        if: having('member', LISTED),
        then: objectOf({ member: FULL }),
        else: objectOf({ member: BRIEF })
      }
      t.strictSame(await answer(schema, { member: row(kim) }), { member: KIM_BRIEF })
    })

    await t.test('an open branch gives way to the model that hides something', async (t) => {
      const open = objectOf({ id: { type: 'integer' } }, { additionalProperties: true })
      const schema = { anyOf: [objectOf({ data: open }), objectOf({ data: FULL })] }
      t.strictSame(await answer(schema, { data: row(kim) }), { data: KIM })
    })

    await t.test('a hand-written if beside a model sees a hidden attribute', async (t) => {
      const schema = objectOf({ club: ref('Club'), members: arrayOf(handWritten) })
      t.strictSame(await answer(schema, { members: [row(kim)] }), { members: [KIM_BRIEF] })
    })

    await t.test('so does one in a schema that names no model, on a route that does', async (t) => {
      const app = await appWith(sequelize, OPTIONS)
      app.get('/', { schema: { response: { 200: handWritten, 201: FULL } } }, async () => row(kim))
      t.strictSame((await app.inject('/')).json(), KIM_BRIEF)
    })
  })
}

await t.test('an if sees an included row', async (t) => {
  const club = stored(Club, { id: 2, owner: kim }, ['owner'])
  const owned = (owner) => ({ ...ref('Club'), properties: { owner } })
  const expected = { id: 2, owner: KIM_BRIEF }
  t.strictSame(await answer({ if: having('owner', LISTED), then: owned(FULL), else: owned(BRIEF) }, club), expected)
  t.strictSame(await answer(owned(fullIf(LISTED)), club), expected)
  t.strictSame(await answer(owned(handWritten), club), expected)
})

await t.test('a union', async (t) => {
  const error = objectOf({ error: TEXT })
  const mapOf = (additionalProperties) => ({ type: 'object', additionalProperties })
  const cases = {
    'knows a row by its included rows': [
      [error, { ...ref('Club'), properties: { owner: BRIEF } }],
      stored(Club, { owner: kim }, ['owner']),
      { owner: KIM_BRIEF }
    ],
    "knows a row behind an object's toJSON": [[error, FULL], { toJSON: () => kim }, KIM],
    'knows a plain row in a map': [[mapOf(true), mapOf(FULL)], { a: kim }, { a: KIM }],
    'takes a Date for the format date': [
      [FULL, objectOf({ day: { ...TEXT, format: 'date' } })],
      { day: new Date(2020, 4, 1, 12) },
      { day: '2020-05-01' }
    ],
    'leaves a text beside a number attribute as it is': [
      [objectOf({ a: ref('Member#/properties/age') }), objectOf({ a: TEXT })],
      { a: '12' },
      { a: '12' }
    ]
  }
  for (const [label, [anyOf, value, expected]] of Object.entries(cases)) {
    await t.test(label, async (t) => t.strictSame(await answer({ anyOf }, value), expected))
  }
})

await t.test('an if sees what toJSON removes', async (t) => {
  const row = Object.assign(stored(Member, kim), { toJSON: () => KIM })
  t.strictSame(await answer(fullIf(LISTED), row), KIM_BRIEF)
})

await t.test('an unsaved instance is a row of its model', async (t) => {
  t.strictSame(await answer(fullIf(FULL), Member.build({ phone: '555' })), { id: null, phone: '555' })
})

await t.test('an instance is no row of another model', async (t) => {
  t.strictSame(await answer(fullIf(ref('Club')), stored(Member, kim)), KIM_BRIEF)
})

await t.test("conditions are compiled by fast-json-stringify's Ajv", async (t) => {
  const serializerOpts = {
    ajv: { formats: { short: /^.$/ }, keywords: [{ keyword: 'is', validate: (wanted, value) => value === wanted }] }
  }
  const cases = {
    'with its formats': [{ format: 'short' }, KIM_BRIEF],
    'with its keywords': [{ is: 'Ann' }, KIM_BRIEF],
    'which passes over an unknown format': [{ type: 'string', format: 'cuid' }, KIM],
    'and over an unknown keyword': [{ unheardOf: true }, KIM]
  }
  for (const [label, [name, expected]] of Object.entries(cases)) {
    await t.test(label, async (t) => {
      const server = { serializerOpts: { ajv: { ...serializerOpts.ajv, logger: false } } }
      t.strictSame(await answer(fullIf(having('name', name)), stored(Member, kim), server), expected)
    })
  }
  await t.test('whose coercion changes no row', async (t) => {
    const row = { ...kim }
    const server = { serializerOpts: { ajv: { coerceTypes: true } } }
    t.strictSame(await answer(fullIf(having('phone', { type: 'integer' })), row, server), KIM)
    t.strictSame(row, kim)
  })
})

await t.test('a list of types around a model', async (t) => {
  const list = (...type) => ({ type, items: FULL })
  const holder = (...type) => ({ type, properties: { member: FULL } })
  const row = stored(Member, kim)
  const cases = [
    [list('array', 'string'), 'all', 'all'],
    [list('array', 'string'), [row], [KIM]],
    [list('array', 'string'), new Date(0), '1970-01-01T00:00:00.000Z'],
    [list('integer', 'array', 'null'), 0, 0],
    [holder('object', 'boolean'), false, false],
    [holder('object', 'boolean'), { member: row }, { member: KIM }],
    [holder('object', 'array'), [row], [KIM]],
    [{ ...holder('object', 'array'), items: BRIEF }, [row], [KIM_BRIEF]],
    [{ ...FULL, type: ['object', 'number'] }, 1.5, 1.5]
  ]
  for (const [schema, value, expected] of cases) {
    await t.test(`${schema.type} can be ${JSON.stringify(expected)}`, async (t) => {
      t.strictSame(await answer(objectOf({ value: schema }), { value }), { value: expected })
    })
  }
})

const Account = offline().define('Account', { balance: D.DECIMAL(10, 2), hits: D.BIGINT, code: D.STRING })
const NUMERIC_CONDITIONS = [
  ['balance', { minimum: 1000 }, '1000.00', '999.99'],
  ['balance', { type: 'number', exclusiveMaximum: 0 }, '-0.01', '0.00'],
  ['balance', { type: 'integer', minimum: 1 }, '2.00', '2.50'],
  ['balance', { type: 'string', maximum: 5 }, '5.00', null],
  ['balance', { ...ref('Account#/properties/balance'), minimum: 10 }, '10.00', '9.00'],
  ['hits', { const: 1 }, '1', '2'],
  ['hits', { enum: [1, null] }, null, '2'],
  ['code', { enum: [1, 'a'] }, 'a', '1']
]

for (const [name, schema, passing, failing] of NUMERIC_CONDITIONS) {
  await t.test(`${JSON.stringify(schema)} on ${name} tells ${passing} from ${failing}`, async (t) => {
    const app = await appWith(Account.sequelize, { models: { Account: { views: { Brief: { include: ['id'] } } } } })
    const get = responseRoute(app, { if: having(name, schema), then: ref('Account'), else: ref('AccountBrief') })
    for (const asRow of [(values) => stored(Account, values), (values) => values]) {
      t.strictSame((await get(asRow({ id: 1, [name]: passing }))).body, { id: 1, [name]: passing })
      t.strictSame((await get(asRow({ id: 1, [name]: failing }))).body, { id: 1 })
    }
  })
}

await t.test('a null does not choose a view whose properties option asks for a value', async (t) => {
  const row = stored(Member, { ...kim, plan: null })
  t.strictSame(await answer({ anyOf: [ref('MemberPaid'), BRIEF] }, row), KIM_BRIEF)
})
