import Fastify from 'fastify'
import type { SequelizeTypeProvider } from 'fastify-sequelize-schemas'
import { Order } from './code-models.js'
import type { Schemas } from './schemas.js'

const app = Fastify().withTypeProvider<SequelizeTypeProvider<Schemas>>()

app.post(
  '/',
  { schema: { body: { $ref: 'Order#' }, response: { 200: { $ref: 'Order#' } } } } as const,
  async ({ body }) => {
    body.lines?.[0].due satisfies Date | undefined
    // @ts-expect-error The parent fills it.
    app.log.info(body.lines?.[0].OrderId)
    return Order.create(body, { include: ['lines'] })
  }
)
