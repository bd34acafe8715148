// The body of an error: every mistake of a request, each at its place.
import { errorSchema } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, documentValidator, send } from '../support/app.mjs'
import { database } from '../support/database.mjs'

const sequelize = await database(t)
const define = (name, attributes, more) => sequelize.define(name, attributes, { timestamps: false, ...more })
const judged = []

function notSpam(value) {
  judged.push(value)
  if (value?.startsWith('spam')) throw new Error('is not wanted')
}

function inOrder() {
  if (this.from > this.to) throw new Error('must start before it ends')
}

function hasBasket() {
  if (this.basketId == null) throw new Error('has no basket')
}

async function isKnown(code) {
  if (code !== null && (await Step.count({ where: { code } })) === 0) throw new Error('is not known')
}

const Basket = define(
  'Basket',
  { code: { type: D.STRING, unique: true, validate: { notSpam } }, from: D.INTEGER, to: D.INTEGER, day: D.DATEONLY },
  { validate: { inOrder } }
)
const Item = define(
  'Item',
  { code: { type: D.STRING, validate: { notSpam } }, amount: D.INTEGER },
  { validate: { hasBasket } }
)
Basket.hasMany(Item, { as: 'items', foreignKey: 'basketId' })
const needed = () => ({ type: D.STRING, allowNull: false })
const Card = define('Card', { front: needed(), back: needed(), owner: needed() })
const Step = define('Step', {
  code: { type: D.STRING, validate: { notSpam } },
  after: { type: D.STRING, validate: { isKnown } }
})
const Mail = define('Mail', { code: { type: D.STRING, validate: { notSpam } } })
Mail.beforeValidate((mail) => {
  mail.code = mail.code.replace('spam?', '')
})
const trimmed = (name) => ({
  type: D.STRING(3),
  set(value) {
    judged.push(value)
    this.setDataValue(name, value.trim())
  }
})
define('Sign', { top: trimmed('top'), foot: trimmed('foot') })
await sequelize.sync()
await Basket.create({ code: 'taken' })
await Card.create({ front: 'a', back: 'b', owner: 'ann' })

async function served(server) {
  const app = await appWith(sequelize, { models: { Basket: { writableAssociations: ['items'] } } }, server)
  const resources = {
    Basket: { operations: ['list', 'create', 'update', 'updateMany'], embed: ['items'] },
    Card: { operations: ['create', 'replace'], set: () => ({ owner: 'ann' }) },
    Sign: {},
    Step: {},
    Mail: {}
  }
  return app.register(sequelizeRoutes, { resources })
}

const app = await served()
const issuesOf = async (...request) => (await send(app, ...request)).body.validation
const pathsOf = async (...request) => (await issuesOf(...request)).map(({ instancePath }) => instancePath)
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index))

const BAD = { from: 'x', day: 'y' }
const CASES = [
  ['a create', 'POST', '/baskets', BAD, ['/from', '/day']],
  ['a change', 'PATCH', '/baskets/1', BAD, ['/from', '/day']],
  ['a change of many rows', 'PATCH', '/baskets?id=1', BAD, ['/from', '/day']],
  ['a batch', 'POST', '/baskets/batch', [BAD, {}, { to: 'z' }], ['/0/from', '/0/day', '/2/to']],
  [
    'nested rows',
    'POST',
    '/baskets',
    { to: 'z', items: [{ amount: 'x' }, {}, { amount: 'y' }] },
    ['/to', '/items/0/amount', '/items/2/amount']
  ],
  ['a duplicate in a batch', 'POST', '/baskets/batch', [{ code: 'new' }, { code: 'taken' }], ['/1/code']],
  ['a query', 'GET', '/baskets?limit=0', undefined, ['/limit']],
  [
    'function validators in a batch',
    'POST',
    '/baskets/batch',
    [{ code: 'a' }, { code: 'spam' }, { from: 2, to: 1 }, { code: 'b' }, { code: 'spam' }],
    ['/1/code', '/2', '/4/code']
  ],
  [
    'function validators below a row that is refused itself',
    'POST',
    '/baskets',
    { code: 'spam', items: [{ code: 'fine' }, { code: 'spam' }, { code: 'spam' }] },
    ['/code', '/items/1/code', '/items/2/code']
  ],
  [
    'a validator that asks for an earlier row',
    'POST',
    '/steps/batch',
    [{ code: 'spam' }, { code: 'a' }, { code: 'b', after: 'a' }],
    ['/0/code']
  ],
  [
    'values that setters get',
    'POST',
    '/signs/batch',
    [{ top: 'long', foot: 'long' }, { top: ' ok ' }, { foot: 'long' }],
    ['/0/top', '/0/foot', '/2/foot']
  ],
  ['a value that a hook would mend', 'POST', '/mails/batch', [{ code: 'spam' }, { code: 'spam?' }], ['/0/code']],
  ['what `set` leaves missing in a row', 'POST', '/cards', {}, ['', '']],
  ['what `set` leaves missing in a batch', 'POST', '/cards/batch', [{ front: 'a' }, {}], ['/0', '/1', '/1']],
  ['what `set` leaves missing in a replacement', 'PUT', '/cards/1', {}, ['', '']]
]

for (const [name, method, url, payload, paths] of CASES) {
  await t.test(`the mistakes of ${name}`, async (t) => {
    t.strictSame(await pathsOf(method, url, payload), paths)
  })
}

await t.test('the refused requests have stored nothing', async (t) => {
  t.strictSame(await Promise.all([Basket, Item, Card, Step].map((model) => model.count())), [1, 0, 1, 0])
})

await t.test("each row's validators run once", async (t) => {
  judged.length = 0
  await send(app, 'POST', '/baskets/batch', [{ code: 'a' }, { code: 'spam' }, { code: 'b' }])
  t.strictSame(judged, ['a', 'spam', 'b'])
})

await t.test('an entry has its place, keyword and message, and no more', async (t) => {
  const issues = await issuesOf('POST', '/baskets', { code: 'taken' })
  t.strictSame(issues, [{ instancePath: '/code', keyword: 'unique', message: 'must be unique' }])
})

await t.test('an error with no issues has no list', async (t) => {
  const { body } = await send(app, 'PATCH', '/baskets/99', {})
  t.strictSame(Object.keys(body), ['statusCode', 'code', 'error', 'message'])
})

await t.test('the message of a large batch stops at 20 mistakes', async (t) => {
  const { body } = await send(
    app,
    'POST',
    '/baskets/batch',
    many(1000, () => BAD)
  )
  t.equal(body.message.match(/body\//g).length, 20)
})

for (const allErrors of [false, true]) {
  for (const [kind, row] of Object.entries({ types: BAD, validators: { code: 'spam' } })) {
    await t.test(`with allErrors: ${allErrors}, the list of a batch's ${kind} has 20 entries`, async (t) => {
      const own = await served({ ajv: { customOptions: { allErrors } } })
      const { body } = await send(
        own,
        'POST',
        '/baskets/batch',
        many(100, () => row)
      )
      t.equal(body.validation.length, 20)
      t.equal(documentValidator({ errorSchema })(['errorSchema'], body), null)
    })
  }
}
