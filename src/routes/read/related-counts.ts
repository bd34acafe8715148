// How many targets a source has: those that a walk through its nested list would give.
import type { Kind } from '../../model/column-kinds.js'
import { selectRaw } from '../../sequelize/private-parts.js'
import { chunksOf } from '../../util.js'
import { sequelizeOptions } from '../resources/call.js'
import { isPlain } from '../resources/plain.js'
import { type Resource, takesFirstRows } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { keyColumns, selectSql } from './find.js'
import { isIndexed } from './indexes.js'
import { pointerColumn, pointerOf, relatedTo, sourceColumn } from './related.js'
import type { Followed } from './scopes.js'
import { SOURCES_TO_A_QUERY, sourcesSql } from './targets.js'

interface Counting {
  /** A derived table of the targets, each with its source's key in `pointer`. */
  targets: string
  /** The aggregate that counts one source's. */
  total: string
  /** The table is DISTINCT, which not every database can read in part. */
  isReadWhole: boolean
}

/** The scope of an association's target may take only some of the rows. */
function withinLimit(resource: Resource, total: string): string {
  if (!takesFirstRows(resource)) return total
  const { limit, offset = 0 } = resource.scope()
  const capped = limit === undefined ? '' : `WHEN ${total} > ${offset + limit} THEN ${limit} `
  return `CASE ${capped}WHEN ${total} > ${offset} THEN ${total} - ${offset} ELSE 0 END`
}

async function countingOf(followed: Followed, sourceValues?: unknown[]): Promise<Counting> {
  const { relation } = followed
  const { resource } = relation
  const keys = keyColumns(resource).map((key, index) => `${key} AS key${index}`)
  const columns = [`${pointerColumn(relation)} AS pointer`, ...keys].join(', ')
  // A join may give a target twice, and COUNT(DISTINCT) takes only one column.
  const mayRepeat = relation.join !== undefined || !isPlain(resource)
  const isReadWhole = mayRepeat && keys.length > 1
  const selection = relatedTo(followed, sourceValues)
  const rows = await selectSql(resource, selection, [isReadWhole ? `DISTINCT ${columns}` : columns])
  const total = mayRepeat && !isReadWhole ? 'COUNT(DISTINCT key0)' : 'COUNT(*)'
  return { targets: `(${rows}) AS _target`, total: withinLimit(resource, total), isReadWhole }
}

const totalsSql = ({ targets, total }: Counting): string =>
  `(SELECT pointer, ${total} AS total FROM ${targets} GROUP BY pointer) AS _totals`

/** Keys of these kinds are equal only where their text is. */
const EQUAL_AS_TEXT: Kind[] = ['integer', 'bigint', 'uuid']

/** The count as an expression in the source's query. With no index, all sources are counted in one pass. */
export async function countSql(source: Resource, followed: Followed): Promise<string> {
  const { relation } = followed
  const { holder, attribute } = pointerOf(relation)
  const key = sourceColumn(source, relation)
  const counting = await countingOf(followed)
  const isCountedForEach = !counting.isReadWhole && (await isIndexed(holder, attribute))
  if (isCountedForEach) return `(SELECT ${counting.total} FROM ${counting.targets} WHERE _target.pointer = ${key})`

  const totals = totalsSql(counting)
  const isEqualAsText = [relation.sourceKind, attribute.column.kind].every((kind) => EQUAL_AS_TEXT.includes(kind))
  const lookedUp = isEqualAsText ? sqlOf(source).dialect.totalByText?.(totals, key) : undefined
  return `COALESCE(${lookedUp ?? `(SELECT SUM(total) FROM ${totals} WHERE _totals.pointer = ${key})`}, 0)`
}

/** One number for each of these values of the source key. */
export async function countTargets(followed: Followed, values: unknown[]): Promise<number[]> {
  const { resource } = followed.relation
  const counts: number[] = []
  for (const some of chunksOf(values, SOURCES_TO_A_QUERY)) {
    const sources = sourcesSql(sqlOf(resource), 'pointer', some)
    const query = `SELECT ${sources} AS _sources, total AS _total FROM ${totalsSql(await countingOf(followed, some))};`
    const rows = await selectRaw(resource.entity.model, query, sequelizeOptions(followed.call, resource))
    const totals = some.map(() => 0)
    for (const { _sources, _total } of rows) {
      for (const index of String(_sources).match(/\d+/g) ?? []) totals[Number(index)] += Number(_total)
    }
    counts.push(...totals)
  }
  return counts
}
