import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, objectOf, ref, send } from '../support/app.mjs'
import { database } from '../support/database.mjs'
import { BYTES, file, PARSERS } from '../support/forms.mjs'

async function shop(t, { plugin, options, encode }) {
  const sequelize = await database(t)
  const Item = sequelize.define('Item', { stars: D.INTEGER, open: D.BOOLEAN, picture: D.BLOB })
  const Shelf = sequelize.define('Shelf', {})
  const Place = sequelize.define('Place', { slot: D.INTEGER, pinned: D.BOOLEAN })
  Item.belongsToMany(Shelf, { as: 'shelves', through: Place, foreignKey: 'itemId', otherKey: 'shelfId' })
  await sequelize.sync()
  await Shelf.create()

  const app = await appWith(sequelize)
  await app.register(plugin, { ...options })
  await app.register(sequelizeRoutes, { resources: { Item: { embed: ['shelves'] }, Shelf: {}, Place: {} } })
  const body = { allOf: [ref('Item'), objectOf({ scan: {} })] }
  app.post('/by-hand', { schema: { body } }, async (request) => ({ id: (await Item.create(request.body)).id }))
  return { Item, Place, submit: (method, url, fields) => send(app, method, url, ...encode(fields)) }
}

for (const [name, parser] of Object.entries(PARSERS)) {
  await t.test(`forms through ${name} are stored`, async (t) => {
    const { Item, Place, submit } = await shop(t, parser)

    await t.test('by a create', async (t) => {
      await submit('POST', '/items', 'stars=3&open=0&open=on')
      t.hasStrict((await Item.findByPk(1)).get(), { stars: 3, open: true })
    })

    await t.test('by an update, which clears a blank field', async (t) => {
      await submit('PATCH', '/items/1', 'stars=')
      t.equal((await Item.findByPk(1)).stars, null)
    })

    await t.test('by a link', async (t) => {
      await submit('PUT', '/items/1/shelves/1', 'slot=&pinned=on')
      t.hasStrict((await Place.findOne()).get(), { slot: null, pinned: true })
    })

    if (parser.options.attachFieldsToBody === undefined) return
    for (const url of ['/items', '/by-hand']) {
      await t.test(`with a file, at ${url}`, async (t) => {
        const { body } = await submit('POST', url, [
          ['picture', file()],
          ['scan', file()]
        ])
        t.strictSame((await Item.findByPk(body.id)).picture, BYTES)
      })
    }
  })
}
