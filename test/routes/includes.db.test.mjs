import { DataTypes as D, literal } from 'sequelize'
import t from 'tap'
import { serve, walk } from '../support/api.mjs'
import { offline } from '../support/app.mjs'
import { dialect } from '../support/database.mjs'
import { bareDatabase, defaultScope, hook, idsOf, SHELVES, shelves } from '../support/shelves.mjs'
import { onlyOnSix } from '../support/versions.mjs'

/** Every way to the books gives these, each once. */
async function testBooks(t, { call, get }, expected) {
  const within = (ids) => expected.filter((id) => ids.includes(id))
  t.strictSame(idsOf(await walk(get, '/books?limit=2')), expected, 'a walk')
  t.strictSame(idsOf(await walk(get, '/books?limit=4&sort=title&fields=id')), expected.toReversed(), 'a sorted walk')
  t.equal((await get('/books?count=true&limit=1')).total, expected.length, 'the total')
  t.strictSame(idsOf(await walk(get, '/tags/1/books?limit=2&sort=-pages')), expected.toReversed(), 'a nested walk')
  t.equal((await get('/tags/2/books?count=true')).total, within([1]).length, 'a nested total')
  const embedded = async (path) => (await get(`/${path}?embed=books`)).data?.map(({ books }) => idsOf(books))
  t.strictSame(await embedded('shelves'), [within([1, 2, 3]), within([4, 5, 6])], 'a hasMany embed')
  t.strictSame(await embedded('tags'), [expected, within([1])], 'a many-to-many embed')
  t.match(await call('PATCH', '/books/1', { pages: 100 }), { status: 200, body: { id: 1 } }, 'a change')
}

const EVERY = [1, 2, 3, 4, 5, 6]
const REVIEWED = [1, 2, 3, 4, 5]

await t.test('includes', async (t) => {
  const { sequelize, Shelf, Book, Review, Tag } = await shelves(t)
  const includes = {
    'a to-many': [() => ['reviews'], EVERY],
    'a required to-many': [() => [{ model: Review, as: 'reviews', where: { stars: [2, 3] } }], REVIEWED],
    'a to-many under a to-one': [
      () => [{ association: 'shelf', include: [{ model: Book.unscoped(), as: 'books' }] }],
      EVERY
    ],
    'nested to-many ones': [
      () => [{ association: Book.associations.reviews, required: true, include: ['votes'] }],
      REVIEWED
    ],
    'a required to-one beside a to-many': [
      () => [{ model: Shelf, as: 'shelf', where: { name: 'left' } }, Book.associations.reviews],
      [1, 2, 3]
    ],
    'a many-to-many': [() => [{ association: 'tags', where: { label: 'rare' } }], [1]],
    'a hasOne that matches several rows': [() => ['review'], EVERY],
    'a separate one': [() => [{ association: 'reviews', separate: true, order: [['stars', 'DESC']] }], EVERY],
    'one with a limit': [() => [{ association: 'reviews', limit: 1 }], EVERY],
    'all of them': [() => [{ all: true }], EVERY]
  }
  for (const [name, [include, expected]] of Object.entries(includes)) {
    await t.test(`${name}, in the default scope`, async (t) => {
      defaultScope(t, Book, { include: include() })
      await testBooks(t, await serve(sequelize, SHELVES), expected)
    })
  }

  const api = await serve(sequelize, SHELVES)
  for (const [name, [include, expected]] of Object.entries(includes)) {
    await t.test(`${name}, from a hook with an order and a limit of its own`, async (t) => {
      hook(t, Book, 'beforeFind', (options) =>
        Object.assign(options, { include: include(), order: ['title'], limit: 3 })
      )
      await testBooks(t, api, expected)
    })
  }

  await t.test('code sees the rows of a separate include', async (t) => {
    defaultScope(t, Tag, { include: [{ association: 'synonyms', separate: true }] })
    Tag.prototype.toJSON = function () {
      return { ...this.get(), label: String(this.synonyms?.length) }
    }
    t.teardown(() => delete Tag.prototype.toJSON)
    const { data } = await (await serve(sequelize, SHELVES)).get('/books?embed=tags&limit=2')
    t.strictSame(
      data.map(({ tags }) => tags.map(({ label }) => label)),
      [['2', '2'], ['2']]
    )
  })

  await t.test('a beforeCount hook with a to-many include counts each row once', async (t) => {
    hook(t, Book, 'beforeCount', (options) => (options.include = [{ association: 'reviews', required: true }]))
    t.equal((await api.get('/books?count=true')).total, 5)
  })

  await t.test("a hook's condition may speak of an optional include", async (t) => {
    hook(t, Book, 'beforeFind', (options) =>
      Object.assign(options, { include: ['reviews'], where: { '$reviews.stars$': [2, 3] } })
    )
    await testBooks(t, api, REVIEWED)
  })

  await t.test('a hook may ask for raw rows', async (t) => {
    hook(t, Book, 'beforeFind', (options) => (options.raw = true))
    t.strictSame(idsOf(await walk(api.get, '/books?limit=4&sort=title')), EVERY.toReversed())
  })

  await t.test('a hook may select too little for an embed', async (t) => {
    hook(t, Book, 'beforeFind', (options) => (options.attributes = ['id', 'title']))
    t.strictSame(idsOf((await api.get('/shelves/2?embed=books')).books), [4, 5, 6])
  })

  await t.test("a hook's condition may have replacements", async (t) => {
    hook(t, Book, 'beforeFind', (options) =>
      Object.assign(options, { where: literal('page_count < :most'), replacements: { most: 600 } })
    )
    await testBooks(t, api, REVIEWED)
  })

  await t.test("a default scope's condition may have replacements", async (t) => {
    defaultScope(t, Book, { where: literal('page_count < :most'), replacements: { most: 600 } })
    await testBooks(t, await serve(sequelize, SHELVES), REVIEWED)
  })

  await t.test("a hook's own queries are left alone", onlyOnSix('gives a hook no `this`'), async (t) => {
    const seen = []
    hook(t, Book, 'beforeFind', async function (options) {
      if (!options.isInner) seen.push(idsOf(await this.findAll({ isInner: true, where: { id: 5 } })))
    })
    t.equal((await api.get('/books/1')).id, 1)
    t.strictSame(seen, [[5]])
  })

  const afterFinds = {
    'drops rows': [(rows) => rows.filter(({ id }) => id === 1 || id === 6), [1, 6]],
    'reverses rows': [(rows) => rows.toReversed(), EVERY],
    'puts copies in the place of some': [(rows) => rows.filter(({ id }) => id !== 3).map(copyOf), [1, 2, 4, 5, 6]]
  }
  function copyOf(row) {
    const copy = Book.build({}, { isNewRecord: false })
    return Object.assign(copy, { dataValues: { ...row.dataValues } })
  }
  for (const [name, [change, expected]] of Object.entries(afterFinds)) {
    await t.test(`an afterFind hook that ${name}`, async (t) => {
      hook(t, Book, 'afterFind', (rows) => Array.isArray(rows) && rows.splice(0, rows.length, ...change(rows)))
      await testBooks(t, api, expected)
      t.strictSame(await api.ids('/books?offset=1&limit=1'), [expected[1]], 'an offset')
    })
  }
})

await t.test('minifyAliases changes no walk', async (t) => {
  const { sequelize, Book } = await shelves(t, { minifyAliases: true })
  hook(t, Book, 'beforeFind', (options) => (options.include = [{ association: 'reviews', required: true }]))
  await testBooks(t, await serve(sequelize, SHELVES), REVIEWED)
})

await t.test('the total of many rows, of which a hook drops some', async (t) => {
  const sequelize = await bareDatabase(t)
  const Row = sequelize.define('Row', { place: D.INTEGER })
  await sequelize.sync()
  await Row.bulkCreate(Array.from({ length: 700 }, (_, place) => ({ place })))
  Row.afterFind((rows) => rows.splice(0, rows.length, ...rows.filter(({ place }) => place % 7 > 0)))
  const { get } = await serve(sequelize, { Row: {} })
  t.equal((await get('/rows?count=true')).total, 600)
})

await t.test('search text', async (t) => {
  const sequelize = await bareDatabase(t)
  const isMariaDb = ['mariadb', 'mysql'].includes(dialect)
  const Word = sequelize.define('Word', { text: D.STRING }, isMariaDb ? { charset: 'latin1' } : {})
  await sequelize.sync()
  const texts = ['Café', 'create temporary table', 'PRAGMA TABLE_INFO', 'sqlite_master', '$1 :a ?', '[*]^', "!%'\\"]
  for (const text of texts) await Word.create({ text })
  const { get, ids } = await serve(sequelize, { Word: { search: ['text'] } })
  const parameters = ['q', 'text', 'text.in', 'text.contains', 'text.startsWith']
  for (const [index, text] of texts.entries()) {
    await t.test(`finds ${text}`, async (t) => {
      for (const name of parameters.filter((name) => name !== 'text.in' || !text.includes('\\'))) {
        t.strictSame(await ids(`/words?${name}=${encodeURIComponent(text)}`), [index + 1], name)
      }
    })
  }
  await t.test("finds nothing for text outside the table's character set", async (t) => {
    for (const name of parameters) {
      t.match(await get(`/words?count=true&${name}=${encodeURIComponent('😀中')}`), { total: 0 }, name)
    }
  })
  await t.test('does not end a walk whose cursor holds it', async (t) => {
    t.equal((await walk(get, '/words?sort=text&limit=1')).length, texts.length)
  })
})

await t.test('aliases that share a path stop start-up', async (t) => {
  const sequelize = offline()
  const [Team, Member] = ['Team', 'Member'].map((name) => sequelize.define(name, {}))
  Team.hasMany(Member, { as: 'oldMembers' })
  Team.hasMany(Member, { as: 'old_members' })
  const resources = { Team: { embed: ['oldMembers', 'old_members'] } }
  await t.rejects(serve(sequelize, resources), { code: /^FST_SEQ_/, message: /would share the path/ })
})

await t.test(
  'a dialect that the routes have no SQL for is refused',
  onlyOnSix('takes its dialect from a package'),
  async (t) => {
    const sequelize = offline()
    sequelize.define('Team', {})
    sequelize.options.dialect = 'mssql'
    const answer = serve(sequelize, { Team: {} }).then(({ get }) => get('/teams'))
    t.match(await answer.catch((error) => error), { message: /not on mssql/ })
  }
)
