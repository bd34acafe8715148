// Keywords beside and around a model in a request. differential-requests.test.mjs has their plain combinations.
import formbody from '@fastify/formbody'
import multipart from '@fastify/multipart'
import ajvErrors from 'ajv-errors'
import Ajv2020 from 'ajv/dist/2020.js'
import ajvKeywords from 'ajv-keywords'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, bodyRoute, echo, objectOf, offline, ref, send, warningLog } from '../support/app.mjs'

const sequelize = offline()
const define = (name, attributes) => sequelize.define(name, attributes, { timestamps: false })
const way = (name) => ({ type: D.ENUM(name), allowNull: false })
const Item = define('Item', {
  name: { type: D.STRING(5), validate: { isAlpha: true } },
  count: D.INTEGER,
  price: D.DECIMAL(30, 2),
  code: D.BIGINT,
  prices: D.ARRAY(D.DECIMAL(8, 2)),
  day: D.DATEONLY,
  at: D.DATE,
  meta: D.JSON,
  photo: D.BLOB
})
const Cash = define('Cash', { way: way('cash'), till: { type: D.INTEGER, allowNull: false } })
define('Loan', { way: way('loan'), months: { type: D.INTEGER, allowNull: false, validate: { max: 36 } } })
Cash.belongsTo(Item, { as: 'item' })
Cash.hasMany(Item, { as: 'items', foreignKey: 'cashId' })

const ITEM = ref('ItemUpdate')
const attribute = (name, keywords) => ({ ...ref(`Item#/properties/${name}`), ...keywords })
const beside = (properties) => ({ allOf: [ITEM, objectOf(properties)] })
const withAjv = (customOptions, plugins = []) => ({
  ajv: { customOptions: { strictTypes: false, ...customOptions }, plugins }
})
const TRIMMING = withAjv({}, [ajvKeywords])

/** Each row is a body, and then what the handler gets or the message. */
async function answers(label, schema, rows, { options, server = withAjv(), setUp } = {}) {
  await t.test(label, async (t) => {
    const app = await appWith(sequelize, options, server)
    await setUp?.(app)
    const post = bodyRoute(app, schema)
    for (const [body, expected] of rows) {
      const about = JSON.stringify(body)
      const { received, message } = await post(body)
      t.strictSame(message ?? received, expected, about)
    }
  })
}

await answers('minProperties counts what is left', { ...ITEM, minProperties: 1 }, [
  [{ nmae: 'a' }, 'body must NOT have fewer than 1 properties'],
  [{ name: 'a', nmae: 'a' }, { name: 'a' }]
])

for (const [label, schema] of Object.entries({ $ref: ITEM, allOf: { allOf: [ITEM] }, anyOf: { anyOf: [ITEM] } })) {
  await answers(
    `additionalProperties: false beside ${label} closes the model`,
    { ...schema, properties: { note: {} }, additionalProperties: false },
    [
      [
        { id: 1, name: 'a', note: 'n' },
        { name: 'a', note: 'n' }
      ],
      [{ nmae: 'a' }, "body must not have the unknown property 'nmae'"]
    ]
  )
}

await answers(
  'a schema for additional properties judges only the unknown ones',
  { ...ITEM, additionalProperties: { type: 'integer' } },
  [
    [
      { id: 1, name: 'a', more: '2' },
      { name: 'a', more: 2 }
    ],
    [{ more: 'x' }, 'body/more must be integer']
  ]
)

await answers(
  'patternProperties keeps its names, but no read-only attribute',
  { ...ITEM, patternProperties: { '^i': {} } },
  [[{ id: 1, info: 2, other: 3 }, { info: 2 }]]
)

await answers('a key that is required beside an update is checked and kept', { ...ITEM, required: ['id'] }, [
  [
    { id: '4', name: 'a' },
    { id: 4, name: 'a' }
  ],
  [{ id: 'x' }, 'body/id must be an integer']
])

await answers('a required name that is no attribute is kept', { ...ITEM, required: ['token'] }, [
  [{ token: 't' }, { token: 't' }]
])

await answers(
  'a sibling schema declares names for a row inside the value',
  { allOf: [objectOf({ item: ITEM }), objectOf({ item: objectOf({ note: {}, count: { minimum: 5 } }) })] },
  [
    [{ item: { note: 'n', count: '5' } }, { item: { note: 'n', count: 5 } }],
    [{ item: { count: '4' } }, 'body/item/count must be >= 5']
  ]
)

await answers(
  'a model keeps the attributes of the branch that is taken, and no others',
  { ...ITEM, oneOf: [ref('Cash'), ref('Loan')] },
  [
    [
      { name: 'a', way: 'loan', months: 3, till: 'x' },
      { name: 'a', way: 'loan', months: 3 }
    ]
  ]
)

await answers(
  'a list of rows has a default',
  objectOf({ items: { ...arrayOf(ITEM), default: [{ id: 1, count: '2' }] } }),
  [[{}, { items: [{ count: 2 }] }]]
)

await answers(
  'a default beside a model meets what the model requires',
  { ...ref('Cash'), properties: { way: { default: 'cash' } } },
  [[{ till: 1 }, { till: 1, way: 'cash' }]]
)

await answers('uniqueItems sees converted items', { ...arrayOf(attribute('code')), uniqueItems: true }, [
  [[1, '01'], 'body must NOT have duplicate items (items ## 0 and 1 are identical)']
])

await answers(
  'keywords use JSON names, and see a date as text',
  { ...ITEM, required: ['when'], properties: { when: { pattern: '^2030' } } },
  [
    [{ when: '2030-01-01T00:00:00Z' }, { at: new Date('2030-01-01T00:00:00Z') }],
    [{ when: '2031-01-01T00:00:00Z' }, 'body/when must match pattern "^2030"']
  ],
  { options: { rename: { at: 'when' } } }
)

await answers(
  '$data reaches across attributes',
  objectOf({ low: attribute('count'), high: attribute('count', { minimum: { $data: '1/low' } }) }),
  [
    [
      { low: '2', high: '10' },
      { low: 2, high: 10 }
    ],
    [{ low: '10', high: '2' }, 'body/high must be >= 10']
  ],
  { server: withAjv({ $data: true }) }
)

const LIMITED = [
  ['price', { multipleOf: 0.05 }, '19.95', '19.99', 'must be multiple of 0.05'],
  ['price', { minimum: 0.1 }, '0.10', '0.09', 'must be >= 0.1'],
  ['price', { maximum: 1e20 }, '100000000000000000000', '100000000000000000000.01', 'must be <= 100000000000000000000'],
  ['code', { enum: [1, 2] }, '2', '3', 'must be equal to one of the allowed values'],
  ['code', { pattern: '^1' }, '12', '21', 'must match pattern "^1"'],
  ['prices', { items: { multipleOf: 0.01, minimum: 1 } }, ['19.99'], ['0.5'], 'must be >= 1', '/0'],
  ['day', { formatMinimum: '2000-01-01' }, '2000-01-01', '1999-12-31', 'should be >= 2000-01-01']
]

for (const [name, keywords, good, bad, message, below = ''] of LIMITED) {
  const rows = [
    [{ [name]: good }, { [name]: good }],
    [{ [name]: bad }, `body/${name}${below} ${message}`]
  ]
  const label = `${JSON.stringify(keywords)} on ${name}`
  await answers(`${label}, beside the attribute`, objectOf({ [name]: attribute(name, keywords) }), rows)
  await answers(`${label}, in the option`, ITEM, rows, { options: { properties: { [name]: keywords } } })
  if (name !== 'day') await answers(`${label}, beside the model`, beside({ [name]: keywords }), rows)
}

await answers("type: 'number' takes no digits from a DECIMAL", beside({ price: { type: 'number', minimum: 0 } }), [
  [{ price: '12345678901234567890.12' }, { price: '12345678901234567890.12' }],
  [{ price: null }, 'body/price must be number']
])

await answers(
  'a type beside an attribute does not turn null into 0',
  objectOf({ count: attribute('count', { type: 'integer' }) }),
  [[{ count: null }, 'body/count must be integer']]
)

const TRIM = { transform: ['trim'], minLength: 1 }
const TRIMMED = [
  [{ name: '   abcde  ' }, { name: 'abcde' }],
  [{ name: ' ' }, 'body/name must NOT have fewer than 1 characters'],
  [{ name: ' abcdef ' }, 'body/name must have at most 5 characters']
]
await answers('a keyword that trims beside an attribute', objectOf({ name: attribute('name', TRIM) }), TRIMMED, {
  server: TRIMMING
})
await answers('a keyword that trims in the option', ITEM, TRIMMED, {
  server: TRIMMING,
  options: { properties: { name: TRIM } }
})

await answers(
  'what a keyword makes of a value is converted and judged',
  objectOf({ count: { allOf: [{ transform: ['trim'] }, attribute('count'), { minimum: 5 }] } }),
  [[{ count: ' 3' }, 'body/count must be >= 5']],
  { server: TRIMMING }
)

const PAYMENTS = [ref('Cash'), ref('Loan')]
const TAGGED = [
  [
    { way: 'loan', months: '12' },
    { way: 'loan', months: 12 }
  ],
  [{ way: 'loan', months: 99 }, 'body/months must be at most 36'],
  [{ months: 99, till: 1, way: 'card' }, 'body/way must be one of cash, loan']
]
await answers('a tagged oneOf reports the branch that the tag names', { oneOf: PAYMENTS }, TAGGED)
await answers('a tagged anyOf does too', { anyOf: PAYMENTS }, TAGGED)
await answers(
  'a discriminator does, and requires its tag',
  { type: 'object', discriminator: { propertyName: 'way' }, oneOf: PAYMENTS },
  [...TAGGED, [{ months: 1 }, "body must have required property 'way'"]],
  { server: withAjv({ discriminator: true }) }
)

const setUp = (app) => {
  const ajv = new Ajv2020()
  app.setValidatorCompiler(({ schema }) => ajv.compile(schema))
}
await answers(
  'unevaluatedProperties knows the attributes',
  {
    type: 'object',
    ...beside({ note: {} }),
    if: objectOf({ note: { const: 1 } }),
    then: objectOf({ more: {} }),
    unevaluatedProperties: false
  },
  [
    [
      { name: 'a', note: 1, more: 2 },
      { name: 'a', note: 1, more: 2 }
    ],
    [{ note: 0, more: 2 }, 'body must NOT have unevaluated properties']
  ],
  { setUp }
)
await answers(
  'unevaluatedProperties knows only those of the branch that is taken',
  { type: 'object', oneOf: PAYMENTS, unevaluatedProperties: false },
  [
    [
      { way: 'cash', till: 1 },
      { way: 'cash', till: 1 }
    ],
    [{ way: 'cash', till: 1, months: 2 }, "body must not have the unknown property 'months'"]
  ],
  { setUp }
)
await answers(
  'prefixItems',
  { type: 'array', prefixItems: [attribute('count')], items: ITEM },
  [
    [
      ['1', { id: 1 }],
      [1, {}]
    ]
  ],
  { setUp }
)

await answers(
  'a strict Ajv takes keywords around models and attributes',
  objectOf({
    item: { ...ITEM, anyOf: [{ required: ['name'] }, { required: ['count'] }], example: {} },
    count: attribute('count', { minimum: 2 })
  }),
  [
    [
      { item: { count: '1' }, count: '2' },
      { item: { count: 1 }, count: 2 }
    ],
    [{ count: 'x' }, 'body/count must be an integer']
  ],
  { server: { ajv: { customOptions: { strict: true } } } }
)

await answers(
  'keywords reach into nested rows',
  { ...ref('Cash'), properties: { items: arrayOf(objectOf({ price: { minimum: 1 }, count: { maximum: 1 } })) } },
  [
    [{ way: 'cash', till: 1, items: [{ price: '0.5' }] }, 'body/items/0/price must be >= 1'],
    [{ way: 'cash', till: 1, items: [{ count: '2' }] }, 'body/items/0/count must be <= 1']
  ],
  { options: { models: { Cash: { writableAssociations: ['items'] } } } }
)

await answers(
  "a closed model refuses a key under an association's name, and still drops rows",
  ref('CashUpdate'),
  [
    [{ item: 1 }, "body must not have the unknown property 'item'"],
    [{ items: [1] }, "body must not have the unknown property 'items'"],
    [{ item: { id: 1 }, items: [] }, {}]
  ],
  { options: { additionalProperties: false } }
)

await t.test('a lone item in a query string is converted before its list is judged', async (t) => {
  const app = await appWith(sequelize)
  const list = arrayOf(attribute('count', { enum: [1, 2] }))
  app.get('/', { schema: { querystring: objectOf({ a: list, b: list }) } }, async ({ query }) => query)
  t.strictSame((await send(app, 'GET', '/?a=1&b=2')).body, { a: [1], b: [2] })
})

await t.test('a blank field is null where a keyword beside its attribute refuses the blank', async (t) => {
  const app = await appWith(sequelize)
  await app.register(formbody)
  const post = bodyRoute(app, objectOf({ name: attribute('name', { minLength: 2 }) }))
  const { received } = await post('name=', { 'content-type': 'application/x-www-form-urlencoded' })
  t.strictSame({ ...received }, { name: null })
})

await t.test('an asynchronous keyword on an attribute is warned of, and the others hold', async (t) => {
  const { warnings, logger } = warningLog()
  const keywords = [{ keyword: 'free', async: true, validate: async () => false }]
  const properties = { name: { $async: true, free: true, minLength: 2 } }
  const post = bodyRoute(await appWith(sequelize, { properties }, { logger, ...withAjv({ keywords }) }), ITEM)
  t.same([(await post({ name: 'a' })).status, (await post({ name: 'ab' })).status], [400, 200])
  t.match(warnings, [{ code: 'FST_SEQ_UNSUPPORTED_SETUP', msg: /attribute "name": "free" is asynchronous/ }])
})

for (const keywords of [{ anyOf: [{ required: ['id'] }, {}] }, { not: { required: ['id'] } }, { required: ['id'] }]) {
  await t.test(`${JSON.stringify(keywords)} is warned of, and lets no read-only attribute through`, async (t) => {
    const { warnings, logger } = warningLog()
    const post = bodyRoute(await appWith(sequelize, {}, { logger }), { ...ref('Item'), ...keywords })
    t.strictSame((await post({ id: 1, name: 'a' })).received, { name: 'a' })
    t.match(warnings, [{ code: 'FST_SEQ_BAD_REFERENCE', msg: /The model drops "id"/ }])
  })
}

await t.test('an attribute that one member lists and another requires is not warned of', async (t) => {
  const { warnings, logger } = warningLog()
  const body = { allOf: [{ ...ref('Item'), required: ['id'] }, objectOf({ id: { type: 'integer' } })] }
  await (await appWith(sequelize, {}, { logger })).post('/', { schema: { body } }, echo).ready()
  t.same(warnings, [])
})

await t.test('a model under a macro keyword stops start-up', async (t) => {
  const extend = (ajv) =>
    ajv.addKeyword({ keyword: '$merge', macro: ({ source }) => ajv.getSchema(source.$ref).schema })
  const app = await appWith(sequelize, {}, withAjv({}, [extend]))
  app.post('/', { schema: { body: { $merge: { source: ITEM } } } }, echo)
  await t.rejects(app.ready(), { code: 'FST_SEQ_BAD_REFERENCE', message: /cannot stand under "\$merge"/ })
})

const LINKS = {
  'a union': { anyOf: [ref('Chain'), { type: 'null' }] },
  nullable: { ...ref('Chain'), nullable: true }
}
for (const [label, next] of Object.entries(LINKS)) {
  const chain = { $id: 'Chain', ...objectOf({ item: ITEM, next }, { required: ['item'] }) }
  const link = (count, rest) => ({ item: { count }, next: rest })
  await answers(
    `a schema leads to itself through ${label}`,
    objectOf({ first: ref('Chain') }, { required: ['first'] }),
    [
      [{ first: link('1', link('2', link('3', null))) }, { first: link(1, link(2, link(3, null))) }],
      [{ first: link(1, link(2, {})) }, "body/first/next/next must have required property 'item'"]
    ],
    { setUp: (app) => app.addSchema(chain) }
  )
}

await t.test('a deep tagged tree runs each branch once for a node', async (t) => {
  let calls = 0
  const keywords = [{ keyword: 'counted', validate: () => ++calls > 0 }]
  const app = await appWith(sequelize, {}, withAjv({ keywords }))
  const group = objectOf({ way: { const: 'group' }, inner: ref('Tree') }, { counted: true, required: ['way'] })
  app.addSchema({ $id: 'Tree', oneOf: [group, ref('Cash')] })
  const body = Array.from({ length: 12 }).reduce((inner) => ({ way: 'group', inner }), { way: 'cash' })
  t.match((await bodyRoute(app, ref('Tree'))(body)).message, /inner must have required property 'till'/)
  t.ok(calls < 30, `${calls} calls`)
})

for (const keywords of [{ required: ['name'] }, { properties: { note: {} } }, { anyOf: [{ required: ['name'] }] }]) {
  await answers(
    `removeAdditional: 'all' takes no attribute beside ${JSON.stringify(keywords)}`,
    { ...ITEM, ...keywords },
    [
      [
        { name: 'a', count: 2 },
        { name: 'a', count: 2 }
      ]
    ],
    { server: withAjv({ removeAdditional: 'all' }) }
  )
}

await answers("Ajv's coercion inside JSON stands", beside({ meta: arrayOf({ type: 'string' }) }), [
  [{ meta: 5 }, { meta: ['5'] }]
])

const CHEAP = [
  [
    { name: 'a', price: '3.00' },
    { name: 'a', price: '3.00' }
  ],
  [{ name: 'a', price: '2.99' }, 'body/price must be >= 3']
]
const LIMIT = objectOf({ name: { const: 'a' }, price: { minimum: 3 } }, { required: ['name'] })
for (const keywords of [
  { dependencies: { name: LIMIT } },
  { patternProperties: { '^price$': { minimum: 3 } } },
  { discriminator: { propertyName: 'name' }, oneOf: [LIMIT] }
]) {
  const server = withAjv({ discriminator: true, allowMatchingProperties: true })
  await answers(`a limit on a DECIMAL holds under ${Object.keys(keywords)}`, { ...ITEM, ...keywords }, CHEAP, {
    server
  })
}

await answers(
  'a limit on a DECIMAL holds in an anyOf of the option',
  ITEM,
  [[{ price: '0.50' }, 'body/price must be equal to constant']],
  {
    options: { properties: { price: { anyOf: [{ const: 0 }, { minimum: 1 }] } } }
  }
)

await answers(
  '$data compares DECIMALs, and works beside nullable',
  objectOf({ low: attribute('price'), high: attribute('price', { nullable: true, minimum: { $data: '1/low' } }) }),
  [
    [
      { low: '2.10', high: '10.00' },
      { low: '2.10', high: '10.00' }
    ],
    [
      { low: '2.10', high: null },
      { low: '2.10', high: null }
    ],
    [{ low: '10', high: '2' }, 'body/high must be >= 10']
  ],
  { server: withAjv({ $data: true }) }
)

await answers(
  '$data works beside errorMessage',
  objectOf({
    name: attribute('name'),
    again: attribute('name', { const: { $data: '1/name' }, errorMessage: 'must match' })
  }),
  [
    [{ name: 'a', again: 'b' }, 'body/again must match'],
    [{ name: 'a', again: '1' }, 'body/again must match']
  ],
  { server: withAjv({ $data: true, allErrors: true }, [ajvErrors]) }
)

const NESTING = {
  models: { Cash: { writableAssociations: ['items'] }, Item: { views: { Named: { include: ['name'] } } } }
}
const cash = (item) => ({ way: 'cash', till: 1, items: [item] })
const withItems = (items) => ({ ...ref('Cash'), properties: { items: arrayOf(items) } })
await answers(
  'a nested row keeps what is declared for it',
  withItems(objectOf({ note: {} }, { required: ['note'] })),
  [[cash({ note: 1, id: 1 }), cash({ note: 1 })]],
  { options: NESTING }
)
await answers(
  'a view narrows a nested row',
  withItems(ref('ItemNamed')),
  [[cash({ name: 'a', count: 1 }), cash({ name: 'a' })]],
  { options: NESTING }
)

await t.test('validateInput passes a body that has passed', async (t) => {
  const app = await appWith(sequelize, { rename: { at: 'when' } }, withAjv())
  const body = { ...ITEM, required: ['when'], properties: { when: { type: 'string' } } }
  app.post('/', { schema: { body } }, async (request) => [
    request.validateInput(request.body, 'body'),
    request.body.at instanceof Date
  ])
  t.same((await send(app, 'POST', '/', { when: '2030-01-01T00:00:00Z' })).body, [true, true])
})

await t.test('a keyword beside a BLOB judges a file as base64', async (t) => {
  const app = await appWith(sequelize, {}, withAjv())
  await app.register(multipart, { attachFieldsToBody: true })
  const post = bodyRoute(app, objectOf({ photo: attribute('photo', { type: 'string', maxLength: 8 }) }))
  function upload(text) {
    const form = new FormData()
    form.append('photo', new Blob([text]), 'photo.png')
    return post(form)
  }
  t.same((await upload('small')).received.photo, Buffer.from('small'))
  t.equal((await upload('much too large')).message, 'body/photo must NOT have more than 8 characters')
})
