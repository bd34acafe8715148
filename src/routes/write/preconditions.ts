// `If-Match`, `If-None-Match` and a version in the body: the refusal of a write that starts from an older row.
import type { FastifyRequest } from 'fastify'
import { PreconditionFailed } from '../../errors.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { conflict } from '../query/refusals.js'
import type { Resource } from '../resources/resource.js'

const HEADERS = ['If-Match', 'If-None-Match']

/** What a write addresses: a row, or something below one, such as a link, which may be missing. */
export interface Addressed {
  /** Locked. Its version is what tags are compared with. */
  row?: Row
  exists: boolean
}

/** Undefined where there is no such header, or no version to compare it with. */
function matches(
  request: FastifyRequest,
  resource: Resource,
  name: string,
  { row, exists }: Addressed
): boolean | undefined {
  const header = request.headers[name.toLowerCase()]
  if (header === undefined) return undefined
  const tags = String(header)
    .split(',')
    .map((tag) => tag.trim())
  if (tags.includes('*')) return exists
  if (row === undefined) return false
  const { version, entity, warn } = resource
  if (version === undefined) {
    warn(
      'FST_SEQ_PRECONDITION_IGNORED',
      entity.model.name,
      name,
      'clients see no version. Give the model version: true'
    )
    return undefined
  }
  // A proxy that compresses an answer makes its tag a weak one, so those count too.
  const stored = String(storedValues(row)[version.name])
  return tags.some((tag) => /^(?:W\/)?"(\d+)(?:\.\w+)?"$/.exec(tag)?.[1] === stored)
}

export function assertPreconditions(request: FastifyRequest, resource: Resource, addressed: Addressed): void {
  const [ifMatch, ifNoneMatch] = HEADERS.map((name) => matches(request, resource, name, addressed))
  if (ifMatch === false || ifNoneMatch === true) throw new PreconditionFailed(resource.entity.model.name)
}

/** For a create, which addresses no row. */
export function warnOfPreconditions({ headers }: FastifyRequest, { entity, warn }: Resource): void {
  for (const name of HEADERS.filter((header) => header.toLowerCase() in headers)) {
    warn('FST_SEQ_PRECONDITION_IGNORED', entity.model.name, name, 'a POST names no row. Send a PUT to its address')
  }
}

export function hasPreconditions({ headers }: FastifyRequest, { version }: Resource, values: Dictionary): boolean {
  const sendsVersion = version !== undefined && values[version.name] !== undefined
  return sendsVersion || headers['if-match'] !== undefined || headers['if-none-match'] !== undefined
}

/** For a locked row. */
export function assertCurrent(request: FastifyRequest, resource: Resource, row: Row, values?: Dictionary): void {
  assertPreconditions(request, resource, { row, exists: true })
  const { version } = resource
  if (version === undefined) return
  const stored = storedValues(row)[version.name]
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
