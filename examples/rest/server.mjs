// A help desk. Customers see their own tickets; agents see all of them, set priorities and read the audit log.
import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify from 'fastify'
import sequelizeSchemas, { errorSchema } from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { connect } from '../embedded-postgres.mjs'
import { defineModels, seed } from './models.mjs'

const sequelize = await connect()
defineModels(sequelize)
await sequelize.sync()
await seed(sequelize.models)

const app = Fastify({ logger: { level: 'warn' } })

// A header stands in for signing in. Put your sessions or tokens here.
app.decorateRequest('user', null)
app.addHook('onRequest', async (request, reply) => {
  if (!request.routeOptions.url?.startsWith('/api/')) return
  request.user = await sequelize.models.User.findOne({ where: { name: request.headers['x-user'] ?? '' } })
  if (request.user === null) return reply.code(401).send(new Error('Send the header x-user: ada, bob or grace'))
})

const isAgent = (request) => request.user.role === 'agent'
const userId = (request) => request.user.id
const ownUnlessAgent = (column) => (request) => (isAgent(request) ? {} : { [column]: request.user.id })

await app.register(sequelizeSchemas, {
  sequelize,
  components: 'used',
  models: {
    Ticket: { readOnly: ['status'], createOnly: ['authorId'], access: { priority: { write: isAgent } } },
    Comment: { createOnly: ['authorId', 'ticketId'] }
  }
})

const description = `
Press **Authorize** and enter \`ada\` or \`bob\`, who are customers, or \`grace\`, who is an agent.

- Save a ticket with its tags: \`POST /api/tickets\` with \`{ "subject": "No Wi-Fi", "tags": [1, 3] }\`
- Find tickets by a tag: \`GET /api/tickets?tags.name=network&embed=tags,author\`
- Close one with \`POST /api/tickets/1/close\`. As grace, see who did: \`GET /api/audit-entries?embed=user\``
await app.register(swagger, {
  openapi: {
    openapi: '3.1.0',
    info: { title: 'Help desk', version: '1.0.0', description },
    components: { securitySchemes: { user: { type: 'apiKey', in: 'header', name: 'x-user' } } },
    security: [{ user: [] }]
  }
})
await app.register(swaggerUi)

await app.register(sequelizeRoutes, {
  prefix: '/api',
  resources: {
    Ticket: {
      operations: ['list', 'read', 'create', 'update'],
      scope: ownUnlessAgent('authorId'),
      set: { authorId: userId },
      links: ['tags'],
      embed: ['author', 'tags', 'comments'],
      search: ['subject'],
      fields: false,
      hookOptions: (request) => ({ user: request.user })
    },
    Comment: {
      operations: ['create'],
      scope: ownUnlessAgent('$ticket.authorId$'),
      set: { authorId: userId },
      embed: ['author'],
      fields: false
    },
    Tag: {
      operations: ['list', 'create'],
      authorize: (request, operation) => operation !== 'create' || isAgent(request),
      fields: false
    },
    AuditEntry: { operations: ['list'], authorize: isAgent, embed: ['user'], fields: false },
    User: { operations: [], fields: false }
  },
  extend(api, { Ticket }) {
    const schema = {
      tags: ['Ticket'],
      summary: 'Close a ticket',
      operationId: 'closeTicket',
      params: { $ref: 'TicketParams#' },
      response: { 200: { $ref: 'Ticket#' }, '4xx': errorSchema }
    }
    // The ticket's scope and its audit hook hold here too.
    api.post('/tickets/:id/close', { schema }, (request) =>
      Ticket.update(request, request.params, { status: 'closed' })
    )
  }
})

console.log(`Open ${await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })}/documentation`)
