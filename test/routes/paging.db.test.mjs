import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import fc from 'fast-check'
import { DataTypes as D, literal } from 'sequelize'
import t from 'tap'
import { notes, serve, walk } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'
import { holds } from '../support/property.mjs'
import { isSeven } from '../support/versions.mjs'

const moment = (fraction) =>
  literal(`'2024-01-01 00:00:00.${fraction}${['mariadb', 'mysql'].includes(dialect) ? '' : ' +00:00'}'`)
const columns = {
  number: [D.INTEGER, [-1, 0, 7]],
  big: [D.BIGINT, ['9007199254740992', '9007199254740993', '-1']],
  money: [D.DECIMAL(5, 2), ['0.10', '9.99', '10']],
  // Sequelize 7 takes no whole number that is not a safe integer.
  single: [dialect === 'postgres' ? D.REAL : D.FLOAT, [0.1, 0.10000001, isSeven ? 1e15 : 1e30]],
  double: [D.DOUBLE, [0.1 + 0.2, 0.3, -1e-300]],
  word: [D.STRING, ['', 'a', 'A', 'a ', "'", '\\', 'é', '$1']],
  long: [D.TEXT, ['a', `${'x'.repeat(1500)}a`, `${'x'.repeat(1500)}b`]],
  mood: [D.ENUM('z', 'a', 'm'), ['z', 'a', 'm']],
  flag: [D.BOOLEAN, [true, false]],
  at: [D.DATE(6), ['000001', '000002', '001000'].map(moment)],
  day: [D.DATEONLY, ['2024-01-01', '1999-12-31']]
}
const row = fc.record(
  Object.fromEntries(Object.entries(columns).map(([name, [, values]]) => [name, fc.constantFrom(null, ...values)])),
  { noNullPrototype: true }
)

/** Follows `previous` from the last page to the first, and gives every row in the list's own order. */
async function walkBack(get, url, between = async () => {}) {
  const rows = []
  for (let cursor = 'last'; cursor !== null;) {
    const page = await get(`${url}&cursor=${cursor}`)
    if (page.data === undefined || rows.length > 1000) throw new Error(`the walk failed: ${JSON.stringify(page)}`)
    rows.unshift(...page.data)
    cursor = page.previous
    await between()
  }
  return rows
}

await t.test('a walk visits every row once, in the order of one big page', async (t) => {
  const sequelize = await database(t)
  const Row = await sequelize
    .define('Row', Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type])), {
      timestamps: false
    })
    .sync()
  const { get } = await serve(sequelize, { Row: {} })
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

await t.test('walks in both directions agree with one big page, in sorts through relations too', async (t) => {
  const sequelize = await database(t)
  const attributes = Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type]))
  const Row = sequelize.define('Row', { ...attributes, hidden: D.BOOLEAN }, { timestamps: false })
  Row.belongsTo(Row, { as: 'up', foreignKey: 'upId', constraints: false })
  Row.hasOne(Row, { as: 'down', foreignKey: 'upId', constraints: false })
  Row.hasMany(Row, { as: 'all', foreignKey: 'upId', constraints: false })
  await Row.sync()
  const { get, ids } = await serve(sequelize, {
    Row: { embed: ['up', 'down', 'all'], scope: () => ({ hidden: false }) }
  })
  const idsOf = (rows) => rows.map(({ id }) => id)

  const linked = fc.tuple(row, fc.option(fc.integer({ min: 1, max: 8 })), fc.constantFrom(false, false, false, true))
  const table = fc
    .array(linked, { minLength: 6, maxLength: 10 })
    .map((rows) => rows.map(([values, upId, hidden], index) => ({ ...values, id: index + 1, upId, hidden })))
  const attribute = fc.constantFrom('id', ...Object.keys(columns))
  const name = fc
    .tuple(fc.constantFrom('', 'up.', 'down.', 'up.up.'), fc.oneof(attribute, attribute, fc.constant('all._count')))
    .map((parts) => parts.join(''))
  const sort = fc.uniqueArray(fc.tuple(fc.constantFrom('', '-'), name), {
    minLength: 1,
    maxLength: 3,
    selector: ([, name]) => name
  })

  await holds(t, 40, fc.tuple(table, sort, fc.integer({ min: 1, max: 3 }), row), async ([rows, keys, limit, late]) => {
    await Row.destroy({ where: {} })
    await Row.bulkCreate(rows)
    const sorted = `/rows?fields=id&sort=${keys.map((key) => key.join(''))}`
    const url = `${sorted}&limit=${limit}`
    const expected = await ids(sorted)
    assert.equal(expected.length, rows.filter(({ hidden }) => !hidden).length)
    assert.deepEqual(idsOf(await walk(get, url)), expected)

    const last = await get(`${url}&count=true&page=${Math.ceil(expected.length / limit) || 1}`)
    assert.deepEqual(idsOf(last.data), expected.slice((last.pages - 1) * limit))

    const first = await get(url)
    assert.equal(first.previous, null)
    if (first.next !== null) {
      const second = await get(`${url}&cursor=${first.next}`)
      const again = await get(`${url}&cursor=${second.previous}`)
      assert.deepEqual([again.data, again.previous], [first.data, null])
      assert.deepEqual(await ids(`${url}&cursor=${again.next}`), idsOf(second.data))
    }

    const waiting = [{ ...late, id: 99, hidden: false }]
    const seen = idsOf(await walkBack(get, url, () => Row.bulkCreate(waiting.splice(0, 1))))
    assert.equal(new Set(seen).size, seen.length, 'a row came twice')
    assert.deepEqual(
      seen.filter((id) => id !== 99),
      expected
    )
  })

  await t.test('a row outside the scope sorts as null', async (t) => {
    await Row.destroy({ where: {} })
    const targets = [1, 2, 3].map((id) => ({ id, number: id, hidden: id === 2 }))
    await Row.bulkCreate([...targets, ...[1, 2, 3].map((upId) => ({ id: upId + 3, upId, hidden: false }))])
    t.strictSame(await ids('/rows?id.gt=3&sort=up.number'), dialect === 'postgres' ? [4, 6, 5] : [5, 4, 6])
  })
})

await t.test('walks through a nested list agree with its join rows as a list of their own', async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const attributes = Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type]))
  const [Post, Tag] = ['Post', 'Tag'].map((name) => sequelize.define(name, { name: D.STRING }))
  const Link = sequelize.define('Link', attributes)
  Post.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'postId', otherKey: 'tagId' })
  await sequelize.sync()
  for (const model of [Post, Tag]) await model.bulkCreate([...'abcde'].map((name) => ({ name })))
  const { get } = await serve(sequelize, { Post: { embed: ['tags'] }, Link: {} })
  const key = fc.tuple(fc.constantFrom('', '-'), fc.constantFrom(...Object.keys(columns)))
  const sort = fc.uniqueArray(key, { minLength: 1, maxLength: 2, selector: ([, name]) => name })
  const links = fc.array(row, { minLength: 7, maxLength: 10 })

  await holds(t, 20, fc.tuple(links, sort, fc.integer({ min: 1, max: 3 })), async ([rows, keys, limit]) => {
    await Link.destroy({ where: {} })
    await Link.bulkCreate(rows.map((values, at) => ({ ...values, postId: 1 + (at % 2), tagId: 1 + (at >> 1) })))
    const { data } = await get(`/links?postId=1&sort=${keys.map((parts) => parts.join(''))}`)
    const url = `/posts/1/tags?limit=${limit}&sort=${keys.map((parts) => parts.join('Link.'))}`
    for (const rows of [await walk(get, url), await walkBack(get, url)]) {
      assert.deepEqual(
        rows.map(({ id }) => id),
        data.map(({ tagId }) => tagId)
      )
    }
  })
})

await t.test('pages by number', async (t) => {
  const { app, get, ids } = await serve((await notes(t)).sequelize, { Note: {} })

  await t.test('count from 1', async (t) => {
    t.strictSame(
      [await ids('/notes?limit=4&page=1'), await ids('/notes?limit=4&page=2')],
      [
        [1, 2, 3, 4],
        [5, 6]
      ]
    )
  })

  await t.test('are empty past the last, and say how many there are', async (t) => {
    const { data, total, pages } = await get('/notes?limit=4&page=3&count=true')
    t.strictSame({ data, total, pages }, { data: [], total: 6, pages: 2 })
  })

  await t.test('link to the next one', async (t) => {
    const { headers } = await app.inject('/notes?limit=2&page=2')
    t.strictSame(await ids(/<([^>]+)>; rel="next"/.exec(headers.link)[1]), [5, 6])
  })

  for (const [query, message] of [
    ['page=0', 'page must be a whole number from 1'],
    ['page=2147483648&limit=2', 'page must be a whole number from 1 to 1073741824'],
    ['page=1&offset=0', 'offset cannot be used together with page'],
    ['page=1&cursor=last', 'cursor cannot be used together with page']
  ]) {
    await t.test(`refuse ${query}`, async (t) => t.match((await get(`/notes?${query}`)).message, message))
  }
})

await t.test('an attribute named page still filters, on the next page too', async (t) => {
  const sequelize = await database(t)
  const Line = await sequelize.define('Line', { page: D.INTEGER }).sync()
  await Line.bulkCreate([2, 1, 2].map((page) => ({ page })))
  const { app, ids } = await serve(sequelize, { Line: {} })
  const first = await app.inject('/lines?page=2&limit=1')
  t.equal(first.json().data[0].id, 1)
  t.strictSame(await ids(/<([^>]+)>; rel="next"/.exec(first.headers.link)[1]), [3])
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
