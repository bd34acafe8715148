import { col, DataTypes as D, fn, literal, Op, where } from 'sequelize'
import t from 'tap'
import { serve, walk } from '../support/api.mjs'
import { offline } from '../support/app.mjs'
import { columnOf, defaultScope, hook, idsOf, SHELVES, shelves, watched } from '../support/shelves.mjs'
import { isSeven } from '../support/versions.mjs'

const { sequelize, Shelf, Book, Review, Tag, BookTag } = await shelves(t)
const scopedBy = (scope) => serve(sequelize, { ...SHELVES, Book: { ...SHELVES.Book, scope } })
const either = (...ids) => literal(ids.map((id) => `${columnOf(Book, 'id')} = ${id}`).join(' OR '))

/** The client may see books 1 and 2, and no others. */
async function testConfined(t, { call, get, ids }) {
  t.equal((await call('DELETE', '/books/999')).status, 404, 'deleting a row that does not exist')
  t.equal((await call('PATCH', '/books/4', { pages: 1 })).status, 404, 'changing a row outside')
  t.equal((await get('/books/2')).id, 2, 'reading one row')
  t.strictSame(await ids('/books?title=e'), [2], 'a filter')
  t.strictSame(idsOf(await walk(get, '/books?limit=1&sort=title')), [2, 1], 'a walk')
  t.equal((await get('/books?count=true')).total, 2, 'the total')
  t.strictSame(await ids('/tags/2/books'), [1], 'a nested list')
  const { data } = await get('/shelves?embed=books')
  t.strictSame(
    data.map(({ books }) => idsOf(books)),
    [[1, 2], []],
    'an embed'
  )
  t.equal(await Book.unscoped().count({ hooks: false }), 6, 'every row is still there')
}

await t.test('a literal with OR stays inside its AND', async (t) => {
  const forms = {
    alone: () => either(1, 2),
    'in an array': () => [either(1, 2)],
    'under Op.and': () => ({ [Op.and]: either(1, 2) }),
    'with its OR at the start of a line': () => literal(`${columnOf(Book, 'id')} = 1\nOR ${columnOf(Book, 'id')} = 2`),
    // Sequelize 7 compares the attribute with it.
    ...(!isSeven && { 'as the value of an attribute': () => ({ id: either(1, 2) }) })
  }
  for (const [name, form] of Object.entries(forms)) {
    await t.test(`in a scope, ${name}`, async (t) => testConfined(t, await scopedBy(form)))
  }
  await t.test('in a default scope', async (t) => {
    defaultScope(t, Book, { where: either(1, 2) })
    await testConfined(t, await serve(sequelize, SHELVES))
  })
})

await t.test('a hook cannot widen a query', async (t) => {
  const changes = {
    'adds a literal with OR': (options) => (options.where = { [Op.and]: [options.where, either(1, 2, 4)] }),
    'pushes a literal with OR': (options) => options.where[Op.and].push(either(1, 2, 4)),
    'overwrites Op.and': (options) => (options.where = { ...options.where, [Op.and]: [{ id: [1, 2, 4] }] }),
    'overwrites where': (options) => (options.where = { id: [1, 2, 4] }),
    'sets an attribute': (options) => (options.where.id = [1, 2, 4])
  }
  const api = await scopedBy(() => ({ shelfId: 1 }))
  for (const [name, change] of Object.entries(changes)) {
    await t.test(`where it ${name}`, async (t) => {
      hook(t, Book, 'beforeFind', change)
      hook(t, Book, 'beforeCount', change)
      await testConfined(t, api)
    })
  }
  await t.test('as the last hook before the query', async (t) => {
    hook(t, Book, 'beforeFindAfterOptions', changes['overwrites where'])
    await testConfined(t, api)
  })
  await t.test('as a beforeCount hook alone', async (t) => {
    hook(t, Book, 'beforeCount', changes['overwrites where'])
    t.equal((await api.get('/books?count=true')).total, 2)
  })
})

await t.test('what a scope returns', async (t) => {
  let result
  const { call, ids } = await scopedBy(() => result)
  const unusable = {
    'an empty array': [],
    'an array of keys': [1, 2],
    'an Error': new Error('no tenant'),
    'a Map': new Map([['shelfId', 1]]),
    'an instance': Shelf.build({ id: 1 }),
    true: true,
    NaN: { shelfId: NaN },
    'undefined in a list': { shelfId: [1, undefined] },
    'undefined in sequelize.where': where(col('shelfId'), { [Op.eq]: undefined }),
    'a Map under Op.and': { [Op.and]: [new Map()] },
    'no alternatives for an attribute': { shelfId: { [Op.or]: [] } },
    'the same deeper down': { [Op.and]: [{ shelfId: { [Op.or]: {} } }] },
    'nothing to look for in JSON': { meta: { tenant: {} } },
    'a blank literal': literal(' ')
  }
  for (const [name, value] of Object.entries(unusable)) {
    await t.test(`${name} is refused`, async (t) => {
      result = value
      t.equal((await call('GET', '/books')).status, 403)
    })
  }
  const usable = [
    ['{}', {}, [1, 2, 3, 4, 5, 6]],
    ['an empty list of values', { shelfId: [] }, []],
    ['no alternatives at the top', { [Op.or]: [] }, []],
    ['no alternatives as an object, deeper down', { [Op.and]: [{ [Op.or]: {} }] }, []],
    ['nothing to deny', { [Op.not]: [] }, []],
    ['alternatives for an attribute', { id: { [Op.or]: [1, { [Op.gt]: 5 }] } }, [1, 6]],
    ['an array of conditions', [{ shelfId: 1 }, { pages: { [Op.gt]: 100 } }], [2, 3]],
    ['sequelize.where', where(fn('upper', col('title')), 'F'), [1]]
  ]
  for (const [name, value, expected] of usable) {
    await t.test(`${name} is taken`, async (t) => {
      result = value
      t.strictSame(await ids('/books'), expected)
    })
  }
})

await t.test('a set that returns a Map is refused', async (t) => {
  const { call } = await serve(sequelize, { Book: { set: () => new Map([['shelfId', 1]]) } })
  t.equal((await call('POST', '/books', { title: 'new', shelfId: 2 })).status, 403)
})

await t.test("an association to a scoped model gives what Sequelize's getter gives", async (t) => {
  const scopes = {
    long: { where: { pages: { [Op.gte]: 200 } } },
    latest: { order: [['page_count', 'DESC']], limit: 2 },
    later: { order: ['title'], limit: 1, offset: 1 },
    reviewed: { include: [{ model: Review, as: 'reviews', where: { stars: [2, 3] } }] },
    short: { attributes: ['id', 'title', 'shelfId'] }
  }
  for (const [name, scope] of Object.entries(scopes)) {
    Book.addScope(name, scope)
    Shelf.hasMany(Book.scope(name), { as: name, foreignKey: 'shelfId' })
  }
  Shelf.hasMany(Book.unscoped(), { as: 'every', foreignKey: 'shelfId' })
  Shelf.hasOne(Book.scope('latest'), { as: 'longest', foreignKey: 'shelfId' })
  Review.addScope('second', { order: [['stars', 'DESC']], limit: 1, offset: 1 })
  Book.hasMany(Review.scope('second'), { as: 'second', foreignKey: 'bookId' })
  BookTag.addScope('heavy', { where: { weight: 9 } })
  const through = { model: BookTag.scope('heavy'), unique: false }
  Book.belongsToMany(Tag, { as: 'heavy', through, foreignKey: 'bookId', otherKey: 'tagId' })
  defaultScope(t, Book, { where: { id: { [Op.ne]: 2 } } })
  const aliases = [...Object.keys(scopes), 'every', 'books']
  const resources = { Shelf: { embed: [...aliases, 'longest'] }, Book: { embed: ['second', 'heavy'] } }
  const { get, call } = await serve(sequelize, resources)

  const ways = [
    ...aliases.map((alias) => [Shelf, 'shelves', alias]),
    [Book, 'books', 'second'],
    [Book, 'books', 'heavy']
  ]
  for (const [Model, path, alias] of ways) {
    await t.test(alias, async (t) => {
      const { data } = await get(`/${path}?embed=${alias}&limit=2`)
      for (const { id, [alias]: embedded } of data) {
        const rows = await Model.associations[alias].get(await Model.findByPk(id))
        const expected = alias === 'latest' ? idsOf(rows) : idsOf(rows).sort()
        t.strictSame(idsOf(embedded), expected, `embedded in ${id}`)
        t.strictSame(idsOf(await walk(get, `/${path}/${id}/${alias}?limit=1`)), expected, `nested in ${id}`)
        t.equal((await get(`/${path}/${id}/${alias}?count=true`)).total, expected.length, `counted in ${id}`)
      }
    })
  }

  await t.test("a hasOne takes the first row in the scope's order", async (t) => {
    t.equal((await get('/shelves/1?embed=longest')).longest.id, 3)
    t.equal((await get('/shelves/1/longest')).id, 3)
  })

  await t.test('an attribute that the scope leaves out is neither sent nor filtered by', async (t) => {
    t.strictSame((await get('/shelves/1/short')).data[0], { id: 1, title: 'f', shelfId: 1 })
    t.equal((await call('GET', '/shelves/1/short?pages=100')).status, 400)
  })

  await t.test('a limit under an order that is not by attributes stops start-up', async (t) => {
    for (const [index, order] of [literal('1'), [[fn('lower', col('title')), 'ASC']]].entries()) {
      Book.addScope(`odd${index}`, { order, limit: 1 })
      Shelf.hasMany(Book.scope(`odd${index}`), { as: `odd${index}`, foreignKey: 'shelfId' })
      await t.rejects(serve(sequelize, { Shelf: { embed: [`odd${index}`] } }), /not a list of its own attributes/)
    }
  })
})

await t.test('the warning of a resource that only a hook guards', async (t) => {
  function models() {
    const sequelize = offline()
    const [Team, Member, Badge, Award] = ['Team', 'Member', 'Badge', 'Award'].map((name) =>
      sequelize.define(name, { name: D.STRING })
    )
    Team.hasMany(Member, { as: 'members' })
    Member.belongsToMany(Badge, { as: 'badges', through: Award })
    return sequelize
  }
  const needs = (role) => async (request, reply) => request.headers.role === role || reply.code(403).send()
  const admin = { routeOptions: { onRequest: needs('admin') } }
  const anew = { routeOptions: () => ({ onRequest: needs('admin') }) }
  const team = { embed: ['members'] }
  const cases = [
    ['an embed', { Team: team, Member: admin }, ['Member']],
    [
      'an embed two steps away',
      { Team: team, Member: { ...admin, embed: ['badges'] }, Badge: admin },
      ['Member', 'Badge']
    ],
    ['a join model', { Member: { embed: ['badges'] }, Award: admin }, ['Award']],
    [
      'a hook made by the same function',
      { Team: { ...team, routeOptions: { onRequest: needs('any') } }, Member: admin },
      ['Member']
    ],
    ['the same hook on both', { Team: { ...team, ...admin }, Member: admin }, []],
    ['the same function of the operation on both', { Team: { ...team, ...anew }, Member: anew }, []],
    ['a rule beside the hook', { Team: team, Member: { ...admin, authorize: () => false } }, []],
    ['no way from another resource', { Team: {}, Member: admin }, []]
  ]
  const guardedIn = (warnings) => warnings.flatMap(({ msg }) => /routeOptions guards (\w+)/.exec(msg)?.[1] ?? [])
  for (const [name, resources, expected] of cases) {
    await t.test(name, async (t) => {
      t.strictSame(guardedIn((await watched(models(), resources)).warnings), expected)
    })
  }
  await t.test('a nested create', async (t) => {
    const options = { models: { Team: { writableAssociations: ['members'] } } }
    t.strictSame(guardedIn((await watched(models(), { Team: {}, Member: admin }, options)).warnings), ['Member'])
  })
})
