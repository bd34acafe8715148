// The headers that name other addresses: `Link` for the pages of a list, and `Location` for a new row.
import { parse, unescape } from 'node:querystring'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { rootOf, routerOptionsOf, serverOptionsOf } from '../../fastify/internals.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { wireValue } from '../../serialize/value-writers.js'
import { type Dictionary, getOwn, unlessFailing } from '../../util.js'
import { FIRST_PAGE, LAST_PAGE } from '../query/cursor.js'
import { offersPage } from '../query/list.js'
import { maskedIn } from '../read/found.js'
import { basePath } from '../resources/paths.js'
import { operationsOf, type Resource } from '../resources/resource.js'

/** Common proxies refuse a response whose headers take more than 4 KB. The page itself has the cursors too. */
const MAX_LINK_LENGTH = 3500

/** All but what is safe in a URL inside a header, where `,` and `;` divide the links and their parts. */
const UNSAFE = /[^\w\-.~!$&'()*+=:@/?%]/gu
const escaped = (text: string): string =>
  text.replace(UNSAFE, (character) => Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'))

/** With two slashes at its start, a path would name another host. */
const asOwnPath = (path: string): string => path.replace(/^\/\/+/, '/')

/** The parameters that say where a page starts. */
const PLACES = ['cursor', 'offset']

export interface PageCursors {
  next: string | null
  previous: string | null
}

/** As the router divides it. */
function splitUrl({ server }: FastifyRequest, url: string): [path: string, query: string] {
  const mark = url.search(routerOptionsOf(server).useSemicolonDelimiter ? /[?#;]/ : /[?#]/)
  return mark === -1 ? [url, ''] : [url.slice(0, mark), url.slice(mark + 1)]
}

/** What the router would get if the same client followed this address. */
function routed(request: FastifyRequest, url: string): [path: string, query: string] {
  const { rewriteUrl } = serverOptionsOf(request.server)
  if (rewriteUrl === undefined) return splitUrl(request, url)
  const own = Object.getOwnPropertyDescriptors({ method: 'GET', url, originalUrl: url })
  const rewritten = unlessFailing(() => rewriteUrl.call(rootOf(request.server), Object.create(request.raw, own)))
  return splitUrl(request, rewritten ?? '')
}

function warnOfNoAddress(
  { method, routeOptions }: FastifyRequest,
  { warn }: Resource,
  header: string,
  option: string
): void {
  warn('FST_SEQ_NO_ADDRESS', `${method} ${routeOptions.url}`, header, option)
}

export function setPageLinks(
  request: FastifyRequest,
  reply: FastifyReply,
  resource: Resource,
  page: PageCursors
): void {
  const { querystringParser } = routerOptionsOf(request.server)
  const parametersIn = (query: string): Dictionary => unlessFailing(() => (querystringParser ?? parse)(query)) ?? {}
  const isPlace = (name: string): boolean => PLACES.includes(name) || (name === 'page' && offersPage(resource))
  const namesPlace = (part: string): boolean => Object.keys(parametersIn(part)).some(isPlace)
  const [sentPath, query] = splitUrl(request, request.originalUrl)
  const path = asOwnPath(escaped(sentPath))
  const kept = escaped(query)
    .split('&')
    .filter((part) => part !== '' && !namesPlace(part))
  function urlOf(cursor: string): string {
    const parts = cursor === FIRST_PAGE ? kept : [...kept, `cursor=${cursor}`]
    return parts.length > 0 ? `${path}?${parts.join('&')}` : path
  }

  const cursors = Object.entries({ first: FIRST_PAGE, prev: page.previous, next: page.next, last: LAST_PAGE })
  const pages = cursors.filter((entry): entry is [string, string] => entry[1] !== null)
  const arrives = ([, cursor]: [string, string]): boolean =>
    cursor === FIRST_PAGE || parametersIn(routed(request, urlOf(cursor))[1]).cursor === cursor
  const mayGetLost = querystringParser !== undefined || serverOptionsOf(request.server).rewriteUrl !== undefined
  if (mayGetLost && !pages.every(arrives)) {
    return warnOfNoAddress(request, resource, 'Link', querystringParser ? 'querystringParser' : 'rewriteUrl')
  }
  const links = pages.map(([relation, cursor]) => `<${urlOf(cursor)}>; rel="${relation}"`)
  const header = [reply.getHeader('link') ?? [], ...links].flat().join(', ')
  if (header.length <= MAX_LINK_LENGTH) reply.header('link', header)
}

/** Where `/pages` was rewritten to `/api/pages`, a client reaches `/api/pages/1` as `/pages/1`. */
function beforeRewrite(request: FastifyRequest, address: string): string | undefined {
  const segmentsOf = (path: string): string[] => path.split('/').filter((segment) => segment !== '')
  const [sent, got] = [request.originalUrl, request.url].map((url) => segmentsOf(splitUrl(request, url)[0]))
  while (sent.length > 0 && sent.at(-1) === got.at(-1)) {
    sent.pop()
    got.pop()
  }
  const likewise = escaped(`/${[...sent, ...segmentsOf(address).slice(got.length)].join('/')}`)
  const decoded = (path: string): string => segmentsOf(unescape(path)).join('/')
  return [likewise, address].find((url) => decoded(routed(request, url)[0]) === decoded(address))
}

const ROW_OPERATIONS = ['read', 'update', 'replace', 'delete']
const PATH_PARAMETER = /:(\w+)(\([^)]*\))?/g

const parametersOfPath = (path: string): string[] =>
  path.includes(':') ? [...path.matchAll(PATH_PARAMETER)].map(([, name]) => name) : []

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
  // Of two parameters with one name, the router keeps only the last.
  const isRepeated = (name: string): boolean =>
    parametersOfPath(request.routeOptions.url!).filter((other) => other === name).length > 1
  const parameter = (name: string): unknown =>
    isRepeated(name) ? undefined : getOwn(request.params as Dictionary, name)
  const keys = resource.pathKeys.map(({ name, column }) => wireValue(column, storedValues(row)[name]))
  const parameters = parametersOfPath(template).map(parameter)
  if (![...parameters, ...keys].every(isSegment)) return

  const segment = (value: unknown): string => encodeURIComponent(String(value))
  const base = template.replace(PATH_PARAMETER, (_, name) => segment(parameter(name)))
  const { maxParamLength = 100 } = routerOptionsOf(request.server)
  const isTooLong = keys.some((key) => String(key).length > maxParamLength)
  if (isTooLong) return warnOfNoAddress(request, resource, 'Location', 'maxParamLength')
  const address = asOwnPath(escaped([base, ...keys.map(segment)].join('/')))
  const location = serverOptionsOf(request.server).rewriteUrl ? beforeRewrite(request, address) : address
  if (location === undefined) return warnOfNoAddress(request, resource, 'Location', 'rewriteUrl')
  reply.header('location', location)
}
