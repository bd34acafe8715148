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
