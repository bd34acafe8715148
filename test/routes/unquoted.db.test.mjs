// With `quoteIdentifiers: false`, PostgreSQL gives every name in lower case.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect } from '../support/database.mjs'

const skip = dialect !== 'postgres' && 'only PostgreSQL'

async function shelves(t) {
  const sequelize = await database(t, { quoteIdentifiers: false })
  const Shelf = sequelize.define('Shelf', { roomName: D.STRING })
  const Book = sequelize.define('Book', { pageCount: D.INTEGER })
  Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' })
  await sequelize.sync()
  await Shelf.bulkCreate([{ roomName: 'b' }, { roomName: 'a' }])
  await Book.create({ pageCount: 7, shelfId: 1 })
  return serve(sequelize, { Shelf: { embed: ['books'] } })
}

await t.test('a list has its attributes in camel case, and its embeds', { skip }, async (t) => {
  const { get } = await shelves(t)
  const [first] = (await get('/shelves?embed=books')).data
  t.match(first, { roomName: 'b', createdAt: /Z$/, books: [{ pageCount: 7, shelfId: 1 }] })
})

await t.test('a cursor leads on in an order by one', { skip }, async (t) => {
  const { get, ids } = await shelves(t)
  const { next } = await get('/shelves?sort=roomName&limit=1')
  t.strictSame(await ids(`/shelves?sort=roomName&limit=1&cursor=${next}`), [1])
})

await t.test('a change is answered with them', { skip }, async (t) => {
  const { call } = await shelves(t)
  t.match(await call('PATCH', '/shelves/1', { roomName: 'c' }), { status: 200, body: { roomName: 'c' } })
})
