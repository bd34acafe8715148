import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import sequelizeSchemas, { httpError, type SequelizeTypeProvider } from 'fastify-sequelize-schemas'
import { Sequelize } from 'sequelize'
import { Booking, defineModels, Room, User } from './models.js'
import type { Schemas } from './schemas.js'

const notFound = (name: string) => Object.assign(new Error(`${name} not found`), { statusCode: 404 })

/** The export command calls this with no argument, and needs no database. */
export async function buildApp(sequelize = new Sequelize({ dialect: 'postgres' })) {
  defineModels(sequelize)
  const app = Fastify({ logger: { level: 'warn' } }).withTypeProvider<SequelizeTypeProvider<Schemas>>()

  await app.register(sequelizeSchemas, {
    sequelize,
    models: {
      User: { views: { Public: { include: ['id', 'name'] } } },
      Room: { includeAssociations: ['tags'] },
      Booking: { includeAssociations: { room: true, user: 'Public' } },
      RoomTag: false
    }
  })
  await app.register(swagger, { openapi: { openapi: '3.1.0', info: { title: 'Room bookings', version: '1.0.0' } } })
  await app.register(swaggerUi)
  app.setErrorHandler((error, _request, reply) => reply.send(httpError(error)))

  app.post(
    '/users',
    {
      schema: { tags: ['Users'], summary: 'Sign up', body: { $ref: 'User#' }, response: { 201: { $ref: 'User#' } } }
    },
    async (request, reply) => reply.code(201).send(await User.create(request.body))
  )

  app.get(
    '/rooms',
    {
      schema: {
        tags: ['Rooms'],
        summary: 'List the rooms',
        response: { 200: { type: 'array', items: { $ref: 'Room#' } } }
      }
    },
    async () => Room.findAll({ include: 'tags', order: ['id'] })
  )

  app.post(
    '/rooms',
    {
      schema: { tags: ['Rooms'], summary: 'Add a room', body: { $ref: 'Room#' }, response: { 201: { $ref: 'Room#' } } }
    },
    async (request, reply) => reply.code(201).send(await Room.create(request.body))
  )

  app.post(
    '/bookings',
    {
      schema: {
        tags: ['Bookings'],
        summary: 'Book a room',
        body: { $ref: 'Booking#' },
        response: { 201: { $ref: 'Booking#' } }
      }
    },
    async (request, reply) => reply.code(201).send(await Booking.create(request.body))
  )

  app.get(
    '/bookings/:id',
    {
      schema: {
        tags: ['Bookings'],
        summary: 'Read a booking',
        params: { $ref: 'BookingParams#' },
        response: { 200: { $ref: 'Booking#' } }
      }
    },
    async (request) =>
      Booking.findByPk(request.params.id, { include: ['room', 'user'], rejectOnEmpty: notFound('Booking') })
  )

  app.patch(
    '/bookings/:id',
    {
      schema: {
        tags: ['Bookings'],
        summary: 'Change a booking',
        params: { $ref: 'BookingParams#' },
        body: { $ref: 'BookingUpdate#' },
        response: { 200: { $ref: 'Booking#' } }
      }
    },
    async (request) => {
      const booking = await Booking.findByPk(request.params.id, { rejectOnEmpty: notFound('Booking') })
      return (await booking.update(request.body)).reload()
    }
  )

  return app
}
