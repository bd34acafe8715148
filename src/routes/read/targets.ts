// Reads the first targets of many sources at once, and says which sources each belongs to.
import { randomUUID } from 'node:crypto'
import type { Kind } from '../../model/column-kinds.js'
import { storedValues } from '../../sequelize/model-facts.js'
import { chunksOf, type Dictionary } from '../../util.js'
import type { Select, SelectClauses } from '../models/intercepted-queries.js'
import { hasBeforeFind } from '../models/model-code.js'
import { isPlain } from '../resources/plain.js'
import { isManyToMany, type Relation } from '../resources/resource.js'
import type { LoadedRow } from '../resources/rows.js'
import { orderBy, type SortTerm } from '../sql/sort-keys.js'
import { amongRowsOf, type Sql, sqlOf } from '../sql/sql.js'
import { findRows, keyColumns, type Reading } from './find.js'
import { eachOnce, identityOf } from './found.js'
import { isIndexed } from './indexes.js'
import { pointerColumn, pointerOf, relatedTo } from './related.js'
import type { Followed } from './scopes.js'
import { storedBytes } from './sizes.js'

export interface Wanted extends Pick<Reading, 'fields' | 'needed'> {
  /** Values of the source key, each once. */
  values: unknown[]
  terms: SortTerm[]
  /** For each source. */
  limit: number
  /** For all of them together. */
  most: number
  /** For one query, as they are stored. */
  mostBytes: number
}

/** What one source has. */
export interface Targets {
  found: LoadedRow[]
  /** Before any hook dropped some. */
  seen: number
}

/** SQLite joins at most 500 queries into one, and a row is compared with each value of its query. */
export const SOURCES_TO_A_QUERY = 200
/** So many rows are read without asking their size first, as those of a page are. */
const FEW_ROWS = 101
const SOURCES = '_sources'

/** Keys of these kinds are equal only where their text is. The database compares the others, by its own collation. */
const EXACT_KINDS: Kind[] = ['integer', 'bigint']

/** Whether a row's own values tell which source it belongs to. A hook or a scope may select something else. */
function showsItsSource(relation: Relation): boolean {
  const { holder, attribute } = pointerOf(relation)
  const isReplaced = holder.scope().expressions.some(([, alias]) => alias === attribute.name)
  const mayBeHidden = !isManyToMany(relation) && (isReplaced || hasBeforeFind(holder.entity.model))
  return EXACT_KINDS.includes(attribute.column.kind) && !mayBeHidden
}

export const isSourcesAlias = (name: string): boolean => name === SOURCES

/** Lists the positions of the values that the column is equal to. */
export function sourcesSql(sql: Sql, column: string, values: unknown[]): string {
  const positions = values.map(
    (value, index) => `CASE WHEN ${column} = ${sql.value(value)} THEN '${index},' ELSE '' END`
  )
  return sql.dialect.concat(positions)
}

/** What tells one result row from another: for a many-to-many, that is the join row. */
const rowColumns = (relation: Relation): string[] => keyColumns(relation.join?.resource ?? relation.resource)

const aliased = (columns: string[]): string[] => columns.map((column, index) => `${column} AS key${index}`)
const aliasesOf = (columns: string[]): string => columns.map((_, index) => `key${index}`).join(', ')

/** The text of a query that gives each row once, in the form that the database can still end early. */
function distinctSql(
  sql: Sql,
  query: Select,
  columns: string[],
  order: Array<{ key: string }>,
  shape: SelectClauses
): string {
  if (!query.repeatsRows) return query.sql(aliased(columns), shape)
  const keys = order.map(({ key }) => key)
  if (sql.dialect.groupsForDistinct) {
    return query.sql(aliased(columns), { ...shape, group: [...new Set([...keys, ...columns])].join(', ') })
  }
  // With DISTINCT, what is sorted by must be selected too.
  return query.sql([`DISTINCT ${aliased([...new Set([...columns, ...keys])]).join(', ')}`], shape)
}

/** Each source's first rows, by a query of its own that an index can end early. */
function pickedForEach(relation: Relation, query: Select, { values, terms, limit }: Wanted): SelectClauses {
  const { resource, through, join, targetKey } = relation
  const sql = sqlOf(resource)
  const pointer = pointerColumn(relation)
  const placeholder = randomUUID()
  // The join row holds the target's key too, and its own index has it in order.
  const inJoinRow = join?.resource.entity.allAttributes.find(({ name }) => name === through!.targetKey)
  const order = terms.map((term) => {
    const isTargetKey =
      inJoinRow !== undefined && term.key === sql.column(term.attribute) && term.attribute.name === targetKey
    return isTargetKey ? { ...term, key: sqlOf(join!.resource).column(inJoinRow) } : term
  })
  const asRange = sql.dialect.picksByRange
  const wholeOrder = asRange ? [{ key: pointer, descending: terms[0].descending }, ...order] : order
  const columns = rowColumns(relation)
  const shape = {
    where: asRange ? `${pointer} >= ${placeholder} AND ${pointer} <= ${placeholder}` : `${pointer} = ${placeholder}`,
    order: orderBy(wholeOrder),
    limit,
    offset: resource.scope().offset
  }
  const pieces = distinctSql(sql, query, columns, wholeOrder, shape).split(placeholder)
  const picks = values.map(
    (value, index) => `SELECT ${aliasesOf(columns)} FROM (${pieces.join(sql.value(value))}) AS source${index}`
  )
  const picked = picks.join(' UNION ALL ')
  const lookedUp = columns.length === 1 ? sql.dialect.lookedUpIn?.(columns[0], picked) : undefined
  const where = lookedUp ?? amongRowsOf(columns, picked, { hasLimit: true })
  return { where, order: orderBy(terms) }
}

/** With no index, one pass over the table is the least that it takes. */
function pickedInOnePass(relation: Relation, query: Select, { values, terms, limit, most }: Wanted): SelectClauses {
  const { offset = 0 } = relation.resource.scope()
  const turn = `OVER (PARTITION BY ${pointerColumn(relation)} ORDER BY ${orderBy(terms)})`
  const ofSources = `${pointerColumn(relation)} IN (${values.map(sqlOf(relation.resource).value).join(', ')})`
  if (!query.repeatsRows && offset === 0) {
    // Every source's first row comes before any source's second, so one LIMIT bounds them all.
    return { where: ofSources, order: `ROW_NUMBER() ${turn}`, limit: Math.min(values.length * limit, most) }
  }
  const columns = rowColumns(relation)
  const ranked = query.sql([...aliased(columns), `DENSE_RANK() ${turn} AS turn`], { where: ofSources })
  const isWanted = `turn > ${offset} AND turn <= ${offset + limit}`
  const picked = `SELECT ${aliasesOf(columns)} FROM (${ranked}) AS ranked WHERE ${isWanted}`
  return { where: amongRowsOf(columns, picked), order: orderBy(terms) }
}

function pointerIn(stored: Dictionary, relation: Relation): unknown {
  if (!isManyToMany(relation)) return stored[relation.targetKey]
  return storedValues(stored[relation.through.model.name])[relation.through.sourceKey]
}

/** Undefined where the rows are too large to be read at once. */
async function readTargets(
  followed: Followed,
  wanted: Wanted,
  isPickedForEach: boolean
): Promise<Targets[] | undefined> {
  const { relation } = followed
  const { resource, unbounded } = relation
  const { values, fields, needed = [] } = wanted
  const { attribute } = pointerOf(relation)
  const isExact = showsItsSource(relation)

  const pick = isPickedForEach ? pickedForEach : pickedInOnePass
  const picked = (query: Select, of = values): SelectClauses =>
    unbounded ? pick(relation, query, { ...wanted, values: of }) : {}
  const reading = { ...relatedTo(followed, unbounded ? undefined : values), fields }
  const mayBeMany = values.length > 1 && values.length * wanted.limit > FEW_ROWS
  if (mayBeMany && (await storedBytes(relation, reading, picked)) > wanted.mostBytes) return undefined

  function shape(query: Select): SelectClauses | SelectClauses[] {
    // Under a to-many join, Sequelize makes one row of a target that several sources share.
    const wouldMerge = query.repeatsRows && isManyToMany(relation)
    return wouldMerge ? values.map((value) => picked(query, [value])) : picked(query)
  }

  const { found, seen } = await findRows(resource, {
    ...reading,
    needed: isManyToMany(relation) ? needed : [attribute, ...needed],
    expressions: isExact ? {} : { [SOURCES]: sourcesSql(sqlOf(resource), pointerColumn(relation), values) },
    shape
  })

  const targets = values.map((): Targets => ({ found: [], seen: 0 }))
  const positions = new Map(values.map((value, index) => [identityOf(value), index]))
  function sourcesOf(stored: Dictionary): Targets[] {
    const indexes = isExact
      ? [positions.get(identityOf(pointerIn(stored, relation)))]
      : String(stored[SOURCES]).match(/\d+/g)
    return (indexes ?? []).flatMap((index) => targets[Number(index)] ?? [])
  }
  for (const stored of seen) for (const source of sourcesOf(stored)) source.seen++
  for (const row of found) for (const source of sourcesOf(row.stored)) source.found.push(row)
  if (!isPlain(resource)) for (const source of targets) source.found = eachOnce(resource, source.found)
  return targets
}

/** One entry for each of the values, a query's worth at a time. It stops once there are more than `most` rows. */
export async function* findTargets(followed: Followed, wanted: Wanted): AsyncGenerator<Targets[]> {
  const { holder, attribute } = pointerOf(followed.relation)
  const isPickedForEach = followed.relation.unbounded && (await isIndexed(holder, attribute))
  const isOneQuery = !isPickedForEach && showsItsSource(followed.relation)
  const size = Math.max(1, Math.min(SOURCES_TO_A_QUERY, Math.floor(wanted.most / wanted.limit)))
  const chunks = isOneQuery ? [wanted.values] : chunksOf(wanted.values, isPickedForEach ? size : SOURCES_TO_A_QUERY)
  let count = 0
  while (chunks.length > 0 && count <= wanted.most) {
    const values = chunks.shift()!
    const some = await readTargets(followed, { ...wanted, values }, isPickedForEach)
    if (some === undefined) {
      // Stored sizes refuse nothing, as that would tell the length of hidden values. They only make the steps smaller.
      chunks.unshift(...chunksOf(values, Math.ceil(values.length / 2)))
      continue
    }
    for (const targets of some) count += targets.seen
    yield some
  }
}
