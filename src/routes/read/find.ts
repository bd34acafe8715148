// Reads a resource's rows through its model, so that its hooks, its scope and `paranoid` all apply.
import type { FindOptions, Includeable, Transaction } from 'sequelize'
import { FIND_HOOKS } from '../../sequelize/hooks.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { withholdIncluded } from '../../serialize/withheld-rows.js'
import type { Dictionary } from '../../util.js'
import { keptInclude } from '../models/hooked-options.js'
import { findIntercepted, type Select, type SelectClauses, sqlOfFind } from '../models/intercepted-queries.js'
import { hasAfterFind, hasBeforeFind } from '../models/model-code.js'
import { asOptional } from '../models/model-scopes.js'
import { sequelizeOptions } from '../resources/call.js'
import { runsCode, selectsDirectly } from '../resources/plain.js'
import type { Resource } from '../resources/resource.js'
import type { LoadedRow, Selection } from '../resources/rows.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { noteHooks } from '../transactions/retries.js'
import { selectDirectly } from './direct-select.js'
import { eachOnce, pairedWith, type Result, takeStored, withheldBy } from './found.js'
import { parsableTimes, parseInstants } from './instants.js'
import { selected, type Selecting, selectList } from './select-list.js'

export interface Reading extends Selection, Selecting, Omit<SelectClauses, 'where'> {
  /** SQL to select as well, by the names that it has in `stored`. */
  expressions?: Record<string, string>
  lock?: `${Transaction['LOCK'][keyof Transaction['LOCK']]}`
  /** Takes the place of the limit. Several shapes are a query each, whose rows follow one another. */
  shape?: (query: Select) => SelectClauses | SelectClauses[]
}

/** Instances cost more than the query, so they are built only where something could tell the difference. */
export const readsRaw = (resource: Resource, { call, join }: Pick<Selection, 'call' | 'join'>): boolean =>
  join === undefined && !call.isFromApplication && resource.scope().leanIncludes.length === 0 && !runsCode(resource)

export function optionsFor(resource: Resource, selection: Selection, isSeenByCode: boolean): FindOptions {
  const { where, join, withDeleted, anyRow, call } = selection
  const scope = resource.scope()
  const own = isSeenByCode ? scope.includes : scope.leanIncludes
  const include = [
    ...(anyRow ? own.map((entry) => asOptional(resource.entity.model, entry)) : own),
    ...(join === undefined ? [] : [keptInclude(join)])
  ] as Includeable[]
  return {
    ...sequelizeOptions(call, resource),
    where: sqlOf(resource).and(anyRow ? undefined : scope.where, where),
    ...(include.length > 0 && { include }),
    ...(scope.replacements && { replacements: scope.replacements }),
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
  const { whole, lock, expressions = {}, call } = reading
  const { model } = resource.entity
  const raw = !whole && readsRaw(resource, reading)
  if (raw && lock === undefined && reading.shape === undefined && selectsDirectly(resource)) {
    const rows = await selectDirectly(resource, reading)
    return { found: rows.map((row) => ({ row, stored: row })), seen: rows }
  }

  const { entries, instants } = selectList(resource, reading, raw)
  const options = {
    ...optionsFor(resource, reading, whole || runsCode(resource)),
    attributes: entries,
    raw,
    lock
  }
  const before: LoadedRow[] = []
  let mayRepeat = false
  async function select(query: Select): Promise<Row[]> {
    const withheld = hasBeforeFind(model) ? withheldBy(resource, options.attributes, query.attributes) : undefined
    const times = raw ? {} : parsableTimes(resource, query.attributes)
    // An embed needs a row once for each of its sources.
    mayRepeat = query.hasJoins && reading.shape === undefined
    for (const shape of [reading.shape?.(query) ?? clausesOf(resource, query, reading)].flat()) {
      for (const row of await query.run(shape, { ...times, ...expressions })) {
        before.push({ row, stored: raw ? row : takeStored(resource, row, Object.keys(expressions)), withheld })
      }
    }
    return before.map(({ row }) => row)
  }
  noteHooks(call.transaction, model, FIND_HOOKS)
  const rows = await findIntercepted(model, options as FindOptions, { select })
  if (!parseInstants(rows, instants)) return findRows(resource, reading)

  const found = hasAfterFind(model) ? pairedWith(resource, rows, before) : before
  if (call.isFromApplication) for (const { row } of found) withholdIncluded(model, row)
  return { found: mayRepeat ? eachOnce(resource, found) : found, seen: before.map(({ stored }) => stored) }
}

/** The text of a query for some columns of a selection. */
export function selectSql(
  resource: Resource,
  selection: Selection,
  columns: string[],
  shape?: SelectClauses | ((query: Select) => SelectClauses)
): Promise<string> {
  noteHooks(selection.call.transaction, resource.entity.model, FIND_HOOKS)
  return sqlOfFind(resource.entity.model, optionsFor(resource, selection, false), columns, shape)
}

/** The first row in the order given, as a `hasOne` may match several. */
export async function findFirst(resource: Resource, reading: Reading): Promise<Row | undefined> {
  const { found } = await findRows(resource, { limit: 1, ...reading })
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
  { where, call, lock }: Pick<Reading, 'where' | 'call' | 'lock'>
): Promise<Dictionary[]> {
  const attributes = resource.keys.map((key) => selected(sqlOf(resource), key))
  const options = { attributes, where, transaction: call.transaction, lock, raw: true, hooks: false, paranoid: false }
  const select = (query: Select): Promise<Row[]> => query.run({ order: keyColumns(resource).join(', ') }, {})
  const rows = await findIntercepted(resource.entity.model, options as FindOptions, { select })
  return rows.map(storedValues)
}
