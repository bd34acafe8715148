import { ajvFilePlugin } from '@fastify/multipart'
import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, bodyRoute, objectOf, offline, ref, send, warningLog } from '../support/app.mjs'
import { BYTES, file, inParts, json, nestedParser, NO_FILE, PARSERS } from '../support/forms.mjs'
import { isOldestSwagger } from '../support/peers.mjs'
import { isSeven, onDialect } from '../support/versions.mjs'

function defineThings() {
  const sequelize = offline()
  const options = { timestamps: false }
  const Thing = sequelize.define(
    'Thing',
    {
      title: D.STRING,
      email: { type: D.STRING, validate: { isEmail: true } },
      seats: D.INTEGER,
      rank: { type: D.INTEGER, allowNull: false, defaultValue: 1 },
      day: D.DATEONLY,
      kind: D.ENUM('a', 'b'),
      open: D.BOOLEAN,
      tags: D.ARRAY(D.STRING),
      sizes: D.ARRAY(D.INTEGER),
      flags: D.ARRAY(D.BOOLEAN),
      span: D.RANGE(D.INTEGER),
      meta: D.JSON,
      colors: { type: D.JSON, jsonSchema: { schema: arrayOf({ type: 'string' }) } },
      picture: { type: D.BLOB, comment: 'A photo' },
      // Sequelize 7 cannot store these bytes in an array.
      pages: isSeven ? D.VIRTUAL(D.ARRAY(D.BLOB)) : D.ARRAY(D.BLOB),
      icon: D.BLOB,
      seal: { type: D.BLOB, jsonSchema: { schema: { type: 'string', maxLength: 4 } } },
      upload: D.VIRTUAL,
      innerName: D.INTEGER,
      floor: {
        type: D.INTEGER,
        set(value) {
          this.setDataValue('floor', value)
        }
      },
      member: {
        type: D.STRING(1),
        get() {
          return this.getDataValue('member') === 'Y'
        },
        set(value) {
          this.setDataValue('member', value === true ? 'Y' : 'N')
        }
      },
      caption: {
        type: D.STRING,
        set(value) {
          if (this.picture.length !== 3 || this.open !== true) throw new Error('needs an open picture')
          this.setDataValue('caption', value)
        }
      }
    },
    options
  )
  const Line = sequelize.define('Line', { count: D.INTEGER, type: D.STRING }, options)
  Thing.hasMany(Line, { as: 'lines', foreignKey: 'thingId' })
  Thing.hasOne(Line, { as: 'cover', foreignKey: 'coverOfId' })
  sequelize.define('Memo', { text: { type: D.STRING, allowNull: false }, seats: D.STRING }, options)
  return sequelize
}

const OPTIONS = {
  models: {
    Thing: {
      rename: { innerName: 'outerName' },
      writableAssociations: ['lines', 'cover'],
      properties: { icon: { maxLength: 4 } }
    }
  }
}
const things = defineThings()
const pointer = (name) => ref(`Thing#/properties/${name}`)
const beside = (properties, model = 'Thing') => ({ allOf: [ref(model), objectOf(properties)] })
const withFiles = (customOptions = {}) => ({
  ajv: { plugins: [ajvFilePlugin], customOptions },
  logger: warningLog().logger
})

async function formApp({ plugin, options }, { sequelize = things, customOptions } = {}) {
  const app = await appWith(sequelize, sequelize === things ? OPTIONS : {}, withFiles(customOptions))
  await app.register(plugin, { ...options })
  return app
}

/** Gives a function that submits fields, and gives what the handler got, or else the message of the 400. */
async function formRoute(parser, body = ref('Thing'), settings) {
  const post = bodyRoute(await formApp(parser, settings), body)
  return async (fields) => {
    const { status, message, received } = await post(...parser.encode(fields))
    if (status === 200) return Array.isArray(received) ? received : { ...received }
    return status === 400 ? message : status
  }
}

/** Makes one test of each row. A row is `[name, fields, expected]`. */
async function testRows(t, submit, rows) {
  for (const [name, fields, expected] of rows) {
    await t.test(name, async (t) => t.strictSame(await submit(fields), expected))
  }
}

for (const [name, parser] of Object.entries(PARSERS)) {
  await t.test(`a model's fields through ${name}`, async (t) => {
    await testRows(t, await formRoute(parser), [
      [
        'blank is null where "" is refused',
        'seats=&day=&kind=&email=&open=&sizes=',
        { seats: null, day: null, kind: null, email: null, open: null, sizes: null }
      ],
      ['blank text stays', 'title=', { title: '' }],
      ['blank is refused where null is too', 'rank=', 'body/rank must be an integer'],
      ['on is true', 'open=on', { open: true }],
      ['on stays text in a text column', 'title=on', { title: 'on' }],
      ['a checkbox wins over its hidden field', 'open=0&open=on', { open: true }],
      ['the hidden field alone counts', 'open=0', { open: false }],
      ['other words are no boolean', 'open=yes', 'body/open must be true or false'],
      ['a number sent twice is refused', 'seats=0&seats=1', 'body/seats must be an integer'],
      [
        'one value stands for an array',
        'tags=a&sizes=1&flags=on&colors=red',
        { tags: ['a'], sizes: [1], flags: [true], colors: ['red'] }
      ],
      ['several values are an array', 'tags=a&tags=b', { tags: ['a', 'b'] }],
      ['a blank bound is an open end', 'span=1&span=', { span: [1, null] }],
      ['text for a JSON column is not parsed', 'meta={}', { meta: '{}' }],
      ['text for a BLOB is base64', 'picture=AP8B', { picture: BYTES }],
      ['a renamed attribute gets its own name', 'outerName=', { innerName: null }],
      ['a setter gets null for a blank', 'floor=', { floor: null }],
      ['a setter gets the boolean that its getter gives', 'member=0&member=on', { member: true }],
      ['a blank nested row is null', 'cover=', { cover: null }]
    ])
  })

  await t.test(`pointers through ${name}`, async (t) => {
    const body = objectOf({
      a: pointer('seats'),
      b: pointer('open'),
      list: arrayOf(pointer('rank')),
      either: { anyOf: [pointer('rank'), { type: 'null' }] },
      whole: { ...pointer('seats'), type: 'integer' }
    })
    await testRows(t, await formRoute(parser, body), [
      ['blanks and checkboxes are read', 'a=&b=0&b=on', { a: null, b: true }],
      ['one value stands for an array', 'list=2', { list: [2] }],
      ['blank takes the null branch', 'either=', { either: null }],
      ['blank never becomes 0', 'whole=', 'body/whole must be integer']
    ])
  })

  await t.test(`keywords beside a model through ${name}`, async (t) => {
    const body = beside({
      open: { const: true },
      title: { type: 'string', minLength: 2 },
      seats: { type: ['integer', 'null'] }
    })
    await testRows(t, await formRoute(parser, body), [
      ['they see what the fields mean', 'open=0&open=on&title=ab&seats=', { open: true, title: 'ab', seats: null }],
      ['they still refuse', 'title=a', 'body/title must NOT have fewer than 2 characters']
    ])
  })

  await t.test(`a union through ${name}`, async (t) => {
    const body = { ...objectOf({ seats: {} }), anyOf: [beside({ open: { const: true } }), ref('Memo')] }
    await testRows(t, await formRoute(parser, body), [
      ['the chosen branch reads the fields', 'open=on&seats=', { open: true, seats: null }],
      ['a branch that fails leaves them', 'open=0&seats=&text=a', { open: '0', seats: '', text: 'a' }]
    ])
  })

  await t.test(`${name} converts with coerceTypes: false`, async (t) => {
    const submit = await formRoute(parser, ref('Thing'), { customOptions: { coerceTypes: false } })
    t.strictSame(await submit('seats=2&open=on&tags=a'), { seats: 2, open: true, tags: ['a'] })
  })

  await t.test(`validateInput passes a form that was checked, through ${name}`, async (t) => {
    const app = await formApp(parser)
    app.post('/', { schema: { body: ref('Thing') } }, async (request) => request.validateInput(request.body, 'body'))
    t.equal((await send(app, 'POST', '/', ...parser.encode('seats=&open=0&open=on&outerName=2'))).body, true)
  })
}

await t.test('nested names', async (t) => {
  await testRows(t, await formRoute(PARSERS.nested), [
    [
      'nested rows are read as fields',
      'lines[0][count]=&lines[1][count]=2',
      { lines: [{ count: null }, { count: 2 }] }
    ],
    ['one row stands for a list', 'lines[count]=2', { lines: [{ count: 2 }] }],
    ['items by index are an array', 'sizes[0]=1&sizes[30]=2', { sizes: [1, 2] }],
    ['an object goes into a JSON column', 'meta[a]=', { meta: { a: '' } }],
    [
      'an object cannot pass for a part',
      'title[type]=field&title[fieldname]=a&title[value]=b&title[fields][a]=c',
      'body/title must be a string'
    ]
  ])
})

for (const name of ['keyValues', 'attached']) {
  await t.test(`files through ${name}`, async (t) => {
    const big = file(Buffer.alloc(4))
    await testRows(t, await formRoute(PARSERS[name]), [
      ["a file is a BLOB's bytes", [['picture', file()]], { picture: BYTES }],
      [
        'nothing chosen is null for a BLOB',
        [
          ['picture', NO_FILE],
          ['pages', NO_FILE]
        ],
        { picture: null, pages: null }
      ],
      [
        'nothing chosen is blank for other columns',
        [
          ['title', NO_FILE],
          ['seats', NO_FILE]
        ],
        { title: '', seats: null }
      ],
      ['one file stands for an array', [['pages', file()]], { pages: [BYTES] }],
      [
        'empty inputs are left out of an array',
        [
          ['pages', file()],
          ['pages', NO_FILE],
          ['pages', file()]
        ],
        { pages: [BYTES, BYTES] }
      ],
      ['an untyped virtual gets the bytes', [['upload', file()]], { upload: BYTES }],
      ['a text column refuses a file', [['title', file('a')]], 'body/title must not be a file'],
      [
        'a JSON column refuses a file',
        [
          ['meta', 'a'],
          ['meta', file('{}')]
        ],
        'body/meta must not be a file'
      ],
      ['a nested row cannot be a file', [['cover', file()]], 'body/cover must be an object'],
      [
        'added keywords take a file that fits',
        [
          ['icon', file()],
          ['seal', file()]
        ],
        { icon: BYTES, seal: BYTES }
      ],
      ['added keywords refuse a larger file', [['icon', big]], 'body/icon must NOT have more than 4 characters'],
      ['a replaced schema refuses a larger file', [['seal', big]], 'body/seal must NOT have more than 4 characters'],
      [
        'JSON parts are values and rows',
        [
          ['meta', json({ a: 1 })],
          ['lines', json([{ count: 1 }])]
        ],
        { meta: { a: 1 }, lines: [{ count: 1 }] }
      ],
      [
        'a setter finds plain values beside it',
        [
          ['caption', 'a'],
          ['picture', file()],
          ['open', 'on']
        ],
        { caption: 'a', picture: BYTES, open: true }
      ]
    ])
  })

  await t.test(`a NOT NULL tiny BLOB through ${name}`, onDialect('mariadb'), async (t) => {
    const sequelize = offline('mariadb')
    sequelize.define('Scan', { image: { type: D.BLOB('tiny'), allowNull: false } })
    await testRows(t, await formRoute(PARSERS[name], ref('Scan'), { sequelize }), [
      ['refuses a file past its size', [['image', file(Buffer.alloc(256))]], 'body/image must hold at most 255 bytes'],
      ['refuses nothing chosen', [['image', NO_FILE]], 'body/image must not be null']
    ])
  })
}

await t.test('attached fields', async (t) => {
  const attachedWith = (options) => formRoute(inParts({ attachFieldsToBody: true, ...options }))
  const TOO_LARGE = 'must not be larger than the limit for a part of a form'

  await t.test('an empty file with a name is an empty BLOB', async (t) => {
    t.strictSame(await (await attachedWith())([['picture', file('')]]), { picture: Buffer.alloc(0) })
  })

  await testRows(t, await attachedWith({ limits: { fieldSize: 2, fileSize: 2 }, throwFileSizeLimit: false }), [
    ['text that was cut short is refused', 'title=abc', `body/title ${TOO_LARGE}`],
    ['a file that was cut short is refused', [['picture', file()]], `body/picture ${TOO_LARGE}`]
  ])

  async function onFile(part) {
    await part.file.toArray()
    if (part.fieldname === 'title') part.value = `/files/${part.filename}`
  }
  await testRows(t, await attachedWith({ onFile }), [
    ["onFile's value stands for the file", [['title', file()]], { title: '/files/a.bin' }],
    [
      'a file that onFile used up is refused',
      [['picture', file()]],
      'body/picture must not be a file, as its contents are not kept'
    ]
  ])

  const own = { scan: { isFile: true }, picture: { isFile: true }, copies: objectOf({ value: { type: 'integer' } }) }
  const failing = objectOf({ copies: objectOf({ value: { type: 'boolean' } }), title: { const: 'other' } })
  const submit = await formRoute(PARSERS.attached, { anyOf: [failing, beside(own)] })
  const received = await submit([
    ['title', 'a'],
    ['picture', file()],
    ['scan', file()],
    ['copies', '1']
  ])

  await t.test("the application's own fields stay objects", async (t) => {
    t.strictSame([await received.scan.toBuffer(), received.copies.value], [BYTES, 1])
  })

  await t.test('an attribute that isFile judges too reaches the handler as bytes', async (t) => {
    t.strictSame(received.picture, BYTES)
  })

  await t.test('the body builds a row', async (t) => {
    t.hasStrict(things.models.Thing.build(received).get(), { title: 'a', picture: BYTES })
  })
})

await t.test('what is no form', async (t) => {
  const app = await formApp(PARSERS.formbody)
  app.addContentTypeParser('text/ini', { parseAs: 'string' }, async (_request, text) =>
    Object.assign(Object.create(null), nestedParser(text))
  )
  const post = bodyRoute(app, ref('Thing'))
  const INI = { 'content-type': 'text/ini' }

  await t.test('JSON has no blank fields', async (t) => t.equal((await post({ seats: '' })).status, 400))
  await t.test('JSON has no checkboxes', async (t) => t.equal((await post({ open: 'on' })).status, 400))
  await t.test('a missing body is refused', async (t) => t.equal((await post()).status, 400))
  await t.test('another text format keeps its conversions', async (t) => {
    t.strictSame({ ...(await post('seats=1&tags=a', INI)).received }, { seats: 1, tags: ['a'] })
  })
  await t.test('another text format has no blank fields', async (t) => t.equal((await post('seats=', INI)).status, 400))
})

await t.test('the document', async (t) => {
  const FORM_DATA = 'multipart/form-data'
  const BINARY = { type: 'string', format: 'binary' }
  const BY_CONTENT = { skip: isOldestSwagger && 'this @fastify/swagger does not read a body by content type' }

  async function documentOf(options) {
    const app = await formApp(PARSERS.attached)
    await app.register(swagger, options)
    const route = (url, schema) => app.post(url, { schema }, async () => ({}))
    const withScan = beside({ scan: { isFile: true }, token: { type: 'string', contentEncoding: 'base64' } })
    route('/only', { consumes: [FORM_DATA], body: withScan })
    if (options.openapi) {
      route('/both', { consumes: ['application/json', FORM_DATA], body: withScan })
      const pointers = objectOf({ photos: arrayOf(pointer('picture')) })
      if (!isOldestSwagger) route('/content', { body: { content: { [FORM_DATA]: { schema: pointers } } } })
      route('/none', { consumes: ['application/json', FORM_DATA], body: ref('Memo') })
    }
    await app.ready()
    return app.swagger()
  }

  for (const openapi of ['3.0.3', '3.1.0']) {
    await t.test(openapi, async (t) => {
      const document = await documentOf({ openapi: { openapi } })
      const bodyOf = (url, type = FORM_DATA) => document.paths[url].post.requestBody.content[type].schema
      const PHOTO = { ...BINARY, description: 'A photo' }

      await t.test('is valid', async (t) => t.hasStrict(await new Validator().validate(document), { valid: true }))
      await t.test('an isFile field is binary', async (t) => {
        t.strictSame([bodyOf('/only').properties.scan, bodyOf('/both').allOf[1].properties.scan], [BINARY, BINARY])
      })
      await t.test('a BLOB is binary', async (t) => {
        t.strictSame([bodyOf('/only').properties.picture, bodyOf('/both').allOf[0].properties.picture], [PHOTO, PHOTO])
      })
      await t.test('a BLOB with a schema of its own is binary', async (t) => {
        t.strictSame(bodyOf('/only').properties.seal, { ...BINARY, maxLength: 3 })
      })
      await t.test('a limit counts bytes', async (t) => t.equal(bodyOf('/only').properties.icon.maxLength, 3))
      await t.test('a pointer to a BLOB is binary', BY_CONTENT, async (t) => {
        t.strictSame(bodyOf('/content').properties.photos.items, PHOTO)
      })
      await t.test("the application's base64 is not", async (t) =>
        t.not(bodyOf('/only').properties.token.format, 'binary')
      )
      await t.test('the JSON body still refers to the model', async (t) => {
        t.strictSame(bodyOf('/both', 'application/json').allOf[0], { $ref: '#/components/schemas/ThingCreate' })
      })
      await t.test('a model with no BLOB stays a reference', async (t) => {
        t.strictSame(bodyOf('/none'), { $ref: '#/components/schemas/MemoCreate' })
      })
    })
  }

  await t.test('Swagger 2.0 has files', async (t) => {
    const { parameters } = (await documentOf({})).paths['/only'].post
    const files = parameters.filter(({ type }) => type === 'file').map(({ name }) => name)
    t.strictSame(files, ['picture', 'icon', 'seal', 'scan'])
  })
})
