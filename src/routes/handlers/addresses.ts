// The headers that name other addresses: `Link` for the pages of a list, and `Location` for a new row.
import type { FastifyReply, FastifyRequest } from 'fastify'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { wireValue } from '../../serialize/value-writers.js'
import { type Dictionary, getOwn } from '../../util.js'
import { FIRST_PAGE, LAST_PAGE } from '../query/cursor.js'
import { maskedIn } from '../read/found.js'
import { basePath } from '../resources/paths.js'
import { operationsOf, type Resource } from '../resources/resource.js'

/** Common proxies refuse a response whose headers take more than 4 KB. The page itself has the cursors too. */
const MAX_LINK_LENGTH = 3500

/** All but what is safe in a URL inside a header, where `,` and `;` divide the links and their parts. */
const UNSAFE = /[^\w\-.~!$&'()*+=:@/?%]/g
const escaped = (text: string): string =>
  text.replace(UNSAFE, (character) => Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'))

/** With two slashes at its start, a path would name another host. */
const asOwnPath = (path: string): string => path.replace(/^\/\/+/, '/')

export interface PageCursors {
  next: string | null
  previous: string | null
}

export function setPageLinks(request: FastifyRequest, reply: FastifyReply, { next, previous }: PageCursors): void {
  const url = escaped(request.originalUrl)
  const mark = url.includes('?') ? url.indexOf('?') : url.length
  const path = asOwnPath(url.slice(0, mark))
  const kept = url
    .slice(mark + 1)
    .split('&')
    .filter((part) => part !== '' && !/^(cursor|offset)=/.test(part))
  function link(relation: string, cursor: string | null): string[] {
    if (cursor === null) return []
    const parts = cursor === FIRST_PAGE ? kept : [...kept, `cursor=${cursor}`]
    return [`<${path}${parts.length > 0 ? '?' : ''}${parts.join('&')}>; rel="${relation}"`]
  }
  const links = [link('first', FIRST_PAGE), link('prev', previous), link('next', next), link('last', LAST_PAGE)]
  const header = [reply.getHeader('link') ?? [], ...links].flat().join(', ')
  if (header.length <= MAX_LINK_LENGTH) reply.header('link', header)
}

const ROW_OPERATIONS = ['read', 'update', 'replace', 'delete']
const PATH_PARAMETER = /:(\w+)(\([^)]*\))?/g

/** A URL cannot hold the others as a segment. */
const isSegment = (value: unknown): boolean => value != null && !/^\.{0,2}$/.test(String(value))

/** None where the row has no address, or a client may not see its key. */
export function setLocation(request: FastifyRequest, reply: FastifyReply, resource: Resource, row: Row): void {
  const hasAddress = operationsOf(resource).some((operation) => ROW_OPERATIONS.includes(operation))
  const shown = resource.queryable()
  if (!hasAddress || !resource.pathKeys.every((key) => shown.includes(key))) return
  if (resource.pathKeys.some(({ mayRead }) => mayRead?.(request, row) === false)) return
  if (maskedIn(resource, { row, stored: storedValues(row) }, resource.pathKeys).length > 0) return

  const template = request.server.prefix.replace(/\/$/, '') + basePath(resource)
  const names = [...request.routeOptions.url!.matchAll(PATH_PARAMETER)].map(([, name]) => name)
  // Of two parameters with one name, the router keeps only the last.
  const isRepeated = (name: string): boolean => names.indexOf(name) !== names.lastIndexOf(name)
  const parameter = (name: string): unknown =>
    isRepeated(name) ? undefined : getOwn(request.params as Dictionary, name)
  const keys = resource.pathKeys.map(({ name, column }) => wireValue(column, storedValues(row)[name]))
  const parameters = [...template.matchAll(PATH_PARAMETER)].map(([, name]) => parameter(name))
  if (![...parameters, ...keys].every(isSegment)) return

  const segment = (value: unknown): string => encodeURIComponent(String(value))
  const base = template.replace(PATH_PARAMETER, (_, name) => segment(parameter(name)))
  reply.header('location', asOwnPath(escaped([base, ...keys.map(segment)].join('/'))))
}
