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
import { onlyOnSix } from '../support/versions.mjs'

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

  await t.test('the create variant has only the declared attributes', async (t) => {
    t.strictSame(names(Order, 'create'), ['totalCents', 'note'])
  })

  await t.test('a client cannot set what Sequelize manages', async (t) => {
    const create = await creator(Order)
    const { body } = await create({
      id: 9,
      totalCents: 5,
      note: 'n',
      placedOn: 'junk',
      cancelledOn: '2020-01-01T00:00:00Z',
      revision: 7
    })
    const { placedOn, ...rest } = body
    t.match(placedOn, /^\d{4}-.*Z$/)
    t.strictSame(rest, { id: 1, totalCents: 5, note: 'n', cancelledOn: null, revision: 0 })
  })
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

  await t.test('a composite key is required to create', async (t) => {
    t.strictSame(modelSchema(Seat, { variant: 'create' }).required, ['row', 'number'])
  })

  await t.test('a composite key cannot be updated', async (t) => {
    t.strictSame(names(Seat, 'update'), ['free'])
  })

  await t.test('a composite key is required in params', async (t) => {
    t.strictSame(modelSchema(Seat, { variant: 'params' }).required, ['row', 'number'])
  })

  await t.test('a UUID key with a default is optional to create', async (t) => {
    t.strictSame(names(Ticket, 'create'), ['id'])
    t.equal(modelSchema(Ticket, { variant: 'create' }).required, undefined)
  })

  await t.test('a model without a key has no params variant', async (t) => {
    const app = await appWith(sequelize)
    t.strictSame(
      Object.keys(app.getSchemas()).filter((id) => id.startsWith('Log')),
      ['Log', 'LogCreate', 'LogUpdate']
    )
  })
})

await t.test('defaults of every kind', async (t) => {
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

  await t.test('make an attribute optional', async (t) => {
    t.equal(required, undefined)
  })

  await t.test('are shown only where they are constants', async (t) => {
    const defaults = Object.values(properties).map((property) => property.default)
    t.strictSame(defaults, ['0', undefined, undefined, undefined, undefined])
  })

  await t.test('fill an empty body', async (t) => {
    const create = await creator(Thing)
    t.hasStrict((await create({})).body, { constant: '0', made: 'made', sql: 7, called: 'x' })
  })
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
    await t.test(`what the scope of ${Model.name} leaves out is write-only, unless marked otherwise`, async (t) => {
      t.strictSame(names(Model, 'read'), ['id', 'name', 'pin'], 'the read variant')
      t.strictSame(names(Model, 'create'), ['name', 'hash', 'pin'], 'the create variant')
    })
  }

  await t.test('writeOnly: false shows what the scope leaves out', async (t) => {
    t.strictSame(Object.keys(modelSchema(Excluding, { writeOnly: false }).properties), ['id', 'name', 'hash', 'pin'])
  })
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

  await t.test('a getter may return anything', async (t) => {
    t.strictSame(modelSchema(Song).properties.state, {})
  })

  await t.test('setters take the request, and getters make the response', async (t) => {
    const create = await creator(Song, { models: { Song: { exclude: ['hash'] } } })
    t.strictSame((await create({ state: 1, key: 'abc', size: 0 })).body, { id: 1, state: 'live', size: 4 })
  })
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

  await t.test('take values that fit', async (t) => {
    t.equal((await post({ code: 'ab', mood: "it's", tiny: 1, money: { any: 1 }, known: 'a.b' })).status, 200)
  })

  for (const bad of [{ code: 'abc' }, { mood: 'c' }, { tiny: 40000 }, { known: {} }]) {
    await t.test(`refuse ${JSON.stringify(bad)}`, async (t) => {
      t.equal((await post(bad)).status, 400)
    })
  }

  await t.test('get a warning where they are unknown or unsafe', async (t) => {
    t.strictSame(
      warnings.map(({ code, msg }) => [code, msg.split(' ')[0]]),
      [
        ['FST_SEQ_UNKNOWN_TYPE', 'Thing.money'],
        ['FST_SEQ_UNSAFE_TYPE', 'Thing.files']
      ]
    )
  })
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

  await t.test('is written from instances', async (t) => {
    t.strictSame((await respond(await Film.findAll({ include: Actor }))).body, expected)
  })

  await t.test('is written from raw rows', async (t) => {
    t.strictSame((await respond(await Film.findAll({ include: Actor, raw: true, nest: true }))).body, expected)
  })

  await t.test('has both foreign keys as params', onlyOnSix('puts them in the other order'), async (t) => {
    t.strictSame(app.getSchema('CastParams').required, ['FilmId', 'ActorId'])
  })
})

await t.test(
  'names with spaces, quotes, other letters, or equal to keywords',
  onlyOnSix('lets no name begin with `$`'),
  async (t) => {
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

    await t.test('are stored and sent back', async (t) => {
      t.strictSame((await send(app, 'POST', '/', values)).body, { id: 1, ...values })
    })

    await t.test('are escaped in the path of an error', async (t) => {
      t.match((await send(app, 'POST', '/', { 'a/b~c': 'long' })).body.message, /^body\/a~1b~0c must/)
    })
  }
)

await t.test('sequelize-typescript decorators', onlyOnSix('has decorators of its own'), async (t) => {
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

  await t.test('a response has the virtual column and not the write-only one', async (t) => {
    t.strictSame((await create({ email: 'a@example.com', password: SECRET })).body, {
      id: 1,
      email: 'a@example.com',
      shout: 'A@EXAMPLE.COM'
    })
  })

  await t.test('a validator is enforced', async (t) => {
    t.equal((await create({ email: 'a' })).status, 400)
  })
})

await t.test('a second copy of the sequelize package', async (t) => {
  const require = createRequire(import.meta.url)
  for (const path of Object.keys(require.cache)) {
    if (path.includes(`${sep}node_modules${sep}sequelize${sep}`)) delete require.cache[path]
  }
  const copy = require('sequelize')
  t.not(copy.Model, Model, 'the copy has classes of its own')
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

  await t.test('its instances are written by type, without write-only attributes', async (t) => {
    t.strictSame((await send(app, 'POST', '/', { v: 2, key: SECRET })).body, { id: 1, v: '2' })
  })

  await t.test('its validators are enforced', async (t) => {
    t.equal((await send(app, 'POST', '/', { v: 0 })).status, 400)
  })
})
