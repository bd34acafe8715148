// Models as applications write them, on a real database.
import 'reflect-metadata'
import { createRequire } from 'node:module'
import { sep } from 'node:path'
import { modelSchema } from 'fastify-sequelize-schemas'
import { DataTypes as D, fn, literal, Model } from 'sequelize'
import decorators from 'sequelize-typescript'
import t from 'tap'
import { appWith, arrayOf, bodyRoute, offline, ref, responseRoute, SECRET, send, warningLog } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

const names = (Model, variant) => Object.keys(modelSchema(Model, { variant }).properties)

async function creator(Model, options) {
  await Model.sequelize.sync()
  const app = await appWith(Model.sequelize, options)
  app.post('/', { schema: { body: ref(Model.name), response: { 200: ref(Model.name) } } }, async (request) =>
    (await Model.create(request.body)).reload()
  )
  return (payload) => send(app, 'POST', '/', payload)
}

await t.test('init, underscored, field, renamed timestamps, paranoid and version', async (t) => {
  class Order extends Model {}
  Order.init(
    { totalCents: { type: D.INTEGER, allowNull: false }, note: { type: D.STRING, field: 'remark' } },
    {
      sequelize: await database(t),
      underscored: true,
      paranoid: true,
      version: 'revision',
      createdAt: 'placedOn',
      updatedAt: false,
      deletedAt: 'cancelledOn'
    }
  )
  t.strictSame(names(Order, 'create'), ['totalCents', 'note'])
  const { body } = await (
    await creator(Order)
  )({ id: 9, totalCents: 5, note: 'n', placedOn: 'junk', cancelledOn: '2020-01-01T00:00:00Z', revision: 7 })
  t.match(body.placedOn, /^\d{4}-.*Z$/)
  t.strictSame(
    { ...body, placedOn: 0 },
    { id: 1, totalCents: 5, note: 'n', placedOn: 0, cancelledOn: null, revision: 0 }
  )
})

await t.test('composite, UUID and absent primary keys', async (t) => {
  const sequelize = offline()
  const Seat = sequelize.define('Seat', {
    row: { type: D.CHAR(1), primaryKey: true },
    number: { type: D.INTEGER, primaryKey: true },
    free: D.BOOLEAN
  })
  const Ticket = sequelize.define('Ticket', { id: { type: D.UUID, primaryKey: true, defaultValue: D.UUIDV4 } })
  sequelize.define('Log', { line: D.TEXT }).removeAttribute('id')
  t.strictSame(
    [
      modelSchema(Seat, { variant: 'create' }).required,
      names(Seat, 'update'),
      modelSchema(Seat, { variant: 'params' }).required
    ],
    [['row', 'number'], ['free'], ['row', 'number']]
  )
  t.strictSame([names(Ticket, 'create'), modelSchema(Ticket, { variant: 'create' }).required], [['id'], undefined])
  const app = await appWith(sequelize)
  t.strictSame(
    Object.keys(app.getSchemas()).filter((id) => id.startsWith('Log')),
    ['Log', 'LogCreate', 'LogUpdate']
  )
})

await t.test('defaults of every kind make an attribute optional, and only constants are shown', async (t) => {
  const notNull = (type, defaultValue) => ({ type, allowNull: false, defaultValue })
  const Thing = (await database(t)).define(
    'Thing',
    {
      constant: notNull(D.BIGINT, 0),
      made: notNull(D.STRING, () => 'made'),
      sql: notNull(D.INTEGER, literal('7')),
      now: notNull(D.DATE, D.NOW),
      called: notNull(D.STRING, dialect === 'postgres' ? fn('lower', 'X') : literal("(lower('X'))"))
    },
    { timestamps: false }
  )
  const { properties, required } = modelSchema(Thing, { variant: 'create' })
  t.strictSame(
    [required, Object.values(properties).map((property) => property.default)],
    [undefined, ['0', undefined, undefined, undefined, undefined]]
  )
  t.hasStrict((await (await creator(Thing))({})).body, { constant: '0', made: 'made', sql: 7, called: 'x' })
})

await t.test('default scopes that list or exclude attributes', async (t) => {
  const attributes = () => ({
    name: D.STRING,
    hash: D.STRING,
    pin: { type: D.STRING, jsonSchema: { writeOnly: false } }
  })
  const sequelize = offline()
  const Listing = sequelize.define('Listing', attributes(), { defaultScope: { attributes: ['id', 'name'] } })
  const Excluding = sequelize.define('Excluding', attributes(), { timestamps: false })
  Excluding.addScope('defaultScope', { attributes: { exclude: ['hash', 'pin'] } }, { override: true })
  for (const Model of [Listing, Excluding]) {
    t.strictSame(
      [names(Model, 'read'), names(Model, 'create')],
      [
        ['id', 'name', 'pin'],
        ['name', 'hash', 'pin']
      ]
    )
  }
  t.strictSame(Object.keys(modelSchema(Excluding, { writeOnly: false }).properties), ['id', 'name', 'hash', 'pin'])
})

await t.test('getters, setters and virtuals', async (t) => {
  const Song = (await database(t)).define(
    'Song',
    {
      state: {
        type: D.INTEGER,
        get() {
          return ['draft', 'live'][this.getDataValue('state')]
        }
      },
      hash: { type: D.STRING, allowNull: false },
      key: {
        type: D.VIRTUAL(D.STRING),
        set(value) {
          this.setDataValue('hash', `#${value}`)
        },
        jsonSchema: { writeOnly: true }
      },
      size: {
        type: D.VIRTUAL(D.INTEGER, ['hash']),
        get() {
          return this.getDataValue('hash').length
        }
      }
    },
    { timestamps: false }
  )
  t.strictSame(modelSchema(Song).properties.state, {}, 'a getter may return anything')
  t.strictSame(
    (await (await creator(Song, { models: { Song: { exclude: ['hash'] } } }))({ state: 1, key: 'abc', size: 0 })).body,
    { id: 1, state: 'live', size: 4 }
  )
})

await t.test('types given as SQL or as classes', async (t) => {
  class Tiny extends D.ABSTRACT.prototype.constructor {
    toSql() {
      return 'SMALLINT'
    }
  }
  class Money extends D.ABSTRACT.prototype.constructor {
    toSql() {
      return 'MONEY'
    }
  }
  const sequelize = offline()
  sequelize.define('Thing', {
    code: 'character varying (2) COLLATE "C"',
    mood: "ENUM('it''s', 'b')",
    tiny: new Tiny(),
    money: new Money(),
    known: { type: 'LTREE', jsonSchema: { schema: { type: 'string' } } },
    files: D.ARRAY(D.BLOB)
  })
  const { warnings, logger } = warningLog()
  const post = bodyRoute(await appWith(sequelize, {}, { logger }), ref('Thing'))
  t.equal((await post({ code: 'ab', mood: "it's", tiny: 1, money: { any: 1 }, known: 'a.b' })).status, 200)
  for (const bad of [{ code: 'abc' }, { mood: 'c' }, { tiny: 40000 }, { known: {} }]) {
    t.equal((await post(bad)).status, 400)
  }
  t.strictSame(
    warnings.map(({ code, msg }) => [code, msg.split(' ')[0]]),
    [
      ['FST_SEQ_UNKNOWN_TYPE', 'Thing.money'],
      ['FST_SEQ_UNSAFE_TYPE', 'Thing.files']
    ]
  )
})

await t.test('a join model that Sequelize made, with instances and with raw rows', async (t) => {
  const sequelize = await database(t)
  const Actor = sequelize.define(
    'Actor',
    { pin: { type: D.STRING, jsonSchema: { writeOnly: true } }, alive: D.BOOLEAN },
    { timestamps: false }
  )
  const Film = sequelize.define('Film', {}, { timestamps: false })
  Film.belongsToMany(Actor, { through: 'Cast', timestamps: false })
  await sequelize.sync()
  await Film.create({ Actors: [{ pin: SECRET, alive: true }] }, { include: Actor })
  const app = await appWith(sequelize, { associations: true })
  const respond = responseRoute(app, arrayOf(ref('Film')))
  const expected = [{ id: 1, Actors: [{ id: 1, alive: true, Cast: { FilmId: 1, ActorId: 1 } }] }]
  t.strictSame((await respond(await Film.findAll({ include: Actor }))).body, expected)
  t.strictSame((await respond(await Film.findAll({ include: Actor, raw: true, nest: true }))).body, expected)
  t.strictSame(app.getSchema('CastParams').required, ['FilmId', 'ActorId'])
})

await t.test('names with spaces, quotes, other letters, or equal to keywords', async (t) => {
  const values = {
    'first name': 'a',
    größe: 'b',
    type: 'c',
    properties: 'd',
    required: 'e',
    $ref: 'f',
    'a/b~c': 'g',
    'say "hi"': 'h'
  }
  const attributes = Object.fromEntries(
    Object.keys(values).map((name, index) => [name, { type: D.STRING(1), field: `column${index}` }])
  )
  const Model = (await database(t)).define('Café Menü', attributes, { timestamps: false, tableName: 'menus' })
  await Model.sync()
  const app = await appWith(Model.sequelize)
  app.post('/', { schema: { body: ref('Café Menü'), response: { 200: ref('Caf%C3%A9%20Men%C3%BC') } } }, (request) =>
    Model.create(request.body)
  )
  t.strictSame((await send(app, 'POST', '/', values)).body, { id: 1, ...values })
  t.match((await send(app, 'POST', '/', { 'a/b~c': 'long' })).body.message, /^body\/a~1b~0c must/)
})

await t.test('sequelize-typescript decorators', async (t) => {
  const { Column, Sequelize, Table, IsEmail, AllowNull } = decorators
  class Member extends decorators.Model {
    get shout() {
      return this.email.toUpperCase()
    }
  }
  // The calls that the compiler emits for `@AllowNull(false) @IsEmail @Column(…) email` and the rest.
  Reflect.decorate([AllowNull(false), IsEmail, Column(D.STRING)], Member.prototype, 'email')
  Reflect.decorate([Column({ type: D.STRING, jsonSchema: { writeOnly: true } })], Member.prototype, 'password')
  Reflect.decorate(
    [Column(D.VIRTUAL(D.STRING))],
    Member.prototype,
    'shout',
    Object.getOwnPropertyDescriptor(Member.prototype, 'shout')
  )
  Reflect.decorate([Table({ timestamps: false, tableName: 'fss_test_members' })], Member)
  await database(t)
  const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false, pool: { max: 1 }, models: [Member] })
  t.teardown(() => sequelize.close())
  const create = await creator(Member)
  t.strictSame((await create({ email: 'a@example.com', password: SECRET })).body, {
    id: 1,
    email: 'a@example.com',
    shout: 'A@EXAMPLE.COM'
  })
  t.equal((await create({ email: 'a' })).status, 400)
})

await t.test('a second copy of the sequelize package', async (t) => {
  const require = createRequire(import.meta.url)
  for (const path of Object.keys(require.cache)) {
    if (path.includes(`${sep}node_modules${sep}sequelize${sep}`)) delete require.cache[path]
  }
  const copy = require('sequelize')
  t.not(copy.Model, Model)
  const sequelize = new copy.Sequelize({ dialect: 'postgres' })
  const Thing = sequelize.define(
    'Thing',
    {
      v: { type: copy.DataTypes.BIGINT, validate: { min: 1 } },
      key: { type: copy.DataTypes.STRING, jsonSchema: { writeOnly: true } }
    },
    { timestamps: false }
  )
  const app = await appWith(sequelize)
  app.post('/', { schema: { body: ref('Thing'), response: { 200: ref('Thing') } } }, async (request) =>
    Thing.build({ id: 1, ...request.body })
  )
  t.strictSame((await send(app, 'POST', '/', { v: 2, key: SECRET })).body, { id: 1, v: '2' })
  t.equal((await send(app, 'POST', '/', { v: 0 })).status, 400)
})
