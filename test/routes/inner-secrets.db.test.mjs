// A client cannot read a secret inside a JSON value, so a change that lacks it must not erase it.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { arrayOf, objectOf } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const [text, secret] = [{ type: 'string' }, { type: 'string', nullable: true, writeOnly: true }]
const login = objectOf({ host: text, token: secret })
const pair = { type: 'array', items: [text, secret], minItems: 1, additionalItems: false }
const schema = objectOf({ name: text, main: login, others: arrayOf(login), pair })

const [a, b] = [
  { host: 'a', token: 'A' },
  { host: 'b', token: 'B' }
]
const STORED = { name: 'x', main: a, others: [a, b], pair: ['user', 'P'] }

const sequelize = await database(t)
const Site = sequelize.define('Site', { setup: { type: D.JSON, jsonSchema: { schema } } }, { timestamps: false })
await sequelize.sync()
const { call, get } = await serve(sequelize, { Site: { operations: ['read', 'update', 'replace', 'updateMany'] } })

/** What is stored once `change` has made a body of what was read. */
async function storedAfter(change, method = 'PATCH', urlOf = (id) => `/sites/${id}`) {
  const site = await Site.create({ setup: STORED })
  const { setup } = await get(`/sites/${site.id}`)
  const { status, text } = await call(method, urlOf(site.id), { setup: change(setup) })
  return status === 200 ? (await site.reload()).setup : text
}

for (const [name, ...request] of [['PATCH'], ['PUT', 'PUT'], ['PATCH by filter', 'PATCH', (id) => `/sites?id=${id}`]]) {
  await t.test(`${name} of what was read changes nothing`, async (t) => {
    t.strictSame(await storedAfter((read) => read, ...request), STORED)
  })
}

const hosts = (...names) => names.map((host) => ({ host }))

for (const [name, sent, expected] of [
  ['a change beside a secret keeps it', { main: { host: 'c' } }, { main: { host: 'c', token: 'A' } }],
  ['a secret that is sent replaces it', { main: { host: 'a', token: 'N' } }, { main: { host: 'a', token: 'N' } }],
  ['null clears it', { main: { host: 'a', token: null } }, { main: { host: 'a', token: null } }],
  ['items that move take theirs along', { others: hosts('b', 'a') }, { others: [b, a] }],
  ['an item that stays keeps its own', { others: hosts('b') }, { others: [b] }],
  ['a new item gets none', { others: hosts('c', 'a', 'b') }, { others: [{ host: 'c' }, a, b] }],
  ['an item that changes in its place keeps it', { others: hosts('a', 'c') }, { others: [a, { ...b, host: 'c' }] }],
  ['a secret item stays behind one that changes', { pair: ['other'] }, { pair: ['other', 'P'] }]
]) {
  await t.test(name, async (t) => {
    t.strictSame(await storedAfter((read) => ({ ...read, ...sent })), { ...STORED, ...expected })
  })
}

await t.test('it goes with the object around it', async (t) => {
  t.strictSame(await storedAfter(() => ({ name: 'y' })), { name: 'y' })
})

/** What is stored once `sent` has been sent over `stored`. */
async function changed(t, { schema, definition, prepare }, stored, sent) {
  const sequelize = await database(t)
  const Box = sequelize.define('Box', { held: { type: D.JSON, jsonSchema: { schema }, ...definition } })
  await sequelize.sync()
  await Box.create({ held: stored })
  prepare?.(Box)
  const { call } = await serve(sequelize, { Box: {} })
  const { status, text } = await call('PATCH', '/boxes/1', { held: sent })
  return status === 200 ? (await Box.findOne()).getDataValue('held') : text
}

const tupleOf = (...items) => ({ schema: { type: 'array', items, minItems: 2, additionalItems: false } })
const withTwoSecrets = { schema: arrayOf(objectOf({ host: text, token: secret, key: secret })) }

for (const [name, setup, stored, sent, expected] of [
  [
    'a secret item does not move to a place that is shown',
    tupleOf(secret, { ...text, nullable: true }),
    ['P', 'user'],
    ['user', null],
    ['user', null]
  ],
  ['a secret item stays under its null', tupleOf(secret, text), ['P', 'user'], [null, 'other'], ['P', 'other']],
  [
    'a secret property does not move to an item that would show it',
    tupleOf(login, objectOf({ host: text })),
    [a, { host: 'b' }],
    hosts('b', 'a'),
    [{ host: 'b', token: 'A' }, { host: 'a' }]
  ],
  [
    "an item that moves with one new secret keeps its other one, and gets no other item's",
    withTwoSecrets,
    [a, b],
    [{ host: 'b', key: 'N' }, { host: 'c' }],
    [{ ...b, key: 'N' }, { host: 'c' }]
  ],
  [
    'a new item that shows the same as an old one does not take its secret',
    withTwoSecrets,
    [a],
    [{ host: 'a', key: 'N' }, { host: 'a' }],
    [{ host: 'a', key: 'N' }, a]
  ],
  [
    'a secret that a getter masks is kept as it is stored',
    {
      schema: login,
      definition: {
        get() {
          return { ...this.getDataValue('held'), token: '***' }
        }
      }
    },
    a,
    { host: 'c' },
    { ...a, host: 'c' }
  ],
  [
    'a mask of toJSON beside a secret is not stored',
    {
      schema: login,
      prepare(Box) {
        Box.prototype.toJSON = function () {
          return { ...this.get(), held: { ...this.held, host: '***' } }
        }
      }
    },
    a,
    { host: '***' },
    a
  ],
  [
    'a value on which the getter fails can be replaced',
    {
      schema: login,
      definition: {
        get() {
          return { host: this.getDataValue('held').host.trim() }
        },
        set(value) {
          this.setDataValue('held', value)
        }
      }
    },
    {},
    a,
    a
  ]
]) {
  await t.test(name, async (t) => t.strictSame(await changed(t, setup, stored, sent), expected))
}

await t.test('a long list in another order does not hold up the server', async (t) => {
  const stored = Array.from({ length: 15_000 }, (_, index) => ({ host: `${index}`, token: `T${index}` }))
  const sent = stored.map(({ host }) => ({ host })).reverse()
  const before = process.cpuUsage()
  const kept = await changed(t, { schema: arrayOf(login) }, stored, sent)
  t.equal(JSON.stringify(kept.map(({ token }) => token)), JSON.stringify(stored.map(({ token }) => token).reverse()))
  t.ok(process.cpuUsage(before).user < 10_000_000, 'in less than 10 s of processor time')
})
