// A versioned row's ETag, and the refusal of a write that starts from an older version.
import { randomBytes } from 'node:crypto'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { PreconditionFailed } from '../../errors.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { conflict } from '../query/refusals.js'
import type { Resource } from '../resources/resource.js'

/** The version does not cover embedded rows, so a tag for those is never the same twice and no cache can match it. */
export function setETag(reply: FastifyReply, { version }: Resource, row: Row, hasEmbeds = false): void {
  const value = version && storedValues(row)[version.name]
  if (value == null) return
  reply.header('etag', hasEmbeds ? `"${value}.${randomBytes(6).toString('hex')}"` : `"${value}"`)
}

/** A proxy that compresses an answer makes its tag a weak one, so those count too. */
function matches(header: string, version: unknown): boolean {
  const tags = header.split(',').map((tag) => tag.trim())
  return tags.some((tag) => tag === '*' || /^(?:W\/)?"(\d+)(?:\.\w+)?"$/.exec(tag)?.[1] === String(version))
}

/** For a locked row. */
export function assertCurrent(request: FastifyRequest, { version, entity }: Resource, row: Row): void {
  if (version === undefined) return
  const stored = storedValues(row)[version.name]
  const header = request.headers['if-match']
  if (header !== undefined && !matches(header, stored)) throw new PreconditionFailed(entity.model.name)
  const sent = (request.body as Dictionary | undefined)?.[version.name]
  const isStale = request.method !== 'DELETE' && sent !== undefined && String(sent) !== String(stored)
  if (isStale) {
    const issue = new ValidationIssue('version', 'is stale: the row was changed by someone else; read it again')
    throw conflict(version.jsonName, issue.under(version.jsonName))
  }
}

/** The version in a body says what the client read. It is not for the client to set. */
export function withoutVersion({ version }: Resource, body: Dictionary): Dictionary {
  return Object.fromEntries(Object.entries(body).filter(([name]) => name !== version?.name))
}
