import { DataTypes as D, Model, Op } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve, testStatuses, walk } from '../support/api.mjs'
import { documentValidator, SECRET } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

const query = (pairs) => new URLSearchParams(pairs).toString()

await t.test('filters, search, sort and fields', async (t) => {
  const { get, ids } = await serve((await notes(t)).sequelize, ALL)
  const rows = [
    ['stars=3', [1, 3]],
    ['stars.ne=3', [4, 6]],
    ['stars.gt=1&stars.lte=2', [6]],
    ['stars.gte=2&stars.lt=3', [6]],
    ['stars.lt=99', [1, 3, 4, 6]],
    ['stars.in=1,2', [4, 6]],
    ['stars.in=1&stars.in=2', [4, 6]],
    ['stars.notIn=1,2', [1, 3]],
    ['stars.isNull=true', [2, 5]],
    ['stars.isNull=false&ownerId=2', [4, 6]],
    ['text.contains=%25', [1]],
    ['text.contains=_', [2]],
    ['text.contains=*', [5]],
    ['text.contains=!', []],
    [query({ 'text.contains': "'s $1 \\" }), [5]],
    ['text.startsWith=a', [2, 3]],
    [query({ text: '$text$' }), [6]],
    ['text.in=a,b&text.in=a_b', [2, 3]],
    [query({ 'text.in': 'a\\,b,a_b' }), [2, 3]],
    ['q=A_B', [2]],
    [query({ q: 'éCL' }), [4]],
    ['q=', [1, 2, 3, 4, 5, 6]],
    ['createdAt.gt=2000-01-01T00:00:00Z&limit=1', [1]],
    ['createdAt.lt=2000-01-01T00:00:00Z', []],
    ['stars.isNull=false&sort=-stars', [1, 3, 6, 4]],
    ['sort=-ownerId,-id&limit=2&offset=2', [4, 3]]
  ]
  for (const [given, expected] of rows) {
    await t.test(`?${given} gives the rows [${expected}]`, async (t) => {
      t.strictSame(await ids(`/notes?${given}`), expected)
    })
  }

  await t.test('a list has only the fields asked for, and its total', async (t) => {
    t.strictSame(await get('/notes?fields=text&stars=1&count=true'), {
      data: [{ text: 'Éclair' }],
      next: null,
      previous: null,
      total: 1
    })
  })

  await t.test('a row has only the fields asked for', async (t) => {
    t.strictSame(await get('/notes/4?fields=stars,id'), { id: 4, stars: 1 })
  })

  await t.test('a missing row is not found', async (t) => {
    t.equal((await get('/notes/99')).code, 'FST_SEQ_NOT_FOUND')
  })
})

await t.test('a bad query is a 400 that names the cause', async (t) => {
  const { call, get } = await serve((await notes(t)).sequelize, ALL)
  const { next } = await get('/notes?limit=1')
  const rows = [
    ['/notes?strs=1', /unknown parameter 'strs'. Did you mean "stars"/],
    ['/notes?stars.contains=1', /operator 'contains'/],
    ['/notes?stars=x', /stars must be an integer/],
    ['/notes?stars=1&stars=2', /given once/],
    ['/notes?stars.in=', /integer/],
    ['/notes?stars.isNull=maybe', /true or false/],
    ['/notes?text=%00', /NUL/],
    [`/notes?id.in=${Array(1001).fill(1)}`, /at most 1000 values/],
    ['/notes?sort=id,id', /twice/],
    ['/notes?sort=', /sort/],
    ['/notes?fields=nope', /'nope'/],
    ['/notes?embed=nope', /'nope'/],
    ['/notes?embed=owner.notes.owner.notes', /deeper than 3/],
    ['/notes?limit=101', /from 1 to 100/],
    ['/notes?limit=0', /limit/],
    ['/notes?offset=-1', /offset/],
    ['/notes?count=x', /count/],
    ['/users?q=a', /nothing to search/],
    ['/notes?constructor=1', /unknown parameter/],
    ['/notes?cursor=junk', /cursor/],
    ['/notes?cursor=', /cursor/],
    [`/notes?cursor=${next}&offset=1`, /together/],
    [`/notes?cursor=${next}&sort=-id`, /cursor/],
    [`/users?cursor=${next}`, /cursor/],
    ['/notes/x', /params\/id must be an integer/],
    ['/notes/99999999999999999999', /params\/id/],
    ['/notes/1?limit=1', /unknown parameter 'limit'/],
    ...['password=a', 'password.startsWith=h', 'sort=password', 'fields=password'].map((given) => [
      `/users?${given}`,
      /unknown/
    ])
  ]
  for (const [url, message] of rows) {
    const shown = url.replace(next, 'NEXT').slice(0, 50)
    await t.test(`${shown} is refused with ${message}`, async (t) => {
      t.match(await call('GET', url), { status: 400, body: { code: 'FST_ERR_VALIDATION', message } })
    })
  }
})

await t.test('embeds and nested routes', async (t) => {
  let queries = 0
  const { sequelize, Note } = await notes(t, {
    logging: (sql) => {
      if (sql.includes('SELECT')) queries++
    }
  })
  const { app, call, get, ids } = await serve(sequelize, ALL)
  await Note.destroy({ where: { id: 2 } })
  await app.ready()
  const errorsOf = documentValidator(app.swagger())
  const errorsAgainst = (path, body) =>
    errorsOf(['paths', path, 'get', 'responses', 200, 'content', 'application/json', 'schema'], body)
  const embedded = '/users?embed=notes.tags,notes.owner&count=true'
  const tagged = '/tags/1/notes?count=true&embed=owner'

  await t.test('one query reads the page, one the count and one each alias', async (t) => {
    queries = 0
    await get(embedded)
    // SQLite keeps text of any length in a STRING, so each to-many alias asks for its size first.
    t.equal(queries, dialect === 'sqlite' ? 7 : 5)
  })

  await t.test('each parent gets its own rows, without the softly deleted', async (t) => {
    const summary = ({ id, owner, tags }) => [id, owner.id, tags.map((tag) => [tag.label, tag.NoteTag.weight])]
    const tagsOfFirst = [
      ['one', 11],
      ['two', 12]
    ]
    t.strictSame(
      (await get(embedded)).data.map((user) => user.notes.map(summary)),
      [
        [
          [1, 1, tagsOfFirst],
          [3, 1, []]
        ],
        [
          [4, 2, [['one', 41]]],
          [5, 2, []],
          [6, 2, []]
        ]
      ]
    )
  })

  await t.test('the total counts parents only', async (t) => {
    t.equal((await get(embedded)).total, 2)
  })

  await t.test('no embedded row shows a write-only value', async (t) => {
    t.notMatch(JSON.stringify(await get(embedded)), SECRET)
  })

  await t.test('a page with embeds fits the document', async (t) => {
    t.equal(errorsAgainst('/users', await get(embedded)), null)
  })

  await t.test('an embed needs no foreign key among the fields', async (t) => {
    t.strictSame(await get('/notes/4?fields=stars&embed=owner'), { stars: 1, owner: { id: 2, email: 'b@example.com' } })
  })

  await t.test('a nested list is filtered and sorted', async (t) => {
    t.strictSame(await ids('/users/2/notes?sort=-id&stars.isNull=false'), [6, 4])
  })

  await t.test('a nested list is paged, with its join rows', async (t) => {
    const tags = await walk(get, '/notes/1/tags?limit=1&sort=-label')
    t.strictSame(
      tags.map(({ id, NoteTag }) => [id, NoteTag.weight]),
      [
        [2, 12],
        [1, 11]
      ]
    )
  })

  await t.test('a nested list is counted', async (t) => {
    t.equal((await get(tagged)).total, 2)
  })

  await t.test('a nested list takes embeds', async (t) => {
    t.strictSame(
      (await get(tagged)).data.map(({ owner }) => owner.id),
      [1, 2]
    )
  })

  await t.test('a nested list fits the document', async (t) => {
    t.equal(errorsAgainst('/tags/{id}/notes', await get(tagged)), null)
  })

  await t.test('a nested route gives the row that its parent belongs to', async (t) => {
    t.strictSame(await get('/notes/4/owner'), { id: 2, email: 'b@example.com' })
  })

  await testStatuses(t, call, [
    ['a nested route of a missing parent', 404, 'GET', '/users/9/notes'],
    ['a nested route of a softly deleted parent', 404, 'GET', '/notes/2/owner']
  ])
})

await t.test('an embed is bounded for each parent, and says so', async (t) => {
  const { sequelize, Note } = await notes(t)
  await Note.destroy({ where: { id: 6 } })
  const { get } = await serve(sequelize, ALL, { embedLimit: 2 })
  t.strictSame(
    (await get('/users?embed=notes')).data.map(({ notes, _truncated }) => [notes.map(({ id }) => id), _truncated]),
    [
      [[1, 2], ['notes']],
      [[4, 5], undefined]
    ]
  )
})

await t.test('embeds that multiply to too many rows are refused', async (t) => {
  const { sequelize, Note } = await notes(t)
  await Note.destroy({ where: { id: 6 } })
  await Note.bulkCreate(Array.from({ length: 400 }, (_, index) => ({ text: 'x', ownerId: 1 + (index % 2) })))
  const wide = await serve(sequelize, ALL, { embedLimit: 200 })
  t.match(await wide.get('/users?embed=notes.owner.notes'), { statusCode: 400, message: /more than 25000 rows/ })
})

await t.test('renames, views, composite keys and awkward names', async (t) => {
  const sequelize = await database(t)
  const Item = sequelize.define(
    'OrderItem',
    {
      order: { type: D.INTEGER, primaryKey: true },
      sku: { type: D.STRING(20), primaryKey: true },
      limit: D.INTEGER,
      unit_cost: D.DECIMAL(5, 2),
      margin: D.INTEGER,
      serial: D.BIGINT,
      card: D.STRING
    },
    { timestamps: false }
  )
  const Label = sequelize.define('Label', { sku: D.STRING(20) }, { timestamps: false })
  Item.hasOne(Label, { as: 'label', sourceKey: 'sku', foreignKey: 'sku', constraints: false })
  await sequelize.sync()
  await Item.bulkCreate([
    { order: 1, sku: 'a/b', limit: 5, unit_cost: 2, margin: 1, serial: '9007199254740993', card: '1234' },
    { order: 1, sku: 'c', limit: 6, unit_cost: 1 }
  ])
  await Label.create({ sku: 'a/b' })
  const views = {
    Public: { exclude: ['margin'], computed: { card: { get: ({ card }) => card && `…${card.at(-1)}` } } }
  }
  const { call, get } = await serve(
    sequelize,
    { OrderItem: { view: 'Public', embed: ['label'] } },
    { prefix: '/api', schemas: { models: { OrderItem: { rename: { unit_cost: 'cost', label: 'sticker' }, views } } } }
  )

  await t.test('a row is read by its composite key, renamed and through its view', async (t) => {
    t.strictSame(await get('/api/order-items/1/a%2Fb?embed=sticker'), {
      order: 1,
      sku: 'a/b',
      limit: 5,
      cost: '2.00',
      serial: '9007199254740993',
      card: '…4',
      sticker: { id: 1, sku: 'a/b' }
    })
  })

  await t.test('a query takes public names, and a column named like a parameter', async (t) => {
    t.strictSame((await get('/api/order-items?limit.eq=6&cost.lt=1000&sort=cost&fields=cost&embed=sticker')).data, [
      { cost: '1.00', sticker: null }
    ])
  })

  await testStatuses(t, call, [
    ['a filter on what the view excludes', 400, 'GET', '/api/order-items?margin=1'],
    ['a filter by the name before renaming', 400, 'GET', '/api/order-items?unit_cost=1'],
    ['a filter on what the view computes', 400, 'GET', '/api/order-items?card=1234'],
    ['a sort by what the view computes', 400, 'GET', '/api/order-items?sort=card'],
    ['a route of a model that is only embedded', 404, 'GET', '/api/labels']
  ])
})

await t.test("the model's default scope, hooks, getters and toJSON all apply", async (t) => {
  const sequelize = await database(t)
  const Team = sequelize.define('Team', { name: D.STRING }, { timestamps: false })
  const Person = sequelize.define(
    'Person',
    {
      name: D.STRING,
      active: D.BOOLEAN,
      hash: D.STRING,
      badge: {
        type: D.VIRTUAL(D.STRING),
        get() {
          return `${this.name}@${this.team.name}`
        }
      }
    },
    { timestamps: false }
  )
  Person.belongsTo(Team, { as: 'team' })
  Team.hasMany(Person, { as: 'people', foreignKey: 'teamId' })
  Person.addScope('defaultScope', { where: { [Op.and]: [{ active: true }] }, include: ['team'] }, { override: true })
  Person.prototype.toJSON = function () {
    const { hash, ...rest } = Model.prototype.toJSON.call(this)
    return rest
  }
  await sequelize.sync()
  await Team.create({ name: 't' })
  await Person.bulkCreate(
    [true, false, true].map((active, index) => ({ name: `p${index}`, active, hash: SECRET, teamId: 1 }))
  )
  const { call, get, ids } = await serve(
    sequelize,
    { Person: {}, Team: { embed: ['people'] } },
    { schemas: { associations: true } }
  )

  await t.test("a list keeps to the default scope, and its getters see the scope's includes", async (t) => {
    t.strictSame(await get('/people?fields=badge&count=true&name.startsWith=p'), {
      data: [{ badge: 'p0@t' }, { badge: 'p2@t' }],
      next: null,
      previous: null,
      total: 2
    })
  })

  await t.test('an embed goes through the default scope, getters and toJSON', async (t) => {
    t.strictSame((await get('/teams/1?embed=people')).people[1], {
      id: 3,
      name: 'p2',
      active: true,
      badge: 'p2@t',
      teamId: 1
    })
  })

  await testStatuses(t, call, [
    ['a filter on what toJSON hides', 400, 'GET', '/people?hash.startsWith=h'],
    ['a change outside the default scope', 404, 'PATCH', '/people/2', { name: 'x' }]
  ])

  await t.test("a changed row's getters see the scope's includes", async (t) => {
    t.equal((await call('PATCH', '/people/1', { name: 'x' })).body.badge, 'x@t')
  })

  await t.test('a find hook runs, though it was added after the first request', async (t) => {
    t.strictSame(await ids('/teams'), [1])
    Team.afterFind((teams) => {
      for (const team of teams) team.set('name', 'hooked')
    })
    t.equal((await get('/teams/1')).name, 'hooked')
  })
})

await t.test('a value has one wire form on every way to it', async (t) => {
  const sequelize = await database(t)
  const attributes = () => ({
    json: D.JSON,
    word: D.JSON,
    flag: D.BOOLEAN,
    at: D.DATE(6),
    day: D.DATEONLY,
    price: D.DECIMAL(5, 2),
    big: D.BIGINT,
    bytes: D.BLOB
  })
  const values = {
    json: { a: [1] },
    word: '[1]',
    flag: true,
    at: '2024-03-01T08:00:00.123Z',
    day: '2024-03-01',
    price: '1.50',
    big: '9007199254740993',
    bytes: '/wAB'
  }
  const [Box, Part, Fit] = [
    ['Box', {}],
    ['Part', attributes()],
    ['Fit', attributes()]
  ].map(([name, given]) => sequelize.define(name, given, { timestamps: false, underscored: true }))
  Box.hasMany(Part, { as: 'parts', foreignKey: 'boxId' })
  Box.belongsToMany(Part, { as: 'spares', through: Fit, foreignKey: 'holderId', otherKey: 'partId' })
  await sequelize.sync()
  const { call, get } = await serve(sequelize, { Box: { embed: ['parts', 'spares'] }, Part: {} })
  await call('POST', '/boxes', {})
  const created = (await call('POST', '/parts', { ...values, boxId: 1 })).body
  await call('PUT', '/boxes/1/spares/1', values)
  const { parts, spares } = await get('/boxes/1?embed=parts,spares')
  const ways = {
    created,
    changed: (await call('PATCH', '/parts/1', { flag: true })).body,
    listed: (await get('/parts?sort=price')).data[0],
    embedded: parts[0],
    linked: spares[0],
    join: spares[0].Fit,
    nested: (await get('/boxes/1/spares')).data[0]
  }
  for (const [way, row] of Object.entries(ways)) {
    await t.test(`the ${way} row has it`, async (t) => {
      t.hasStrict(row, values)
    })
  }
})
