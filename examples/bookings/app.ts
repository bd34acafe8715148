import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify, { type FastifyRequest } from 'fastify'
import sequelizeSchemas, { errorSchema, ref, type SequelizeTypeProvider } from 'fastify-sequelize-schemas'
import { Sequelize } from 'sequelize'
import { Booking, defineModels, Room, User } from './models.js'

/** A header stands in for signing in. */
const isStaff = (request: FastifyRequest): boolean => request.headers['x-role'] === 'staff'

/** The export command calls this with no argument, and needs no database. */
export async function buildApp(sequelize = new Sequelize({ dialect: 'postgres' })) {
  defineModels(sequelize)
  const app = Fastify({ logger: { level: 'warn' } }).withTypeProvider<SequelizeTypeProvider>()

  await app.register(sequelizeSchemas, {
    sequelize,
    components: 'used',
    models: {
      User: { views: { Public: { include: ['id', 'name'] } } },
      Room: { includeAssociations: ['tags'] },
      Booking: { access: { status: { write: isStaff } } },
      RoomTag: false
    }
  })
  await app.register(swagger, { openapi: { openapi: '3.1.0', info: { title: 'Room bookings', version: '1.0.0' } } })
  await app.register(swaggerUi)

  app.post(
    '/users',
    {
      schema: { tags: ['Users'], summary: 'Sign up', body: ref(User), response: { 201: ref(User), '4xx': errorSchema } }
    },
    async (request, reply) => reply.code(201).send(await User.create(request.body))
  )

  app.get(
    '/rooms',
    { schema: { tags: ['Rooms'], summary: 'List the rooms', response: { 200: { type: 'array', items: ref(Room) } } } },
    async () => Room.findAll({ include: 'tags', order: ['id'] })
  )

  app.post(
    '/rooms',
    {
      schema: {
        tags: ['Rooms'],
        summary: 'Add a room',
        body: ref(Room),
        response: { 201: ref(Room), '4xx': errorSchema }
      }
    },
    async (request, reply) => reply.code(201).send(await Room.create(request.body))
  )

  app.post(
    '/bookings',
    {
      schema: {
        tags: ['Bookings'],
        summary: 'Book a room',
        body: ref(Booking),
        response: { 201: ref(Booking), '4xx': errorSchema }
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
        params: ref(Booking, { variant: 'params' }),
        response: { 200: ref(Booking, { includeAssociations: { room: true, user: 'Public' } }), '4xx': errorSchema }
      }
    },
    async (request) => Booking.findByPk(request.params.id, { include: ['room', 'user'], rejectOnEmpty: true })
  )

  app.patch(
    '/bookings/:id',
    {
      schema: {
        tags: ['Bookings'],
        summary: 'Change a booking',
        description: 'Only staff can change its status. Send the header `x-role: staff` to try that.',
        params: ref(Booking, { variant: 'params' }),
        body: ref(Booking, { variant: 'update', include: ['stay', 'guests', 'status'] }),
        response: { 200: ref(Booking), '4xx': errorSchema }
      }
    },
    async (request) => {
      const booking = await Booking.findByPk(request.params.id, { rejectOnEmpty: true })
      return (await booking.update(request.body)).reload()
    }
  )

  return app
}
