// What HTTP adds to an operation: where its key and values come from, and the headers of its answer.
import { randomBytes } from 'node:crypto'
import type { FastifyReply } from 'fastify'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import type { NewValues } from '../operations/creating.js'
import type { Page, ReadRow } from '../operations/reading.js'
import { keyInPath, type KeySource } from '../query/key.js'
import { refuseParameters } from '../query/refusals.js'
import type { Call } from '../resources/call.js'
import type { Resource } from '../resources/resource.js'
import { setLocation, setPageLinks } from './addresses.js'

export const bodyOf = ({ request }: Call): Dictionary => request.body as Dictionary

export const keyToRead =
  ({ request }: Call, resource: Resource): KeySource =>
  () =>
    keyInPath(request, resource)

/** A write takes no query. */
export const keyToWrite =
  ({ request }: Call, resource: Resource): KeySource =>
  () => {
    refuseParameters(request.query as Dictionary)
    return keyInPath(request, resource)
  }

export const newValuesOf = ({ request }: Call): NewValues => ({
  values: request.body as NewValues['values'],
  check: () => refuseParameters(request.query as Dictionary)
})

export function answerWithRow(reply: FastifyReply, { version }: Resource, row: Row, suffix = ''): Row {
  const value = version && storedValues(row)[version.name]
  if (value != null) reply.header('etag', `"${value}${suffix}"`)
  return row
}

/**
 * A version does not move under `Model.update`, nor with embedded rows, so it serves `If-Match` but no cache. Where the
 * application or the client caches all the same, the tag is never the same twice.
 */
export function answerWithReadRow(reply: FastifyReply, resource: Resource, { row, hasEmbeds }: ReadRow): Row {
  if (resource.version === undefined) return row
  const hasOwnPolicy = reply.hasHeader('cache-control')
  if (!hasOwnPolicy) reply.header('cache-control', 'no-store')
  const mustDiffer = hasEmbeds || hasOwnPolicy || 'if-none-match' in reply.request.headers
  return answerWithRow(reply, resource, row, mustDiffer ? `.${randomBytes(6).toString('hex')}` : '')
}

export function answerWithNewRow(reply: FastifyReply, resource: Resource, row: Row): Row {
  setLocation(reply.request, reply, resource, row)
  return answerWithRow(reply, resource, row)
}

/** An array is answered with one. */
export const answerWithNewRows = (reply: FastifyReply, resource: Resource, rows: Row[]): Row | Row[] =>
  Array.isArray(reply.request.body) ? rows : answerWithNewRow(reply, resource, rows[0])

export function answerWithPage(reply: FastifyReply, resource: Resource, page: Page): Page {
  setPageLinks(reply.request, reply, resource, page)
  return page
}
