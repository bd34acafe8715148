import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { DataTypes as D, literal } from 'sequelize'
import t from 'tap'
import { notes, serve, walk } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'
import { holds } from '../support/property.mjs'

await t.test('a walk visits every row once, in the order of one big page', async (t) => {
  const moment = (fraction) =>
    literal(`'2024-01-01 00:00:00.${fraction}${['mariadb', 'mysql'].includes(dialect) ? '' : ' +00:00'}'`)
  const columns = {
    number: [D.INTEGER, [-1, 0, 7]],
    big: [D.BIGINT, ['9007199254740992', '9007199254740993', '-1']],
    money: [D.DECIMAL(5, 2), ['0.10', '9.99', '10']],
    single: [dialect === 'postgres' ? D.REAL : D.FLOAT, [0.1, 0.10000001, 1e30]],
    double: [D.DOUBLE, [0.1 + 0.2, 0.3, -1e-300]],
    word: [D.STRING, ['', 'a', 'A', 'a ', "'", '\\', 'é', '$1']],
    long: [D.TEXT, ['a', `${'x'.repeat(1500)}a`, `${'x'.repeat(1500)}b`]],
    mood: [D.ENUM('z', 'a', 'm'), ['z', 'a', 'm']],
    flag: [D.BOOLEAN, [true, false]],
    at: [D.DATE(6), ['000001', '000002', '001000'].map(moment)],
    day: [D.DATEONLY, ['2024-01-01', '1999-12-31']]
  }
  const sequelize = await database(t)
  const Row = await sequelize
    .define('Row', Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type])), {
      timestamps: false
    })
    .sync()
  const { get } = await serve(sequelize, { Row: {} })
  const row = fc.record(
    Object.fromEntries(Object.entries(columns).map(([name, [, values]]) => [name, fc.constantFrom(null, ...values)])),
    { noNullPrototype: true }
  )
  const sort = fc.uniqueArray(fc.tuple(fc.constantFrom('', '-'), fc.constantFrom('id', ...Object.keys(columns))), {
    minLength: 1,
    maxLength: 3,
    selector: ([, name]) => name
  })

  await holds(
    t,
    60,
    fc.tuple(
      fc.array(row, { minLength: 4, maxLength: 16 }),
      sort,
      fc.integer({ min: 1, max: 4 }),
      fc.array(row, { maxLength: 3 })
    ),
    async ([rows, keys, limit, late]) => {
      await Row.destroy({ where: {} })
      await Row.bulkCreate(rows)
      const url = `/rows?fields=id&sort=${keys.map((key) => key.join(''))}`
      const expected = (await get(`${url}&limit=100`)).data.map(({ id }) => id)
      const waiting = [...late]
      const seen = (await walk(get, `${url}&limit=${limit}`, () => Row.bulkCreate(waiting.splice(0, 1)))).map(
        ({ id }) => id
      )
      assert.equal(expected.length, rows.length)
      assert.equal(new Set(seen).size, seen.length, 'a row came twice')
      assert.deepEqual(
        seen.filter((id) => expected.includes(id)),
        expected
      )
    }
  )
})

await t.test('a cursor shows no hidden key', async (t) => {
  const { sequelize } = await notes(t)
  const start = (cursorSecret) =>
    serve(sequelize, { Note: {} }, { cursorSecret, schemas: { models: { Note: { exclude: ['id'] } } } })
  const [one, same, other] = [
    await start('a secret of the servers'),
    await start('a secret of the servers'),
    await start()
  ]
  const { next } = await one.get('/notes?limit=5')

  await t.test('it is safe in a URL', async (t) => {
    t.match(next, /^[\w-]+$/)
  })

  await t.test('decoding it does not show the key', async (t) => {
    t.notMatch(Buffer.from(next, 'base64url').toString('latin1'), '"5"')
  })

  await t.test('a server with the same secret follows it', async (t) => {
    t.strictSame((await same.get(`/notes?fields=text&cursor=${next}`)).data, [{ text: '$text$' }])
  })

  await t.test('a server without the secret refuses it', async (t) => {
    t.equal((await other.get(`/notes?cursor=${next}`)).statusCode, 400)
  })

  await t.test('a server without a secret follows its own cursors', async (t) => {
    t.equal((await walk(other.get, '/notes?limit=4')).length, 6)
  })
})

await t.test('a cursor with a value of the wrong type is no 500 and no wider query', async (t) => {
  const { call } = await serve((await notes(t)).sequelize, { Note: { scope: () => ({ ownerId: 1 }) } })
  const cursorOf = (value) => {
    const content = Buffer.from(JSON.stringify([0, value]))
    return Buffer.concat([
      createHash('sha256').update('["Note",[["id",false]]]').update(content).digest().subarray(0, 8),
      content
    ]).toString('base64url')
  }

  await t.test('a cursor made here with a good value is followed', async (t) => {
    t.strictSame((await call('GET', `/notes?fields=id&cursor=${cursorOf('2')}`)).body.data, [{ id: 3 }])
  })

  for (const value of ["0' OR '1'='1", '0) OR (1=1', '\0', '1e999', '9'.repeat(99), null, 1, {}]) {
    await t.test(`${JSON.stringify(value)} is refused, or stays in the scope`, async (t) => {
      const { status, body } = await call('GET', `/notes?cursor=${cursorOf(value)}`)
      const staysInScope = status === 200 && body.data.every(({ ownerId }) => ownerId === 1)
      t.ok(status === 400 || staysInScope)
    })
  }
})
