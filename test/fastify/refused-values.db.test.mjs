import { randomBytes } from 'node:crypto'
import { inspect } from 'node:util'
import { httpError } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, Sequelize } from 'sequelize'
import t from 'tap'
import { appWith, ref, SECRET, send } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { isSeven } from '../support/versions.mjs'

const family = dialect === 'mysql' ? 'mariadb' : dialect
const isMariaDb = family === 'mariadb'
const sequelize = await database(t, { typeValidation: true })

let validatorQuery = async () => {}
// The table is stricter than the model.
const Item = sequelize.define(
  'Item',
  {
    unitCount: D.INTEGER,
    low: D.INTEGER,
    label: D.TEXT,
    code: D.TEXT,
    day: D.TEXT,
    note: D.TEXT,
    address: D.INET,
    looked: { type: D.TEXT, validate: { lookUp: (value) => value && validatorQuery() } }
  },
  { underscored: true, timestamps: false, indexes: [{ name: 'fss_test_by_note', fields: ['note'] }] }
)
const key = { postgres: 'serial PRIMARY KEY', mariadb: 'int AUTO_INCREMENT PRIMARY KEY', sqlite: 'integer PRIMARY KEY' }
await sequelize.query(`CREATE TABLE ${Item.tableName} (
  id ${key[family]}, unit_count smallint CHECK (unit_count > 0), low int, label text NOT NULL, code varchar(3),
  day date, note text ${isMariaDb ? 'CHARACTER SET utf8' : ''}, address text, looked text,
  CONSTRAINT ordered CHECK (low < unit_count))`)
if (family === 'postgres') await sequelize.query(`CREATE INDEX fss_test_by_note ON ${Item.tableName} (note)`)

let log = []
const logger = { level: 'info', stream: { write: (line) => log.push(line) } }
const app = await appWith(sequelize, { rename: { unitCount: 'units', address: 'ip' } }, { logger })
const schema = { body: ref('Item'), response: { 200: ref('Item') } }
const create = (request) => Item.create(request.body)
let handled
app.post('/default', { schema }, create)
app.post('/mapped', { schema, errorHandler: (error, _request, reply) => reply.send(httpError(error)) }, create)
app.post(
  '/own',
  { schema, errorHandler: (error, _request, reply) => reply.send({ seen: !!(handled = error) }) },
  create
)
await app.register(sequelizeRoutes, { resources: { Item: { operations: ['create'], authorize: () => true } } })
t.teardown(() => app.close())

const URLS = ['/mapped', '/default', '/items']
const label = SECRET
const everywhere = (message) => ({ postgres: message, mariadb: message, sqlite: message })
const CHECK = 'must pass a check in the database'

const REFUSALS = {
  "a column's CHECK": [
    { label, units: -1 },
    { ...everywhere(`units ${CHECK}`), mysql: `A value ${CHECK}`, sqlite: `A value ${CHECK}` }
  ],
  "a table's CHECK": [{ label, units: 1, low: 2 }, everywhere(`A value ${CHECK}`)],
  'NOT NULL': [{ label: null }, everywhere('label must not be null')],
  'no default value': [{ units: 1 }, { ...everywhere('label must not be null'), mariadb: 'label is required' }],
  'a number out of range': [
    { label, units: 99999 },
    { postgres: 'A value is out of range', mariadb: 'units is out of range' }
  ],
  'too long a text': [
    { label, code: SECRET },
    { postgres: 'A value is too long', mariadb: 'code is too long' }
  ],
  'bad syntax': [
    { label, day: SECRET },
    { postgres: 'A value is not valid for its type', mariadb: 'day is not valid for its type' }
  ],
  'a narrow character set': [
    { label, note: '\u{1F600}' },
    {
      mariadb: 'note has a character that the database cannot store',
      mysql: 'A value has a character that the database cannot store'
    }
  ],
  'too long a key': [
    { label, note: randomBytes(2000).toString('hex') },
    { postgres: 'note is too long for its index' }
  ],
  'far too long a key': [
    { label, note: randomBytes(9000).toString('hex') },
    { postgres: 'A value is too long for its index' }
  ],
  // Sequelize 7 always checks types, so there the schema refuses this first.
  ...(!isSeven && { typeValidation: [{ label, ip: '10.0.0.1/8' }, everywhere('ip must be a valid INET')] })
}

for (const [cause, [body, messages]] of Object.entries(REFUSALS)) {
  const message = messages[dialect] ?? messages[family]
  if (message === undefined) continue
  for (const url of URLS) {
    await t.test(`${cause} is a 400 at ${url}`, async (t) => {
      const reply = await send(app, 'POST', url, body)
      const { validation = [], ...rest } = reply.body
      t.equal(validation.length, url === '/items' ? 1 : 0, 'only the REST routes send the list unasked')
      t.notMatch(reply.text, SECRET)
      t.strictSame(rest, { statusCode: 400, code: 'FST_ERR_VALIDATION', error: 'Bad Request', message })
    })
  }
}

for (const url of URLS) {
  await t.test(`the database's own message reaches the log at ${url}`, async (t) => {
    log = []
    await send(app, 'POST', url, { label, units: 1, low: 2 })
    t.match(log.join(), /constraint[^,]*ordered/i)
  })
}

await t.test("an application's own error handler gets Sequelize's error", async (t) => {
  await send(app, 'POST', '/own', { label: null })
  t.match(handled.name, /^Sequelize/)
})

const mapped = (promise) => promise.then(() => t.fail('no error'), httpError)

await t.test('the result shows no value or SQL to one who inspects it', async (t) => {
  const error = await mapped(Item.create({ label, day: SECRET, unitCount: -1 }))
  t.notMatch(inspect(error, { depth: 9, showHidden: true }), new RegExp(`${SECRET}|INSERT|> 0`))
})

await t.test('typeValidation in a where is a 400', async (t) => {
  const error = await mapped(Item.findAll({ where: { unitCount: `"${SECRET}\n` } }))
  const message = isSeven ? 'A value is not valid for its type' : 'units must be a valid INTEGER'
  t.strictSame([error.statusCode, error.message], [400, message])
})

if (isMariaDb) {
  await t.test('a character set that cannot hold the text of a where is a 400', async (t) => {
    const error = await mapped(Item.findAll({ where: { note: '\u{1F600}' } }))
    t.strictSame([error.statusCode, error.message], [400, 'A value has a character that the database cannot store'])
  })
}

await t.test('an ambiguous column comes back unchanged', async (t) => {
  const error = await sequelize.query(`SELECT id FROM ${Item.tableName} a, ${Item.tableName} b`).catch((error) => error)
  t.equal(httpError(error), error)
})

await t.test("a validator's query that gets no connection", async (t) => {
  const body = { label, looked: 'x' }
  const isSqlite = family === 'sqlite'
  const name = isSqlite ? 'SequelizeConnectionError' : 'SequelizeConnectionAcquireTimeoutError'
  // SQLite has no pool, so it gets a directory for its file. The others get a pool whose connection never comes.
  const options = { dialect, storage: '.', logging: false, databaseVersion: '99.0.0', pool: { acquire: 50 } }
  const hooks = { beforeConnect: () => new Promise(() => {}) }
  validatorQuery = () => new Sequelize({ ...options, hooks }).query('SELECT 1')

  await t.test('comes back from httpError as that error', async (t) => {
    t.equal((await mapped(Item.create(body))).name, name)
  })

  await t.test('comes back as that error from bulkCreate too', async (t) => {
    t.equal((await mapped(Item.bulkCreate([body], { validate: true }))).name, name)
  })

  await t.test("is a 500 in Fastify's default handler", async (t) => {
    t.equal((await send(app, 'POST', '/default', body)).status, 500)
  })

  await t.test('is a 503 in the REST routes', async (t) => {
    t.equal((await send(app, 'POST', '/items', body)).status, 503)
  })
})

await t.test("bad SQL in a validator's query is a 500 in the REST routes", async (t) => {
  // Run first, as the route's transaction may hold the only connection.
  const failure = await sequelize.query('SELECT nonsense').catch((error) => error)
  validatorQuery = () => Promise.reject(failure)
  const { body } = await send(app, 'POST', '/items', { label, looked: 'x' })
  t.equal(body.code, 'FST_SEQ_DATABASE_FAILED')
})
