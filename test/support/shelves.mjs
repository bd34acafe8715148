import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import { appWith, warningLog } from './app.mjs'
import { database } from './database.mjs'

export const idsOf = (rows) => rows.map(({ id }) => id)

/** A connection whose models have no timestamps. */
export const bareDatabase = (t, options) => database(t, { define: { timestamps: false }, ...options })

/** A column of a model, as a literal must write it. */
export const columnOf = (Model, field) =>
  [Model.name, field].map((name) => Model.sequelize.getQueryInterface().quoteIdentifier(name)).join('.')

/** Gives a model a hook until the test ends. */
export function hook(t, Model, name, run) {
  Model.addHook(name, 'ofTest', run)
  t.teardown(() => Model.removeHook(name, 'ofTest'))
}

/** Gives a model a default scope until the test ends. */
export function defaultScope(t, Model, scope) {
  Model.addScope('defaultScope', scope, { override: true })
  t.teardown(() => Model.addScope('defaultScope', {}, { override: true }))
}

/** An application that is ready, with the warnings that it logs. */
export async function watched(sequelize, resources, options) {
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, options, { logger })
  await app.register(sequelizeRoutes, { resources })
  await app.ready()
  return { app, warnings }
}

/**
 * Shelves 1 and 2 hold books 1 to 3 and 4 to 6. Each book but the last has three reviews, of 1 to 3 stars, and each of
 * those two votes. Every book has tag 1, and book 1 tag 2 as well. Each tag has two synonyms.
 */
export async function shelves(t, options) {
  const sequelize = await bareDatabase(t, options)
  const Shelf = sequelize.define('Shelf', { name: D.STRING })
  const Book = sequelize.define(
    'Book',
    { title: D.STRING, pages: { type: D.INTEGER, field: 'page_count' }, meta: D.JSON },
    { indexes: [{ fields: ['shelfId', 'id'] }] }
  )
  const Review = sequelize.define('Review', { stars: D.INTEGER })
  const Vote = sequelize.define('Vote', {})
  const Tag = sequelize.define('Tag', { label: D.STRING })
  const Synonym = sequelize.define('Synonym', {})
  const BookTag = sequelize.define('BookTag', { weight: D.INTEGER })
  Shelf.hasMany(Book, { as: 'books', foreignKey: 'shelfId' })
  Book.belongsTo(Shelf, { as: 'shelf', foreignKey: 'shelfId' })
  Book.hasMany(Review, { as: 'reviews', foreignKey: 'bookId' })
  Book.hasOne(Review, { as: 'review', foreignKey: 'bookId' })
  Review.hasMany(Vote, { as: 'votes', foreignKey: 'reviewId' })
  Tag.hasMany(Synonym, { as: 'synonyms', foreignKey: 'tagId' })
  Book.belongsToMany(Tag, { as: 'tags', through: BookTag, foreignKey: 'bookId', otherKey: 'tagId' })
  Tag.belongsToMany(Book, { as: 'books', through: BookTag, foreignKey: 'tagId', otherKey: 'bookId' })
  await sequelize.sync()

  await Shelf.bulkCreate([{ name: 'left' }, { name: 'right' }])
  await Book.bulkCreate(
    [...'fedcba'].map((title, index) => ({ title, pages: (index + 1) * 100, shelfId: index < 3 ? 1 : 2 }))
  )
  await Review.bulkCreate([1, 2, 3, 4, 5].flatMap((bookId) => [1, 2, 3].map((stars) => ({ bookId, stars }))))
  await Vote.bulkCreate(Array.from({ length: 30 }, (_, index) => ({ reviewId: (index % 15) + 1 })))
  await Tag.bulkCreate([{ label: 'common' }, { label: 'rare' }])
  await Synonym.bulkCreate([1, 1, 2, 2].map((tagId) => ({ tagId })))
  const links = [1, 2, 3, 4, 5, 6].map((bookId) => ({ bookId, tagId: 1, weight: bookId }))
  await BookTag.bulkCreate([...links, { bookId: 1, tagId: 2, weight: 9 }])
  return { sequelize, Shelf, Book, Review, Vote, Tag, Synonym, BookTag }
}

export const SHELVES = {
  Shelf: { embed: ['books'] },
  Book: { embed: ['shelf', 'reviews', 'review', 'tags'], search: ['title'] },
  Tag: { embed: ['books'] }
}
