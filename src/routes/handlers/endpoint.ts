// One route, as the tables of endpoints describe it.
import type { FastifyReply, HTTPMethods, RouteShorthandOptions } from 'fastify'
import { PREBUILT_WRITER } from '../../compose/prebuilt.js'
import type { JsonSchema } from '../../json-schema.js'
import type { Call } from '../resources/call.js'
import type { Operation } from '../resources/options.js'
import type { Resource } from '../resources/resource.js'
import type { ErrorStatus } from '../schemas/response-schemas.js'

export interface Endpoint {
  operation: Operation
  method: HTTPMethods
  url: string
  operationId: string
  summary: string
  request: JsonSchema
  /** By status. Where there are several, the handler chooses. */
  responses: Partial<Record<200 | 201 | 204, JsonSchema>>
  /** Beside those that every route has. */
  errors: ErrorStatus[]
  /** It gives way to a route of the application's own. */
  isOverridable?: boolean
  /** Whose rows it answers with, where that is not the resource that it belongs to. */
  target?: Resource
  /** In place of the resource's own for the operation. */
  routeOptions?: RouteShorthandOptions
  handle(call: Call, reply: FastifyReply): Promise<unknown>
}

/** With a writer of its own, as the application's serializer compiler may take no JSON Schema. */
export const noContent = (description: string): Endpoint['responses'] => ({
  204: { description, type: 'null', [PREBUILT_WRITER]: () => 'null' }
})
