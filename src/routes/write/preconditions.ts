// The refusal of a write that starts from an older version of its row.
import type { FastifyRequest } from 'fastify'
import { PreconditionFailed } from '../../errors.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { conflict } from '../query/refusals.js'
import type { Resource } from '../resources/resource.js'

/** A proxy that compresses an answer makes its tag a weak one, so those count too. */
function matches(header: string, version: unknown): boolean {
  const tags = header.split(',').map((tag) => tag.trim())
  return tags.some((tag) => tag === '*' || /^(?:W\/)?"(\d+)(?:\.\w+)?"$/.exec(tag)?.[1] === String(version))
}

export function hasPreconditions({ headers }: FastifyRequest, { version }: Resource, values: Dictionary): boolean {
  const sendsVersion = version !== undefined && values[version.name] !== undefined
  return sendsVersion || headers['if-match'] !== undefined || headers['if-none-match'] !== undefined
}

/** For a locked row. */
export function assertCurrent(
  request: FastifyRequest,
  { version, entity }: Resource,
  row: Row,
  values?: Dictionary
): void {
  if (version === undefined) return
  const stored = storedValues(row)[version.name]
  const header = request.headers['if-match']
  if (header !== undefined && !matches(header, stored)) throw new PreconditionFailed(entity.model.name)
  const sent = values?.[version.name]
  const isStale = sent !== undefined && String(sent) !== String(stored)
  if (isStale) {
    const issue = new ValidationIssue('version', 'is stale: the row was changed by someone else; read it again')
    throw conflict(version.jsonName, issue.under(version.jsonName))
  }
}

/** The version in a body says what the client read. It is not for the client to set. */
export function withoutVersion({ version }: Resource, body: Dictionary): Dictionary {
  return Object.fromEntries(Object.entries(body).filter(([name]) => name !== version?.name))
}
