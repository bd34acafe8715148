// Rows that refer to others: links made again, rows of one batch, and keys that the database makes up.
import { DataTypes as D, ValidationError } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'
import { POOL_OF_ONE, valuesOf } from '../support/writes.mjs'

const URL = '/teams/1/people/1'
const ID = { type: D.INTEGER, primaryKey: true, autoIncrement: true }

async function teams(t, { attributes, unique = true, isReferredTo, rules, options } = {}) {
  const sequelize = await database(t, { ...POOL_OF_ONE, ...options })
  const Team = sequelize.define('Team', {}, { timestamps: false })
  const Person = sequelize.define('Person', {}, { timestamps: false })
  const Seat = sequelize.define(
    'Seat',
    { role: { type: D.STRING, defaultValue: 'member' }, note: D.STRING, tenant: D.STRING, ...attributes },
    { paranoid: true }
  )
  Team.belongsToMany(Person, { as: 'people', through: { model: Seat, unique } })
  const Badge = isReferredTo && sequelize.define('Badge', {}, { timestamps: false })
  if (isReferredTo) Badge.belongsTo(Seat, { onDelete: 'CASCADE' })
  await sequelize.sync()
  await Team.create()
  await Person.create()
  const { call } = await serve(sequelize, { Team: { embed: ['people'] }, Seat: { operations: [], ...rules } })
  const seats = () => Seat.findAll({ attributes: ['role', 'note'], raw: true })
  return { call, Seat, Badge, seats }
}

for (const [kind, setup] of [
  ['the pair is the key', {}],
  ['the pair is unique', { attributes: { id: ID } }],
  ['the pair is not unique', { attributes: { id: ID }, unique: false }],
  ['other rows refer to the join row', { attributes: { id: ID }, isReferredTo: true }],
  ['omitNull is on as well', { attributes: { id: ID }, isReferredTo: true, options: { omitNull: true } }]
]) {
  await t.test(`where ${kind}`, async (t) => {
    const { call, seats } = await teams(t, setup)

    await t.test('linking at once, and again, makes one link', async (t) => {
      await Promise.all([1, 2, 3].map(() => call('PUT', URL, { role: 'admin' })))
      await call('PUT', URL, { note: 'old' })
      t.strictSame(await seats(), [{ role: 'admin', note: 'old' }])
    })

    await t.test('linking after an unlink starts from the defaults', async (t) => {
      await call('DELETE', URL)
      t.equal((await call('PUT', URL)).status, 204)
      t.strictSame(await seats(), [{ role: 'member', note: null }])
    })

    await t.test('a second unlink is a 404', async (t) => {
      t.strictSame([(await call('DELETE', URL)).status, (await call('DELETE', URL)).status], [204, 404])
    })
  })
}

await t.test('a join row that is linked again goes through the save hooks, once', async (t) => {
  const { call, Seat, seats } = await teams(t, { attributes: { id: ID }, isReferredTo: true })
  await call('PUT', URL)
  await call('DELETE', URL)
  const ran = []
  Seat.beforeSave((seat) => {
    ran.push('before')
    seat.note = 'hashed'
  })
  Seat.afterSave(() => ran.push('after'))
  await call('PUT', URL, { note: 'plain' })
  t.strictSame([ran, await seats()], [['before', 'after'], [{ role: 'member', note: 'hashed' }]])
})

await t.test('a join row that others refer to', async (t) => {
  const attributes = { id: ID, code: D.STRING, serial: { type: D.STRING, jsonSchema: { createOnly: true } } }
  const { call, Seat, Badge } = await teams(t, { attributes, isReferredTo: true })
  Seat.afterValidate(({ role }) => role === 'nobody' && Promise.reject(new ValidationError('no such role', [])))
  Seat.beforeCreate((seat) => {
    seat.code = `for ${seat.role}`
  })
  await call('PUT', URL, { role: 'admin', serial: 'first' })
  await Badge.create({ SeatId: 1 })

  await t.test('keeps a create-only value while it is linked', async (t) => {
    await call('PUT', URL, { serial: 'second' })
    t.strictSame(await valuesOf(Seat, 'serial'), ['first'])
  })

  await t.test('keeps those rows when it is linked again', async (t) => {
    await call('DELETE', URL)
    await call('PUT', URL, { serial: 'third' })
    t.strictSame([await Badge.count(), await valuesOf(Seat, 'serial')], [1, ['third']])
  })

  await t.test('is refused an invalid value then', async (t) => {
    await call('DELETE', URL)
    t.equal((await call('PUT', URL, { role: 'nobody' })).status, 400)
    t.equal(await Seat.count(), 0)
    await call('PUT', URL)
  })

  await t.test('runs the hooks of a create, once each time', async (t) => {
    const ran = []
    for (const name of ['afterCreate', 'afterUpdate', 'afterRestore']) {
      Seat.addHook(name, ({ id }) => ran.push([name, id]))
    }
    await call('DELETE', URL)
    await call('PUT', URL)
    t.strictSame(ran, [['afterCreate', 1]])
  })

  await t.test('then has what beforeCreate gives a new one', async (t) => {
    t.strictSame(await valuesOf(Seat, 'code'), ['for member'])
  })
})

await t.test("another tenant's join row", async (t) => {
  const mine = (request) => ({ tenant: request.headers['x-user'] })
  const { call, seats } = await teams(t, { rules: { scope: mine, set: mine } })
  const asOther = (method) => call(method, URL, undefined, { 'x-user': '2' })
  await call('PUT', URL, { role: 'admin' })

  await t.test('is neither changed nor removed', async (t) => {
    t.strictSame([(await asOther('PUT')).status, (await asOther('DELETE')).status], [404, 404])
    t.strictSame(await seats(), [{ role: 'admin', note: null }])
  })

  await t.test('is not replaced once it is deleted softly', async (t) => {
    await call('DELETE', URL)
    t.strictSame([(await asOther('PUT')).status, (await call('PUT', URL)).status], [404, 204])
  })
})

await t.test('a batch under a scope', async (t) => {
  const sequelize = await database(t, POOL_OF_ONE)
  const Part = sequelize.define('Part', { code: { type: D.STRING(9), primaryKey: true }, tenant: D.STRING })
  Part.belongsTo(Part, { as: 'parent', foreignKey: 'parentCode' })
  await sequelize.sync()
  await Part.create({ code: 'foreign', tenant: '2' })
  const mine = () => ({ tenant: '1' })
  const { call } = await serve(sequelize, { Part: { scope: mine, set: mine } })
  const post = async (...pairs) =>
    (
      await call(
        'POST',
        '/parts',
        pairs.map(([code, parentCode]) => ({ code, parentCode }))
      )
    ).status

  await t.test('a row may refer to an earlier one, or to itself', async (t) => {
    t.equal(await post(['a', 'a'], ['b', 'a'], ['c', 'b']), 201)
  })

  await t.test('not to a later one', async (t) => {
    t.equal(await post(['d', 'e'], ['e', null]), 404)
  })

  await t.test("nor to another tenant's, and then nothing is stored", async (t) => {
    t.equal(await post(['f', 'a'], ['g', 'foreign']), 404)
    t.strictSame(await valuesOf(Part, 'code'), ['a', 'b', 'c', 'foreign'])
  })
})

await t.test('keys that the database decides', async (t) => {
  const sequelize = await database(t, POOL_OF_ONE)
  const { literal } = sequelize
  const text = { postgres: '(md5(random()::text))', sqlite: '(hex(randomblob(16)))' }[dialect] ?? '(uuid())'
  const big = { postgres: '(9007199254740993)', sqlite: '(9007199254740993)' }[dialect] ?? '(9007199254740992 + 1)'
  const define = (name, id) =>
    sequelize.define(name, { id: { primaryKey: true, ...id }, tenant: D.STRING }, { timestamps: false })
  const Token = define('Token', { type: D.STRING(40), defaultValue: literal(text) })
  define('Serial', { type: D.BIGINT, defaultValue: literal(big) })
  define('Price', { type: D.DECIMAL(6, 2) })
  const Late = define('Late', { type: D.STRING(40), defaultValue: '' })
  Late.beforeCreate((row) => {
    row.id = literal(text)
  })
  const Hidden = define('Hidden', ID)
  Hidden.beforeFind((options) => {
    options.where = { id: 0 }
  })
  await sequelize.sync()
  const scoped = { scope: () => ({ tenant: '1' }) }
  const { call } = await serve(sequelize, {
    Token: scoped,
    Serial: scoped,
    Price: scoped,
    Late: scoped,
    Hidden: scoped
  })
  const open = await serve(sequelize, { Late: {}, Hidden: {} })
  const MINE = { tenant: '1' }

  await t.test('a batch is answered with the keys that were stored', async (t) => {
    const { body } = await call('POST', '/tokens', [MINE, MINE])
    t.strictSame(new Set(body.map(({ id }) => id)), new Set(await valuesOf(Token, 'id')))
  })

  await t.test('a row outside the scope is still refused', async (t) => {
    t.equal((await call('POST', '/tokens', { tenant: '2' })).status, 403)
  })

  await t.test('a large integer is not rounded', async (t) => {
    t.equal((await call('POST', '/serials', MINE)).body.id, '9007199254740993')
  })

  await t.test('a key that is stored in another form is found', async (t) => {
    t.equal((await call('POST', '/prices', { id: '1.5', ...MINE })).status, 201)
  })

  await t.test('one that a hook leaves to the database is known, or else no scope is taken on trust', async (t) => {
    const { status, body } = await call('POST', '/lates', MINE)
    t.strictSame([status, body.code], dialect === 'postgres' ? [201, undefined] : [500, 'FST_SEQ_UNSUPPORTED_SETUP'])
  })

  await t.test('with no scope, that row is stored', async (t) => {
    t.hasStrict(await open.call('POST', '/lates', MINE), { status: 201, body: MINE })
  })

  await t.test('a new row that a find hook hides is judged by the scope alone', async (t) => {
    const replies = [
      await call('POST', '/hiddens', MINE),
      await call('POST', '/hiddens', { tenant: '2' }),
      await open.call('POST', '/hiddens', { tenant: '2' })
    ]
    t.strictSame(
      replies.map(({ status }) => status),
      [201, 403, 201]
    )
  })
})
