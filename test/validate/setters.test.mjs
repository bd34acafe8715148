import { createCipheriv } from 'node:crypto'
import { DataTypes as D, fn } from 'sequelize'
import t from 'tap'
import { appWith, bodyRoute, objectOf, offline, ref, send } from '../support/app.mjs'

const setting = (convert, name = 'v') => ({
  set(value) {
    this.setDataValue(name, convert.call(this, value))
  }
})
const getting = (convert) => ({
  get() {
    return convert(this.getDataValue('v'))
  }
})
const HIDDEN = { jsonSchema: { writeOnly: true } }

async function thing(attributes, options, id = 'Thing') {
  const sequelize = offline()
  const Thing = sequelize.define('Thing', attributes, { timestamps: false })
  const app = await appWith(sequelize, options)
  return { app, Thing, post: bodyRoute(app, ref(id)) }
}

/** Each row is a name, the value sent, and what the handler gets or the pattern of the refusal. */
async function judges(t, attribute, rows, options) {
  const { post } = await thing({ v: attribute }, options)
  for (const [name, v, expected = v] of rows) {
    await t.test(name, async (t) => {
      const { status, message, received } = await post({ v })
      if (expected instanceof RegExp) t.match({ status, message }, { status: 400, message: expected })
      else t.strictSame(received, { v: expected }, message)
    })
  }
}

const trimmed = setting((text) => text.trim())

await t.test('a setter that tidies', (t) =>
  judges(t, { type: D.STRING(6), validate: { isEmail: true }, ...trimmed }, [
    ['takes what it makes right, and the handler gets it as sent', ' a@b.co '],
    ['refuses what is still wrong, for that reason', '      a ', /must be an email/],
    ['refuses what is still too long', ' ab@b.co ', /at most 6/],
    ['refuses another type', ['a@b.co'], /must be a string/],
    ['refuses a null that makes it throw', null, /its setter takes$/]
  ])
)

await t.test('a setter that makes null of blank text', (t) =>
  judges(t, { type: D.INTEGER, ...setting((value) => (value.length === 0 ? null : value)) }, [['takes blank text', '']])
)

await t.test('a setter that fills in for null', (t) =>
  judges(t, { type: D.STRING, allowNull: false, ...setting((text) => text ?? 'none') }, [['takes null', null]])
)

await t.test('a setter that stores an invalid date', (t) =>
  judges(t, { type: D.DATE, ...setting((value) => new Date(value)) }, [
    ['takes a day', '2030-01-02'],
    ['refuses words', 'soon', /must be/]
  ])
)

await t.test('a setter that hashes', (t) =>
  judges(t, { type: D.STRING, validate: { len: [8, 99] }, ...setting((text) => `hash of ${text}`) }, [
    ['leaves the length to the password', 'short', /8 to 99/]
  ])
)

await t.test('a setter that throws on purpose', (t) => {
  const strict = setting((text) => {
    throw new Error(text === 'quoted' ? `${text} is bad` : 'must be polite')
  })
  return judges(t, { type: D.STRING, ...strict }, [
    ['gives its reason', 'rude', /setter takes: must be polite/],
    ['does not repeat the value', 'quoted', /setter takes$/]
  ])
})

await t.test('a setter that stores SQL', (t) =>
  judges(t, { type: D.STRING(2), ...setting((text) => fn('trim', text)) }, [['is judged as sent', ' a ', /at most 2/]])
)

await t.test("the user's own keywords", (t) =>
  judges(
    t,
    { type: D.STRING, ...trimmed },
    [
      ['judge the tidied value', ' a '],
      ['and still refuse', ' b ', /pattern/]
    ],
    {
      properties: { v: { pattern: '^a$' } }
    }
  )
)

const list = {
  type: D.STRING(5),
  ...setting((items) => items.sort().join(';')),
  ...getting((text) => text?.split(';'))
}

await t.test('a list kept as text', (t) =>
  judges(t, list, [
    ['takes a list', ['a', 'b']],
    ['refuses one whose text is too long', ['abc', 'def'], /at most 5/],
    ['refuses one that would read back as another', ['a;b'], /must be a string/],
    ['refuses text, on which the setter throws', 'a', /its setter takes/]
  ])
)

await t.test('a list with a schema of its own', (t) =>
  judges(t, { ...list, validate: { notContains: ',' }, jsonSchema: { schema: { type: 'array', maxItems: 2 } } }, [
    ['leaves the validators to the stored text', ['a', 'b']],
    ['obeys that schema', ['a', 'b', 'c'], /more than 2 items/]
  ])
)

const sealed = {
  type: D.BLOB,
  ...setting((text) => Buffer.from(text).reverse()),
  ...getting((bytes) => String(Buffer.from(bytes).reverse()))
}

await t.test('the form that reads back as sent', async (t) => {
  await judges(t, sealed, [
    ['is text for an encrypted BLOB, even where it is base64', 'abcd'],
    ['and where it is not', 'a b']
  ])
  await judges(t, { type: D.BLOB, ...setting((bytes) => bytes), ...getting((bytes) => bytes) }, [
    ['is a Buffer for a plain one', 'abcd', Buffer.from('abcd', 'base64')]
  ])
  await judges(t, { type: D.BIGINT, ...setting((date) => date.getTime()), ...getting((time) => new Date(time)) }, [
    ['is a Date for a time kept as a number', new Date(5).toISOString(), new Date(5)]
  ])
  await judges(t, { type: D.TEXT, ...setting(JSON.stringify), ...getting(JSON.parse) }, [
    ['is a number for JSON kept as text', 5]
  ])
})

await t.test('a write-only attribute', async (t) => {
  await judges(t, { type: D.STRING(3), ...trimmed, ...HIDDEN }, [
    ['is judged as sent', ' abc ', /at most 3/],
    ['refuses a null that its setter cannot take', null, /its setter takes/]
  ])
  await judges(t, { ...sealed, validate: { len: [4, 9] }, ...HIDDEN }, [
    ['reaches the setter of an encrypted BLOB as text', 'abcd'],
    ['and is still judged by its own length', 'a', /4 to 9/]
  ])
})

await t.test('a trial', async (t) => {
  await t.test("leaves the handler's value alone", async (t) => {
    const { post } = await thing({ v: { type: D.JSON, ...setting((value) => value.items.sort()) } })
    t.strictSame((await post({ v: { items: [2, 1] } })).received, { v: { items: [2, 1] } })
  })
  const padded = setting(function (text) {
    return text.trim().padStart(this.width.length, '0')
  })
  await t.test("sees the request's other values", async (t) => {
    const { post } = await thing({ width: D.STRING, v: { type: D.STRING, validate: { len: [3, 3] }, ...padded } })
    t.equal((await post({ width: '...', v: '1' })).status, 200)
  })
  await t.test('refuses nothing for lack of a stored value', async (t) => {
    const { post } = await thing({ width: D.STRING, v: { type: D.STRING, ...padded } })
    t.equal((await post({ v: '1' })).status, 200)
  })
  await t.test('runs no hook, validator, default or query', async (t) => {
    const calls = []
    const saving = setting(function (text) {
      this.save()
      return text
    })
    const { post, Thing } = await thing({
      made: { type: D.STRING, defaultValue: () => calls.push('default') },
      v: { type: D.STRING, validate: { own: () => calls.push('validator') }, ...saving }
    })
    Thing.beforeValidate(() => calls.push('hook'))
    await post({ v: 'a' })
    t.strictSame(calls, [])
  })
  await t.test('is not made of an async setter', async (t) => {
    let calls = 0
    const { post } = await thing({ v: { type: D.STRING, set: async () => calls++ } })
    await post({ v: 'a' })
    t.equal(calls, 0)
  })
  await t.test('is not made for a query string', async (t) => {
    const { app } = await thing({ v: { type: D.STRING(1), ...trimmed } })
    app.get('/', { schema: { querystring: objectOf({ v: ref('Thing#/properties/v') }) } }, async () => ({}))
    t.equal((await send(app, 'GET', '/?v=+a')).status, 400)
  })
})

await t.test('a setter that needs the real row refuses nothing', async (t) => {
  const demand = (holds) => {
    if (!holds) throw new Error('not now')
  }
  const needs = {
    'its own stored value': (row) => demand(row.getDataValue('v') === 'draft'),
    'a previous value': (row) => demand(row.previous('v') === 'draft'),
    'whether the row is new': (row) => demand(!row.isNewRecord),
    'an included row': (row) => row.owner.name,
    'a value that differs from its default': (row) => demand(row.currency === 'USD'),
    'what another setter stores': (row) => row.getDataValue('tags').split(';'),
    'a Date': (row) => row.at.getTime(),
    'a Buffer': (row) => row.bytes.readUInt8()
  }
  const others = {
    currency: { type: D.STRING, defaultValue: 'JPY' },
    tags: { type: D.JSON, ...setting((items) => items.join(';'), 'tags') },
    at: D.DATE,
    bytes: D.BLOB
  }
  for (const [name, need] of Object.entries(needs)) {
    await t.test(name, async (t) => {
      function set() {
        need(this)
      }
      const { post } = await thing({ ...others, v: { type: D.STRING, set } })
      t.equal((await post({ tags: ['a'], at: '2030-01-02T00:00:00Z', bytes: 'abcd', v: 'a' })).status, 200)
    })
  }
})

await t.test("a setter that throws because of the request's other values is a 400", async (t) => {
  function set(high) {
    if (high < this.low) throw new Error('must not be below low')
  }
  const { post } = await thing({ low: D.INTEGER, v: { type: D.INTEGER, set } })
  t.match(await post({ low: 2, v: 1 }), { status: 400, message: /below low/ })
})

await t.test('an encrypted BLOB gets text', async (t) => {
  await t.test('where its key is stored in the row', async (t) => {
    const crypt = (iv, data) => createCipheriv('aes-256-ctr', Buffer.alloc(32), Buffer.from(iv, 'hex')).update(data)
    const v = {
      type: D.BLOB,
      set(text) {
        this.setDataValue('v', crypt(this.iv, text))
      },
      get() {
        return String(crypt(this.iv, this.getDataValue('v')))
      }
    }
    const { post } = await thing({ iv: { type: D.STRING, ...HIDDEN }, v })
    t.strictSame((await post({ v: 'abcd' })).received, { v: 'abcd' })
  })
  const shouting = { ...sealed, ...setting((text) => Buffer.from(String(text).toUpperCase()).reverse()) }
  await judges(t, shouting, [['where its setter also tidies', 'abcd']])
  await t.test('and is not described as base64 where it is write-only', async (t) => {
    const { app } = await thing({ v: { ...sealed, ...HIDDEN } })
    t.strictSame(app.getSchema('ThingCreate').properties.v, { writeOnly: true })
  })
})

await t.test('a BLOB whose setter cannot be tried gets bytes', (t) =>
  judges(t, { ...sealed, set: async () => {} }, [
    ['for base64', 'abcd', Buffer.from('abcd', 'base64')],
    ['and nothing for a number', 5, /base64/]
  ])
)

await t.test('a setter that passes a value on', async (t) => {
  const same = setting((value) => value)
  const both = { ...same, ...getting((value) => value) }
  await judges(t, { type: D.DATE, ...same }, [['lets no impossible day through', '2030-04-31T00:00:00Z', /must be/]])
  await judges(t, { type: D.DATE, ...both }, [
    ['nor does it with a getter', '2030-04-31T00:00:00Z', /must be/],
    ['gets a Date for any offset', '2030-01-02T01:00:00+01:00', new Date('2030-01-02')]
  ])
  await judges(t, { type: D.BLOB, ...same, ...getting(() => '/files/1') }, [
    ['gets bytes where the getter links to them', 'abcd', Buffer.from('abcd', 'base64')]
  ])
  await judges(t, { type: D.BLOB, ...both }, [['lets no text through as bytes', 'a b', /base64/]])
  await judges(t, { type: D.BLOB, ...same, ...getting((bytes) => bytes.toString('hex')) }, [
    ['gets bytes where the getter encodes them', 'abcd', Buffer.from('abcd', 'base64')]
  ])
})

await t.test('a write-only setter', async (t) => {
  const choosy = setting((text) => {
    if (text.length < 8) throw new Error('is too weak')
    return text
  })
  await judges(t, { type: D.STRING, ...choosy, ...HIDDEN }, [
    ['that refuses a weak password gives a 400', 'abc', /weak/]
  ])
  await judges(t, { type: D.VIRTUAL, ...trimmed, ...HIDDEN }, [['that needs text refuses a number', 5, /its setter/]])
  await t.test('that takes any text does not hash a password a second time', async (t) => {
    const hashed = []
    const { post } = await thing({ v: { type: D.STRING, ...setting((text) => hashed.push(text)), ...HIDDEN } })
    await post({ v: 'hunter2' })
    t.notOk(hashed.includes('hunter2'))
  })
})

await t.test('a getter and a setter leave a body untyped in the schemas', async (t) => {
  const { app } = await thing({ v: list })
  t.strictSame(app.getSchema('ThingCreate').properties.v, {})
})

await t.test('an attribute that a setter fills', async (t) => {
  const password = { type: D.VIRTUAL(D.STRING), ...HIDDEN, ...setting((text) => `#${text}`, 'hash') }
  const hash = { type: D.STRING, allowNull: false, ...HIDDEN }
  await t.test('is no input where it is write-only', async (t) => {
    const { post } = await thing({ hash, password })
    t.strictSame((await post({ password: 'p', hash: 'mine' })).received, { password: 'p' })
  })
  await t.test('makes the other one required', async (t) => {
    const { post } = await thing({ hash, password })
    t.match((await post({ hash: 'mine' })).message, /required property 'password'/)
  })
  await t.test('stays no input in a view that shows it', async (t) => {
    const { app } = await thing({ hash, password }, { views: { Admin: { writeOnly: false } } })
    t.notOk('hash' in app.getSchema('ThingAdminUpdate').properties)
  })
  await t.test('with readOnly: false', async (t) => {
    const { app, post } = await thing({ hash, password }, { readOnly: { hash: false } })
    for (const body of [{ hash: 'h' }, { password: 'p' }]) {
      t.strictSame((await post(body)).received, body, 'either will do')
    }
    t.match((await post({})).message, /required property 'hash' or 'password'/, 'one is needed')
    t.strictSame(
      app.getSchema('ThingCreate').allOf,
      [{ anyOf: [{ required: ['hash'] }, { required: ['password'] }] }],
      'as the schema says'
    )
  })
  await t.test('is not required beside a required one that fills it', async (t) => {
    const title = { type: D.STRING, allowNull: false, ...setting((text) => text, 'slug') }
    const { app } = await thing({ title, slug: { type: D.STRING, allowNull: false } })
    t.hasStrict(app.getSchema('ThingCreate'), { required: ['title'], allOf: undefined, properties: { slug: {} } })
  })
})

await t.test('optional and createOnly', async (t) => {
  const slug = { type: D.STRING, allowNull: false }
  const marks = { optional: true, createOnly: true }
  const ways = {
    options: [{ slug }, { optional: ['slug'], createOnly: ['slug'] }],
    marks: [{ slug: { ...slug, jsonSchema: marks } }, {}]
  }
  for (const [way, [attributes, options]] of Object.entries(ways)) {
    await t.test(`by ${way}, a create may leave it out`, async (t) => {
      t.equal((await (await thing(attributes, options)).post({})).status, 200)
    })
    await t.test(`by ${way}, even a closed update drops it`, async (t) => {
      const { post } = await thing(attributes, { ...options, additionalProperties: false }, 'ThingUpdate')
      t.strictSame((await post({ slug: 'other' })).received, {})
    })
  }
})
