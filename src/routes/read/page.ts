// Reads one page of a list. A model's code may drop rows, so it goes on until the page is full.
import type { Attribute } from '../../model/description.js'
import type { Row } from '../../sequelize/types.js'
import type { Boundary, Start } from '../query/cursor.js'
import { badCursor } from '../query/refusals.js'
import { isPlain } from '../resources/plain.js'
import { inferenceOf, type Resource } from '../resources/resource.js'
import { attributesIn, type LoadedRow } from '../resources/rows.js'
import { isDataError } from '../sql/database-state.js'
import { maskedIn } from './found.js'
import { type Scan, type Scanner, scannerOf } from './scan.js'

/** A page ends early where this many rows have been read for it, and an offset past it is left to the database. */
const MAX_SCANNED = 10_000
const MAX_READ_AT_ONCE = 1000

export interface Paging extends Scan, Start {
  limit: number
  /** The attributes of these rows that the client's own order goes by. */
  sortedBy: readonly Attribute[]
}

export interface FoundPage {
  rows: Row[]
  /** Undefined on the last page. */
  next?: Start<Boundary>
  /** Undefined on the first page. */
  previous?: Start<Boundary>
}

function boundaryAt(resource: Resource, rows: LoadedRow[], scanner: Scanner, { terms }: Paging): Boundary {
  const attributes = terms.filter(({ isRelated }) => !isRelated).map(({ attribute }) => attribute)
  const position = scanner.positionOf([rows[0].stored, rows.at(-1)!.stored])
  return { ...position, isHidden: maskedIn(resource, rows.at(-1)!, attributes).length > 0 }
}

/** An offset must count the rows that the client could see, which the database does not know. */
function mayLoseRows(resource: Resource, { asked }: Paging): boolean {
  const inference = inferenceOf(resource)
  return !isPlain(resource) || (inference !== undefined && attributesIn(asked.clauses).some(inference.isMasked))
}

async function fillPage(resource: Resource, paging: Paging): Promise<FoundPage> {
  const { limit, offset = 0, sortedBy, isBackward } = paging
  const skipped = offset <= MAX_SCANNED && mayLoseRows(resource, paging) ? offset : 0
  const terms = isBackward ? paging.terms.map((term) => ({ ...term, descending: !term.descending })) : paging.terms
  const scanner = scannerOf(resource, { ...paging, terms, offset: offset - skipped || undefined })
  // One row more than the page shows whether another page follows.
  const wanted = skipped + limit + 1
  let kept: LoadedRow[] = []
  let scanned = 0
  let stoppedAt: Boundary | undefined
  for (let size = wanted; kept.length < wanted; size = Math.max(size, Math.min(size * 4, MAX_READ_AT_ONCE))) {
    const batch = await scanner.next(size)
    kept = kept.concat(batch.found)
    scanned += batch.size
    if (batch.end === undefined) break
    if (scanned < MAX_SCANNED || kept.length < skipped) continue
    stoppedAt = { ...batch.end, isHidden: true }
    break
  }

  // The rows before and after a page tell of their values too, by not being on it.
  inferenceOf(resource)?.assertOrder(kept, sortedBy)
  const page = kept.slice(skipped, skipped + limit)
  const end = kept.length >= wanted ? boundaryAt(resource, page, scanner, paging) : stoppedAt
  const onward = end && { after: end, isBackward }
  const isAtOutset = paging.after === undefined && offset === 0
  const edge = (): Boundary | undefined =>
    page.length > 0 ? boundaryAt(resource, page.toReversed(), scanner, paging) : stoppedAt
  const back = isAtOutset ? undefined : { after: edge(), isBackward: !isBackward }
  const rows = page.map(({ row }) => row)
  return isBackward ? { rows: rows.reverse(), next: back, previous: onward } : { rows, next: onward, previous: back }
}

export const findPage = (resource: Resource, paging: Paging): Promise<FoundPage> =>
  fillPage(resource, paging).catch((error) => {
    const isCursorAtFault = paging.after !== undefined && isDataError(error)
    throw isCursorAtFault ? badCursor() : error
  })
