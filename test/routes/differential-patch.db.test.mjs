// A PATCH of row 1 must store what `findByPk`, `set` and `save` store in row 2, whatever code the model has.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { holds } from '../support/property.mjs'

const NAMES = ['a', 'b', 'c']
const reversed = (text) => [...text].reverse().join('')
const sealed = (text, nonce) => `${nonce}:${reversed(text)}`
const opened = (text, nonce) => (text.startsWith(`${nonce}:`) ? reversed(text.replace(/^\d+:/, '')) : 'unreadable')

const storing = (change) =>
  function (value, name) {
    this.setDataValue(name, change(value, this))
  }
const showing = (change) =>
  function (name) {
    return change(this.getDataValue(name))
  }

function unlessBad(text) {
  if (text === 'bad') throw new Error('is not wanted')
  return text
}

const ACCESSORS = {
  none: {},
  trims: { set: storing((text) => text.trim()) },
  digests: { set: storing((text) => `#${text.length}`) },
  refuses: { set: storing(unlessBad) },
  'reads another': { set: storing((text, row) => `${text}/${row.getDataValue('a').length}`) },
  'counts in another': {
    set(text, name) {
      this.setDataValue(name, text)
      this.setDataValue('calls', this.getDataValue('calls') + 1)
    }
  },
  masks: { get: showing((text) => `***${text.length}`) },
  'masks and trims': { get: showing((text) => `***${text.length}`), set: storing((text) => text.trim()) },
  encodes: { get: showing(reversed), set: storing(reversed) }
}

const onEachRow = (change) => (found) => [found].flat().forEach(change)

/** Each seals `secret` with a new nonce where `isDue` says so, and opens it on every find. */
const sealing = (hook, isDue, put = (row, text) => row.set('secret', text)) => ({
  afterFind: onEachRow((row) => put(row, opened(row.secret, row.nonce))),
  [hook](row, options) {
    if (!isDue(row, options)) return
    row.nonce += 1
    row.secret = sealed(row.secret, row.nonce)
  }
})

const CIPHERS = {
  none: {},
  always: sealing('beforeUpdate', () => true),
  'in beforeSave': sealing('beforeSave', () => true),
  'where changed': sealing('beforeUpdate', (row) => row.changed('secret')),
  'where among the fields': sealing('beforeUpdate', (_row, { fields }) => fields.includes('secret')),
  'opened past set': sealing(
    'beforeUpdate',
    () => true,
    (row, text) => (row.dataValues.secret = text)
  )
}

const HOOKS = {
  tidies: ['beforeValidate', (row) => row.changed('b') && row.setDataValue('b', row.getDataValue('b').toUpperCase())],
  'notes the changes': ['beforeUpdate', (row) => (row.log = NAMES.filter((name) => row.changed(name)).join())],
  'notes the old value': ['beforeUpdate', (row) => row.changed('a') && (row.log = row.previous('a'))],
  'notes its class': ['beforeSave', (row) => (row.log = String(row.constructor === row.sequelize.models.Item))]
}

const sequelize = await database(t)
const SENT_BACK = 'sent back'

function define({ accessors, cipher, hooks }) {
  const coded = NAMES.map((name, index) => [name, { type: D.STRING, ...ACCESSORS[accessors[index]] }])
  const others = { secret: D.STRING, nonce: D.INTEGER, calls: D.INTEGER, log: D.STRING }
  const Item = sequelize.define(
    'Item',
    { ...Object.fromEntries(coded), ...others },
    { timestamps: false, version: true }
  )
  for (const [name, hook] of [...Object.entries(CIPHERS[cipher]), ...hooks.map((key) => HOOKS[key])]) {
    Item.addHook(name, hook)
  }
  return Item
}

await define({ accessors: [], cipher: 'none', hooks: [] }).sync()

async function reset() {
  await sequelize.query('DELETE FROM fss_test_item')
  const rows = [1, 2].map((id) => `(${id}, 'one', 'two', 'three', '${sealed('key', 1)}', 1, 0, 0)`)
  await sequelize.query(`INSERT INTO fss_test_item (id, a, b, c, secret, nonce, calls, version) VALUES ${rows}`)
}

/** Gives the status that the routes must answer with. A value that is sent back counts as not sent. */
async function changePlainly(Item, entries) {
  const row = await Item.findByPk(2)
  try {
    row.set(Object.fromEntries(entries))
  } catch {
    return 400
  }
  // Without a field, Sequelize would count the version up from nothing where a hook changes the row.
  await row.save(row.changed() ? {} : { fields: ['version'], defaultFields: ['version'] })
  return 200
}

const model = fc.record({
  accessors: fc.tuple(...NAMES.map(() => fc.constantFrom(...Object.keys(ACCESSORS)))),
  cipher: fc.constantFrom(...Object.keys(CIPHERS)),
  hooks: fc.subarray(Object.keys(HOOKS))
})
const entry = fc.tuple(
  fc.constantFrom(...NAMES, 'secret'),
  fc.constantFrom(SENT_BACK, ' new ', 'abcd', '12', 'bad', '')
)
const bodies = fc.array(fc.uniqueArray(entry, { selector: ([name]) => name }), { minLength: 3, maxLength: 5 })

await holds(t, 25, fc.tuple(model, bodies), async ([code, patches]) => {
  const Item = define(code)
  await reset()
  const { app, call, get } = await serve(sequelize, { Item: { operations: ['read', 'update'] } })
  try {
    for (const entries of patches) {
      const read = await get('/items/1')
      const sent = entries.map(([name, value]) => [name, value === SENT_BACK ? read[name] : value])
      const { status } = await call('PATCH', '/items/1', Object.fromEntries(sent))
      const changes = sent.filter(([name, value]) => value !== read[name])
      assert.equal(status, await changePlainly(Item, changes))

      const rows = await sequelize.query('SELECT * FROM fss_test_item ORDER BY id', { type: 'SELECT' })
      assert.deepEqual({ ...rows[0], id: 2 }, { ...rows[1] })
    }
  } finally {
    await app.close()
  }
})
