// The route against Model.create plus the database, for attributes with setters and generated values.
import assert from 'node:assert/strict'
import { createCipheriv, createHash, randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { serialize } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, ref, send } from '../support/app.mjs'
import { anyJson } from '../support/columns.mjs'
import { database } from '../support/database.mjs'
import { holds } from '../support/property.mjs'

const sequelize = await database(t)
const HIDDEN = { jsonSchema: { writeOnly: true } }

const orNull = (convert) => (value, row) => (value == null ? null : convert(value, row))
const setting = (convert, name = 'v') => ({
  set(value) {
    this.setDataValue(name, orNull(convert)(value, this))
  }
})
const getting = (convert) => ({
  get() {
    return orNull(convert)(this.getDataValue('v'), this)
  }
})

const digest = (text) => createHash('sha256').update(text).digest()
const crypt = (key, iv, data) => createCipheriv('aes-256-ctr', digest(key), iv).update(data)
function seal(text, key = 'key') {
  const iv = randomBytes(16)
  return Buffer.concat([iv, crypt(key, iv, text)])
}
const unseal = (bytes, key = 'key') => String(crypt(key, bytes.subarray(0, 16), bytes.subarray(16)))

function hashOfStrong(password) {
  if (!/\d/.test(password)) throw new Error('needs a digit')
  return digest(password).toString('hex')
}

const textOf = (letters, maxLength) => fc.string({ unit: fc.constantFrom(...letters), maxLength, size: 'max' })
const padded = (texts) => fc.tuple(textOf(' \t', 3), texts, textOf(' \n', 3)).map((parts) => parts.join(''))
const words = textOf('aB1 é', 8)
// Much of this text is also base64.
const secrets = fc.oneof(fc.base64String({ maxLength: 12 }), words)
const names = textOf('abc', 3).map((name) => `N${name}`)

/** `takes` is what the plugin asks beyond `create`: SQLite has no lengths, and Sequelize judges a hash. */
const MODELS = {
  'trimmed and in lower case': {
    v: { type: D.STRING(8), validate: { isEmail: true }, ...setting((text) => text.trim().toLowerCase()) },
    values: padded(
      fc.oneof(
        words,
        textOf('aB', 5).map((name) => `${name}@B.co`)
      )
    ),
    takes: (text) => text.trim().length <= 8
  },
  'blank text as null': {
    v: { type: D.STRING, allowNull: false, validate: { len: [2, 4] }, ...setting((text) => text.trim() || null) },
    values: padded(words)
  },
  'a list as text': {
    v: {
      type: D.TEXT,
      validate: { len: [0, 9] },
      ...setting((items) => items.join(';')),
      ...getting((text) => (text === '' ? [] : text.split(';')))
    },
    values: fc.oneof(fc.array(names, { maxLength: 4 }), words)
  },
  'JSON as text': {
    v: { type: D.TEXT, ...setting((value) => JSON.stringify(value)), ...getting((text) => JSON.parse(text)) },
    values: fc.oneof(words, fc.integer(), fc.boolean(), fc.dictionary(names, fc.array(words, { maxLength: 2 })))
  },
  cents: {
    v: {
      type: D.INTEGER,
      validate: { min: 50, max: 900 },
      ...setting((amount) => Math.round(amount * 100)),
      ...getting((cents) => cents / 100)
    },
    values: fc.oneof(
      fc.integer({ min: -100, max: 1200 }).map((cents) => cents / 100),
      fc.nat(100)
    )
  },
  'an encrypted BLOB': {
    v: { type: D.BLOB, ...setting((text) => seal(text)), ...getting((bytes) => unseal(bytes)) },
    values: secrets
  },
  'a BLOB that is trimmed, and encrypted with a key of its row': {
    // Sequelize sets a default before the values that it is given.
    others: { salt: { type: D.STRING, defaultValue: () => randomBytes(8).toString('hex'), ...HIDDEN } },
    v: {
      type: D.BLOB,
      ...setting((text, { salt }) => seal(String(text).trim(), salt)),
      ...getting((bytes, { salt }) => unseal(bytes, salt))
    },
    values: fc.oneof(secrets, padded(secrets))
  },
  'encrypted TEXT': {
    v: {
      type: D.TEXT,
      ...setting((text) => seal(text).toString('hex')),
      ...getting((hex) => unseal(Buffer.from(hex, 'hex')))
    },
    values: secrets
  },
  'a password hashed in place': {
    v: { type: D.STRING, validate: { len: [4, 99] }, ...setting((text) => digest(text).toString('hex')), ...HIDDEN },
    values: words,
    takes: (text) => text.length >= 4
  },
  'a virtual password': {
    others: { hash: { type: D.STRING, allowNull: false, ...HIDDEN } },
    v: { type: D.VIRTUAL, ...setting(hashOfStrong, 'hash'), ...HIDDEN },
    values: fc.oneof(words, fc.nat())
  },
  'a virtual full name': {
    others: { first: { type: D.STRING, allowNull: false }, last: { type: D.STRING, allowNull: false } },
    v: {
      type: D.VIRTUAL(D.STRING),
      get() {
        return `${this.first} ${this.last}`
      },
      set(name) {
        const [first, last] = name.split(' ')
        this.set({ first, last })
      }
    },
    values: fc.array(names, { maxLength: 3 }).map((parts) => parts.join(' '))
  }
}

for (const [index, [label, { v, others, values, takes = () => true }]] of Object.entries(MODELS).entries()) {
  await t.test(label, async (t) => {
    const Thing = sequelize.define('Thing', { ...others, v }, { timestamps: false, tableName: `setter${index}` })
    await Thing.sync()
    const app = await appWith(sequelize)
    const response = { 200: ref('Thing') }
    app.post('/', { schema: { body: ref('Thing'), response } }, async ({ body }) => (await Thing.create(body)).reload())
    app.patch('/:id', { schema: { body: ref('ThingUpdate'), response } }, async ({ params, body }) => {
      const row = await Thing.findByPk(params.id)
      return (await row.update(body)).reload()
    })

    /** What the application sees of a row, with what is write-only, less what differs from row to row. */
    async function held(id) {
      const row = await Thing.findByPk(id)
      return { ...row.get(), id: undefined, salt: undefined }
    }

    async function reference(value) {
      if (value !== null && !takes(value)) return undefined
      try {
        return await (await Thing.create({ v: structuredClone(value) })).reload()
      } catch {
        return undefined
      }
    }

    const sent = fc.option(values, { freq: 12 })

    await t.test('the route stores what create stores, and refuses the rest', (t) =>
      holds(t, 30, sent, async (value) => {
        const { status, body, text } = await send(app, 'POST', '/', { v: value })
        const expected = await reference(value)
        assert.equal(status, expected === undefined ? 400 : 200, text)
        if (expected === undefined) return
        assert.deepEqual(body, { ...serialize(Thing, expected), id: body.id })
        assert.deepEqual(await held(body.id), await held(expected.id))
      })
    )

    await t.test('sending back a response changes nothing', (t) =>
      holds(t, 20, sent, async (value) => {
        const { status, body } = await send(app, 'POST', '/', { v: value })
        fc.pre(status === 200)
        const before = await held(body.id)
        assert.deepEqual((await send(app, 'PATCH', `/${body.id}`, body)).body, body)
        assert.deepEqual(await held(body.id), before)
      })
    )

    await t.test('any JSON gets 200 or 400', (t) =>
      holds(t, 20, anyJson, async (value) => {
        const { status, text } = await send(app, 'POST', '/', { v: value })
        assert.ok(status === 200 || status === 400, text)
      })
    )
  })
}
