// What HTTP adds to an operation: where its key and values come from, and the headers of its answer.
import { randomBytes } from 'node:crypto'
import type { FastifyReply } from 'fastify'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import type { NewValues } from '../operations/creating.js'
import type { Page } from '../operations/reading.js'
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

/** The version does not cover embedded rows, so a tag for those is never the same twice and no cache can match it. */
function setETag(reply: FastifyReply, { version }: Resource, row: Row, hasEmbeds: boolean): void {
  const value = version && storedValues(row)[version.name]
  if (value == null) return
  reply.header('etag', hasEmbeds ? `"${value}.${randomBytes(6).toString('hex')}"` : `"${value}"`)
}

export function answerWithRow(reply: FastifyReply, resource: Resource, row: Row, hasEmbeds = false): Row {
  setETag(reply, resource, row, hasEmbeds)
  return row
}

export function answerWithNewRow(reply: FastifyReply, resource: Resource, row: Row): Row {
  setLocation(reply.request, reply, resource, row)
  return answerWithRow(reply, resource, row)
}

/** An array is answered with one. */
export const answerWithNewRows = (reply: FastifyReply, resource: Resource, rows: Row[]): Row | Row[] =>
  Array.isArray(reply.request.body) ? rows : answerWithNewRow(reply, resource, rows[0])

export function answerWithPage(reply: FastifyReply, page: Page): Page {
  setPageLinks(reply.request, reply, page)
  return page
}
