// Reads a resource's rows through its model, so that its hooks, its scope and `paranoid` all apply.
import type { FindOptions, Includeable, Transaction, WhereOptions } from 'sequelize'
import { FIND_HOOKS, hasHooks } from '../../sequelize/hooks.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { hasReadTests } from '../../serialize/read-access.js'
import type { Dictionary } from '../../util.js'
import { keptInclude } from '../models/hooked-options.js'
import { findIntercepted, sqlOfFind, type Select, type SelectClauses } from '../models/intercepted-queries.js'
import { needsInstances } from '../models/model-columns.js'
import { asOptional } from '../models/model-scopes.js'
import { hasAfterFind, hasBeforeFind } from '../inferred/masks.js'
import type { Resource } from '../resources/resource.js'
import { eachOnce, pairedWith, takeStored, withheldBy, type Found, type Result } from './found.js'
import { parseInstants } from './instants.js'
import { selected, selectList, type Selecting } from './select-list.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { noteHooks } from '../transactions/retries.js'

/** Some of a resource's rows. */
export interface Selection {
  where: WhereOptions
  join?: Includeable
  /** Softly deleted rows count too. */
  withDeleted?: boolean
  /** For reading back a write, which the model's scope may not match. */
  anyRow?: boolean
  transaction?: Transaction
}

export interface Reading extends Selection, Selecting, Omit<SelectClauses, 'where'> {
  /** SQL to select as well, by the names that it has in `stored`. */
  expressions?: Record<string, string>
  lock?: `${Transaction['LOCK'][keyof Transaction['LOCK']]}`
  /** Takes the place of the limit. Several shapes are a query each, whose rows follow one another. */
  shape?: (query: Select) => SelectClauses | SelectClauses[]
}

function runsCode({ entity }: Resource): boolean {
  const formats = entity.computed.length > 0 || entity.attributes.some(({ formatter }) => formatter !== undefined)
  return formats || hasReadTests(entity) || needsInstances(entity.model)
}

/** Instances cost more than the query, so they are built only where something could tell the difference. */
export const readsRaw = (resource: Resource, join?: Includeable): boolean =>
  join === undefined && resource.scope().leanIncludes.length === 0 && !runsCode(resource)

/** Whether a query is no more than its `where` on the one table. */
export const isPlain = ({ entity, scope }: Resource): boolean =>
  scope().includes.length === 0 && !hasHooks(entity.model, FIND_HOOKS)

export function optionsFor(resource: Resource, selection: Selection, isSeenByCode: boolean): FindOptions {
  const { where, join, withDeleted, anyRow, transaction } = selection
  const scope = resource.scope()
  const own = isSeenByCode ? scope.includes : scope.leanIncludes
  const include = [
    ...(anyRow ? own.map((entry) => asOptional(resource.entity.model, entry)) : own),
    ...(join === undefined ? [] : [keptInclude(join)])
  ] as Includeable[]
  return {
    where: sqlOf(resource).and(anyRow ? undefined : scope.where, where),
    ...(include.length > 0 && { include }),
    ...(scope.replacements && { replacements: scope.replacements }),
    ...(transaction && { transaction }),
    paranoid: withDeleted ? false : scope.paranoid
  }
}

export const keyColumns = (resource: Resource): string[] => resource.keys.map(sqlOf(resource).column)

/** The text of a query for some columns of the rows that `shape` picks, each row once however often a join has it. */
function pickedSql(resource: Resource, query: Select, columns: string[], shape: SelectClauses): string {
  if (!query.repeatsRows) return query.sql(columns, shape)
  const keys = keyColumns(resource)
  return query.sqlOfTable(columns, { ...shape, where: amongRowsOf(keys, query.sql(keys, { where: shape.where })) })
}

/** A LIMIT counts result rows, and a to-many join makes several of one. */
function clausesOf(resource: Resource, query: Select, { order, limit, offset }: Reading): SelectClauses {
  if (!query.repeatsRows || limit === undefined) return { order, limit, offset }
  const keys = keyColumns(resource)
  const picked = pickedSql(resource, query, keys, { order, limit, offset })
  return { where: amongRowsOf(keys, picked, { hasLimit: true }), order }
}

export async function findRows(resource: Resource, reading: Reading): Promise<Result> {
  const { join, whole, lock, expressions = {}, transaction } = reading
  const { model } = resource.entity
  const raw = !whole && readsRaw(resource, join)
  const { entries, instants } = selectList(resource, reading, raw)
  const options = {
    ...optionsFor(resource, reading, whole || runsCode(resource)),
    attributes: entries,
    raw,
    lock
  }
  const before: Found[] = []
  let mayRepeat = false
  async function select(query: Select): Promise<Row[]> {
    const withheld = hasBeforeFind(model) ? withheldBy(resource, options.attributes, query.attributes) : undefined
    // An embed needs a row once for each of its sources.
    mayRepeat = query.hasJoins && reading.shape === undefined
    for (const shape of [reading.shape?.(query) ?? clausesOf(resource, query, reading)].flat()) {
      for (const row of await query.run(shape, expressions)) {
        before.push({ row, stored: raw ? row : takeStored(resource, row, Object.keys(expressions)), withheld })
      }
    }
    return before.map(({ row }) => row)
  }
  noteHooks(transaction, model, FIND_HOOKS)
  const rows = await findIntercepted(model, options as FindOptions, { select })
  if (!parseInstants(rows, instants)) return findRows(resource, reading)

  const found = hasAfterFind(model) ? pairedWith(resource, rows, before) : before
  return { found: mayRepeat ? eachOnce(resource, found) : found, seen: before.map(({ stored }) => stored) }
}

/** The text of a query for some columns of a selection. */
export function selectSql(
  resource: Resource,
  selection: Selection,
  columns: string[],
  shape?: SelectClauses
): Promise<string> {
  noteHooks(selection.transaction, resource.entity.model, FIND_HOOKS)
  return sqlOfFind(resource.entity.model, optionsFor(resource, selection, false), columns, shape)
}

/** The first row in the order given, or else by key, as a `hasOne` may match several. */
export async function findFirst(resource: Resource, reading: Reading): Promise<Row | undefined> {
  const { found } = await findRows(resource, { order: keyColumns(resource).join(', '), ...reading, limit: 1 })
  return found[0]?.row
}

/** Any one row, with no more of it than its key and what is `needed`. */
export async function findBare(resource: Resource, reading: Reading): Promise<Row | undefined> {
  const { found } = await findRows(resource, { ...reading, fields: [], limit: 1 })
  return found[0]?.row
}

/** The keys of the table's rows that meet a condition, whatever the model's scope and hooks would say. */
export async function keysInTable(
  resource: Resource,
  { where, transaction, lock }: Pick<Reading, 'where' | 'transaction' | 'lock'>
): Promise<Dictionary[]> {
  const attributes = resource.keys.map((key) => selected(sqlOf(resource), key))
  const options = { attributes, where, transaction, lock, raw: true, hooks: false, paranoid: false }
  const select = (query: Select): Promise<Row[]> => query.run({ order: keyColumns(resource).join(', ') }, {})
  const rows = await findIntercepted(resource.entity.model, options as FindOptions, { select })
  return rows.map(storedValues)
}
