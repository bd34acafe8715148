// One contender of the REST benchmark, as a process of its own.
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, Sequelize } from 'sequelize'
import { serve } from './http.mjs'

export const defineTicket = (sequelize) =>
  sequelize.define(
    'Ticket',
    {
      title: { type: D.STRING, allowNull: false },
      body: D.TEXT,
      stars: D.INTEGER,
      open: D.BOOLEAN,
      price: D.DECIMAL(8, 2),
      dueAt: D.DATE
    },
    { tableName: 'bench_tickets', underscored: true, indexes: [{ fields: ['stars', 'id'] }] }
  )

const date = { type: 'string', format: 'date-time' }
const given = {
  title: { type: 'string', maxLength: 255 },
  body: { type: 'string' },
  stars: { type: 'integer' },
  open: { type: 'boolean' },
  price: { type: 'string' },
  dueAt: date
}
const objectOf = (properties, required = []) => ({ type: 'object', properties, required })
const row = objectOf({ id: { type: 'integer' }, ...given, createdAt: date, updatedAt: date })
const params = objectOf({ id: { type: 'integer' } })

const SERVERS = {
  async plugin(app, Ticket) {
    await app.register(sequelizeSchemas, { sequelize: Ticket.sequelize })
    await app.register(sequelizeRoutes, { resources: { Ticket: {} } })
  },
  hand(app, Ticket) {
    const list = { querystring: objectOf({ stars: given.stars }), response: { 200: { type: 'array', items: row } } }
    app.get('/tickets', { schema: list }, ({ query }) =>
      Ticket.findAll({ where: { stars: query.stars }, order: ['id'], limit: 20 })
    )
    app.get('/tickets/:id', { schema: { params, response: { 200: row } } }, (request) =>
      Ticket.findByPk(request.params.id)
    )
    app.post('/tickets', { schema: { body: objectOf(given, ['title']), response: { 201: row } } }, (request, reply) => {
      reply.code(201)
      return Ticket.create(request.body)
    })
    app.patch(
      '/tickets/:id',
      { schema: { params, body: objectOf(given), response: { 200: row } } },
      async (request) => {
        const ticket = await Ticket.findByPk(request.params.id)
        return ticket.update(request.body)
      }
    )
  }
}

if (process.send) {
  const app = Fastify()
  await SERVERS[process.argv[2]](app, defineTicket(new Sequelize(process.env.DATABASE_URL, { logging: false })))
  await serve(app, '/tickets')
}
