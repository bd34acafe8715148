import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, literal } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve } from '../support/api.mjs'
import { appWith, send } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'
import { isOldestFastify } from '../support/peers.mjs'

const ON_POSTGRES = { skip: dialect !== 'postgres' && 'needs PostgreSQL' }

/** Makes one test of each row. A row is `[query, ids]`, or `[query, message]` for a 400. */
async function testQueries(t, get, rows) {
  for (const [query, expected] of rows) {
    await t.test(typeof query === 'string' ? query : JSON.stringify(query), async (t) => {
      const body = await get(query)
      if (Array.isArray(expected)) t.strictSame(body.data?.map(({ id }) => id) ?? body, expected)
      else t.match(body, { statusCode: 400, message: expected })
    })
  }
}

/** Serves a table of these rows, and gives the function that lists it. */
async function things(t, attributes, rows, { connection, ...options } = {}) {
  const sequelize = await database(t, connection)
  const Thing = await sequelize.define('Thing', attributes, { timestamps: false, ...options }).sync()
  await Thing.bulkCreate(rows)
  const { get } = await serve(sequelize, { Thing: {} })
  return (query) => get(`/things?${query}`)
}

await t.test('groups, brackets and hints', async (t) => {
  const { sequelize } = await notes(t)
  const { get } = await serve(sequelize, ALL)
  const list = (query) => get(`/notes?${query}`)

  await t.test('groups', (t) =>
    testQueries(t, list, [
      ['or.0.stars=1&or.7.stars=2', [4, 6]],
      ['or.0.stars=3&or.0.id.gt=1&or.1.stars=2', [3, 6]],
      ['or.0.stars=3&or.1.stars=2&ownerId=2', [6]],
      ['or.0.stars=3&or.1.stars=2&q=TEXT', [6]],
      ['or.0.or.0.stars=3', 'unknown parameter']
    ])
  )

  await t.test('icontains', (t) =>
    testQueries(t, list, [
      ['text.icontains=%C3%A9CL', [4]],
      ['text.icontains=A_', [2]],
      ['text.icontains=%25', [1]],
      ['stars.icontains=1', 'unsuitable operator']
    ])
  )

  await t.test('brackets', (t) =>
    testQueries(t, list, [
      ['stars[gte]=2&stars[lt]=3', [6]],
      ['id.in[]=1&id.in[]=2', [1, 2]],
      ['id[in][0]=1&id[in][1]=2', [1, 2]],
      ['text.in[]=a,b', [3]],
      ['filters[stars.gte]=3&filters[tags.label]=one', [1]],
      ['or[0][stars]=1&or[1][tags][label]=two', [1, 4]],
      ['sort[]=-ownerId&sort[]=-id&limit=2', [6, 5]],
      ['stars[gte]=1&stars.gte=2', 'must be given once'],
      ['stars[gte=1', 'unknown parameter']
    ])
  )

  await t.test('what a parser such as qs makes of brackets', async (t) => {
    const querystringParser = (text) => JSON.parse(decodeURIComponent(text))
    const app = await appWith(
      sequelize,
      {},
      isOldestFastify ? { querystringParser } : { routerOptions: { querystringParser } }
    )
    await app.register(sequelizeRoutes, { resources: ALL })
    const list = async (query) => (await send(app, 'GET', `/notes?${encodeURIComponent(JSON.stringify(query))}`)).body
    await testQueries(t, list, [
      [{ stars: { gte: '2', lt: '3' } }, [6]],
      [{ id: { in: { 0: '1', 21: '2' } } }, [1, 2]],
      [{ or: [{ stars: '1' }, { tags: { label: { in: ['two'] } } }] }, [1, 4]],
      [{ tags: { '[label][eq]': 'two' } }, [1]],
      [{ id: { in: [] } }, []],
      [{ or: [{ id: { notIn: [] } }, { id: '1' }] }, [1, 2, 3, 4, 5, 6]],
      [{ meta: { sizes: [{ ne: 'S' }] } }, 'Write it with dots'],
      [{ stars: {} }, 'must be given once']
    ])
  })

  await t.test('a change to many rows', async (t) => {
    const { call } = await serve(sequelize, { ...ALL, Note: { ...ALL.Note, operations: ['updateMany'] } })
    const change = async (query) => (await call('PATCH', `/notes?${query}`, { stars: 3 })).body

    await t.test('it takes the filters of a list', async (t) => {
      t.strictSame(await change('or[0][tags][label]=two&or.1.text=a,b'), { count: 2 })
    })

    await testQueries(t, change, [
      ['id=1&limit=1', 'only filters pick the rows'],
      ['q=', 'must have a filter'],
      ['deleted=true', 'unknown parameter']
    ])
  })

  await t.test('hints', async (t) => {
    await testQueries(t, list, [
      ['strs.gte=1', 'Did you mean "stars.gte"?'],
      ['or.0.owner.emial=a', 'Did you mean "or.0.owner.email"?'],
      ['ownr.email=a', 'Did you mean "owner.email"?'],
      ['limt=1', 'Did you mean "limit"?']
    ])

    await t.test('none names a path that is too deep', async (t) => {
      t.notMatch((await list('tags.notes.owner.text=a')).message, 'owner.notes')
    })

    await t.test('none names a write-only attribute', async (t) => {
      t.notMatch((await list('owner.passwor=a')).message, 'password')
    })
  })
})

await t.test('an attribute keeps its name, whatever else that means', async (t) => {
  const names = ['or', 'deleted', 'filters', 'a[b]', 'limit']
  const list = await things(
    t,
    Object.fromEntries(names.map((name, index) => [name, { type: D.INTEGER, field: `column${index}` }])),
    names.map((name) => ({ [name]: 1 }))
  )
  await testQueries(t, list, [
    ['or=1', [1]],
    ['or.gte=1', [1]],
    ['deleted=1', [2]],
    ['filters.in=1,2', [3]],
    ['a[b]=1', [4]],
    ['limit.eq=1', [5]],
    ['or.0.or=1&or.1.limit=1', [1, 5]]
  ])
})

await t.test('text that looks like a statement is a value like any other', async (t) => {
  const id = 'create temporary table'
  const sequelize = await database(t)
  const Thing = await sequelize.define('Thing', { id: { type: D.STRING, primaryKey: true } }).sync()
  await Thing.create({ id })
  const { get, ids } = await serve(sequelize, { Thing: {} })
  t.strictSame(await ids(`/things?id.in=a,${encodeURIComponent(id)}`), [id])
  t.equal((await get(`/things/${encodeURIComponent(id)}`)).id, id)
})

await t.test('values inside JSON', async (t) => {
  const properties = { shown: { type: 'string' }, list: { type: 'array', items: { type: 'string' } } }
  const list = await things(
    t,
    {
      meta: D.JSON,
      typed: { type: D.JSON, jsonSchema: { schema: { type: 'object', properties } } },
      wrapped: { type: D.JSON, get: () => ({}) }
    },
    [
      { meta: { color: 'Red', n: 10, on: true, sizes: ['S', 'M'], in: 'x' }, typed: { shown: 'a', list: ['b'] } },
      { meta: { color: 'red', n: 9, on: false, sizes: { 1: 'M' }, 'a $b': 'it\'s "\\"' } },
      { meta: { color: null, n: 1.5, on: 'null' } },
      { meta: null }
    ]
  )
  await testQueries(t, list, [
    ['meta.color=red', [2]],
    ['meta.color.ne=red', [1]],
    ['meta.color.icontains=RE', [1, 2]],
    ['meta.color.startsWith=R', [1]],
    ['meta.color.isNull=true', [3, 4]],
    ['meta.n.in=10,1.5', [1, 3]],
    ['meta.n.lt=9', [1, 3]],
    ['meta.on=false', [2]],
    ['meta.on=null', [3]],
    ['meta.sizes.1=M', [1, 2]],
    ['meta.in.eq=x', [1]],
    [`meta.a%20$b=${encodeURIComponent('it\'s "\\"')}`, [2]],
    ['meta.a"b=1', 'must have keys of'],
    ['meta=1', 'unsuitable operator'],
    ['mta=1', 'meta.isNull'],
    ['typed.shown=a&typed.list.0=b', [1]],
    ['typed.other=a', 'schema declares'],
    ['typed.list.contains=b', 'schema declares'],
    ['wrapped.a=1', 'unsuitable operator']
  ])
})

await t.test('the first item of a JSON list is not a lone value', async (t) => {
  const values = ['x', ['x'], { 0: 'x' }, [['x']], { name: 'x' }, [{ name: 'x' }]]
  const list = await things(
    t,
    { meta: D.JSON },
    values.map((tags) => ({ meta: { tags } }))
  )
  await testQueries(t, list, [
    ['meta.tags.0=x', [2, 3]],
    ['meta.tags.0.0=x', [4]],
    ['meta.tags.0.name=x', [6]],
    ['meta.tags.0.isNull=true', [1, 5]]
  ])
})

await t.test('each number in a JSON path may be a key or a position', async (t) => {
  const values = [{ 2030: ['x'] }, { 2030: { 0: 'x' } }, { 2030: 'x' }, [{ 2030: 'x' }], { 2030: [{ 7: ['y', true] }] }]
  const list = await things(
    t,
    { meta: D.JSON },
    [...values, { 2030: '["x"]' }].map((byYear) => ({ meta: { byYear } }))
  )
  await testQueries(t, list, [
    ['meta.byYear.2030.0=x', [1, 2]],
    ['meta.byYear.0.2030=x', [4]],
    ['meta.byYear.2030.0.7.1=true', [5]],
    ['meta.0.0.0.0.0.0.0.0=x', []]
  ])
})

await t.test('JSON with escapes that PostgreSQL stores but cannot read', ON_POSTGRES, async (t) => {
  const texts = ['a\0b', '\ud83d', '\ude00\ud83d', '\\u0000', '\\\0', 'ab', '\\\x01']
  const rows = texts.map((text) => ({ meta: { color: 'red', text } }))
  const pair = { meta: literal(String.raw`'{"color":"red","text":"\uD83D\uDE00","other":"\uD83D\uD83D\uDE00"}'`) }
  const list = await things(t, { meta: D.JSON }, [...rows, pair])
  const textIs = (text) => `meta.text=${encodeURIComponent(text)}`
  await testQueries(t, list, [
    ['meta.color=red', [1, 2, 3, 4, 5, 6, 7, 8]],
    ['meta.text.startsWith=a', [1, 6]],
    [textIs('ab'), [6]],
    [textIs('a\ufffdb'), [1]],
    [textIs('\\u0000'), [4]],
    [textIs('\\\x01'), [7]],
    [textIs('😀'), [8]]
  ])
})

await t.test('a row that is no JSON breaks no filter', { skip: dialect !== 'sqlite' && 'needs SQLite' }, async (t) => {
  const list = await things(t, { meta: D.JSON }, [{ meta: literal("'{'") }, { meta: { color: 'red' } }])
  await testQueries(t, list, [['meta.color=red&fields=id', [2]]])
})

await t.test('an HSTORE value with an apostrophe is found as it is shown', ON_POSTGRES, async (t) => {
  const sequelize = await database(t)
  const Shop = await sequelize.define('Shop', { labels: D.HSTORE }).sync()
  await Shop.create({ labels: { owner: "O'Brien" } })
  await Shop.create({ labels: literal(`'owner=>"O''Brien"'`) })
  await Shop.create({ labels: { owner: "O''Brien" } })
  const { get } = await serve(sequelize, { Shop: {} })
  await testQueries(t, (query) => get(`/shops?${query}`), [
    ["labels.owner=O'Brien", [1, 2]],
    ["labels.owner.startsWith=O''", [3]],
    ["labels.owner.notIn=O'Brien", [3]]
  ])
})

await t.test('a CIDR is found by the short form that it was stored from', ON_POSTGRES, async (t) => {
  const firsts = ['0', '10', '127', '128', '191', '192', '223', '224', '225', '239', '240', '255']
  const endings = ['', '.0', '.1', '.1.2', '.1.2.3', '/8', '/32', '.1/24']
  const forms = [...firsts.flatMap((first) => endings.map((ending) => first + ending)), '010', '::1', '2001:db8::/32']
  const list = await things(
    t,
    { form: D.STRING, range: D.CIDR },
    forms.map((form) => ({ form, range: literal(`'${form}'`) }))
  )
  const found = []
  for (const form of forms) found.push((await list(`range=${form}&form=${form}`)).data?.[0]?.form)
  t.strictSame(found, forms)
})

await t.test('no filter finds a key that toJSON deletes from inside a JSON value', async (t) => {
  const sequelize = await database(t)
  const Thing = await sequelize.define('Thing', { meta: D.JSON }).sync()
  await Thing.create({ meta: { color: 'red', token: 'abc' } })
  Thing.prototype.toJSON = function () {
    const values = { ...this.get() }
    delete values.meta?.token
    return values
  }
  const { get } = await serve(sequelize, { Thing: {} })
  t.strictSame(await get('/things?meta.token.startsWith=a&count=true'), {
    data: [],
    next: null,
    previous: null,
    total: 0
  })
})

await t.test('a day is that whole day in the time zone', async (t) => {
  // Sequelize takes no time zone for SQLite.
  const timezone = dialect === 'sqlite' ? '+00:00' : '+05:30'
  const times = ['01T23:59:59', '02T00:00:00', '02T23:59:59', '03T00:00:00']
  const rows = times.map((time) => ({ at: new Date(`2030-01-${time}${timezone}`) }))
  const list = await things(t, { at: D.DATE }, [...rows, { at: null }], { connection: { timezone } })
  await testQueries(t, list, [
    ['at=2030-01-02', [2, 3]],
    ['at.ne=2030-01-02', [1, 4]],
    ['at.lt=2030-01-02', [1]],
    ['at.lte=2030-01-02', [1, 2, 3]],
    ['at.gt=2030-01-02', [4]],
    ['at.gte=2030-01-02', [2, 3, 4]],
    [`at.in=2030-01-01,${rows[2].at.toISOString()}`, [1, 3]],
    ['at.notIn=2030-01-01,2030-01-03', [2, 3]],
    ['at.lte=9999-12-31', [1, 2, 3, 4]],
    ['at=2030-02-30', 'querystring/at']
  ])
})

if (dialect === 'postgres') {
  await t.test('an item of an ARRAY', async (t) => {
    const at = '2030-01-02T03:04:05.000Z'
    const list = await things(
      t,
      { tags: D.ARRAY(D.STRING), counts: D.ARRAY(D.INTEGER), times: D.ARRAY(D.DATE), moods: D.ARRAY(D.ENUM('a', 'b')) },
      [
        { tags: ['a,b', 'NULL'], counts: [1, 2], times: [at], moods: ['a'] },
        { tags: ['a', '"\\'], counts: [], moods: ['b'] }
      ]
    )
    await testQueries(t, list, [
      ['tags.has=a', [2]],
      ['tags.has=NULL', [1]],
      ['tags.has=%22%5C', [2]],
      ['counts.has=2', [1]],
      [`times.has=${at}`, [1]],
      ['moods.has=b', [2]],
      ['counts.has=x', 'querystring/counts.has']
    ])
  })
}

if (['mariadb', 'mysql'].includes(dialect)) {
  await t.test("text that a column's character set cannot hold", async (t) => {
    const list = await things(t, { name: D.STRING }, [{ name: 'a' }], { charset: 'latin1' })
    await testQueries(t, list, [
      ['name=%F0%9F%98%80', []],
      ['or.0.name.icontains=%F0%9F%98%80&or.1.name=a', [1]]
    ])
  })
}
