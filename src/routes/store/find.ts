// Reads a resource's rows through its model, so that its hooks, its scope and `paranoid` all apply.
import type { FindOptions, Includeable, Transaction, Utils, WhereOptions } from 'sequelize'
import { type Attribute, attributesOf, type Row } from '../../model/description.js'
import { keptInclude } from '../../model/hooked-options.js'
import { storedValues } from '../../model/internals.js'
import { afterCountHooks, findIntercepted, type Select, type Shape, sqlOfFind } from '../../model/queries.js'
import { FIND_HOOKS, hasHooks, needsInstances } from '../../model/relations.js'
import { asOptional } from '../../model/scopes.js'
import { cached, type Dictionary } from '../../util.js'
import { hasAfterFind, hasBeforeFind } from '../resources/masks.js'
import type { Resource } from '../resources/resource.js'
import { eachOnce, type Found, pairedWith, type Result, takeStored, withheldBy } from './found.js'
import { type Instants, instantsAmong, parseInstants } from './instants.js'
import { noteHooks } from './retries.js'
import { amongRowsOf, type Sql, sqlOf } from './sql.js'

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

export interface Reading extends Selection, Omit<Shape, 'where'> {
  /** JSON names; all, where undefined. */
  fields?: string[]
  /** Attributes that are needed whether or not they are shown. */
  needed?: readonly Attribute[]
  /** SQL to select as well, by the names that it has in `stored`. */
  expressions?: Record<string, string>
  /** Instances with every attribute, as hooks and validators may read any. */
  whole?: boolean
  lock?: `${Transaction['LOCK'][keyof Transaction['LOCK']]}`
  /** Takes the place of the limit. Several shapes are a query each, whose rows follow one another. */
  shape?: (query: Select) => Shape | Shape[]
}

const usualLists = new WeakMap<Resource, Attribute[]>()

/** All that the model's own code may expect on an instance. */
export const usualAttributes = (resource: Resource): Attribute[] =>
  cached(usualLists, resource, () => {
    const { entity, scope } = resource
    const shown = attributesOf(entity, 'read')
    return entity.allAttributes.filter(
      (attribute) => shown.includes(attribute) || !scope().leftOut.includes(attribute.name)
    )
  })

function runsCode({ entity }: Resource): boolean {
  const formats = entity.computed.length > 0 || entity.attributes.some(({ formatter }) => formatter !== undefined)
  return formats || needsInstances(entity.model)
}

/** Instances cost more than the query, so they are built only where something could tell the difference. */
export const readsRaw = (resource: Resource, join?: Includeable): boolean =>
  join === undefined && resource.scope().leanIncludes.length === 0 && !runsCode(resource)

/** Whether a query is no more than its `where` on the one table. */
export const isPlain = ({ entity, scope }: Resource): boolean =>
  scope().includes.length === 0 && !hasHooks(entity.model, FIND_HOOKS)

const selectedAsText = (sql: Sql, attribute: Attribute): [Utils.Literal, string] => [
  sql.literal(sql.asText(sql.column(attribute))),
  attribute.name
]

/** An entry for a query's `attributes`. */
export function selected(sql: Sql, attribute: Attribute): string | [Utils.Literal, string] {
  const driverWouldRound = sql.dialect === 'sqlite' && attribute.column.kind === 'bigint' && !attribute.virtual
  return driverWouldRound ? selectedAsText(sql, attribute) : attribute.name
}

interface SelectList {
  entries: unknown[]
  instants: Instants
}

function selectList(resource: Resource, { fields, needed = [], whole }: Reading, raw: boolean): SelectList {
  const { keys, visible, entity } = resource
  const sql = sqlOf(resource)
  const { expressions } = resource.scope()
  const asked = (): Attribute[] => (fields ?? [...visible.keys()]).flatMap((name) => visible.get(name) ?? [])
  let wanted: readonly Attribute[] = raw ? asked().filter(({ virtual }) => !virtual) : usualAttributes(resource)
  if (whole) wanted = entity.allAttributes
  // A write starts from the stored value, not from what an expression makes of it.
  const replacing = expressions.filter(([, alias]) => !whole || !wanted.some(({ name }) => name === alias))
  const attributes = new Map([...keys, ...wanted, ...needed].map((attribute) => [attribute.name, attribute]))
  for (const [, alias] of replacing) attributes.delete(alias)

  const own = [...attributes.values()]
  const instants = instantsAmong(resource, raw ? own : [])
  const entries = own.map((attribute) => (instants.has(attribute) ? selectedAsText : selected)(sql, attribute))
  return { entries: [...entries, ...replacing], instants }
}

function optionsFor(resource: Resource, selection: Selection, isSeenByCode: boolean): FindOptions {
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
function pickedSql(resource: Resource, query: Select, columns: string[], shape: Shape): string {
  if (!query.repeatsRows) return query.sql(columns, shape)
  const keys = keyColumns(resource)
  return query.sqlOfTable(columns, { ...shape, where: amongRowsOf(keys, query.sql(keys, { where: shape.where })) })
}

/** A LIMIT counts result rows, and a to-many join makes several of one. */
function shapeOf(resource: Resource, query: Select, { order, limit, offset }: Reading): Shape {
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
    for (const shape of [reading.shape?.(query) ?? shapeOf(resource, query, reading)].flat()) {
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
export function selectSql(resource: Resource, selection: Selection, columns: string[], shape?: Shape): Promise<string> {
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

/** The rows that SQL selects. What `afterFind` then does to them is not known here. */
export async function countInSql(resource: Resource, selection: Selection): Promise<number> {
  const { model } = resource.entity
  const keys = keyColumns(resource)
  const sql = sqlOf(resource)
  const rowsOf = (query: string): FindOptions => ({
    where: sql.and(sql.literal(amongRowsOf(keys, query))),
    paranoid: false,
    transaction: selection.transaction
  })

  const isOneTable = isPlain(resource) && selection.join === undefined
  const selected = isOneTable
    ? optionsFor(resource, selection, false)
    : rowsOf(await selectSql(resource, selection, keys))
  const hooked = { ...(await afterCountHooks(model, selected)), hooks: false }
  // A `beforeCount` hook may add a to-many include, whose rows must not be counted.
  const counted = hooked.include === undefined ? hooked : rowsOf(await sqlOfFind(model, hooked, keys))
  // Under `minifyAliases`, Sequelize's own `count` gives NaN on all but PostgreSQL.
  const attributes: FindOptions['attributes'] = [[sql.literal('COUNT(*)'), 'total']]
  const options = { ...counted, attributes, raw: true, hooks: false }
  const [{ total }] = await findIntercepted(model, options as FindOptions, { select: (query) => query.run({}, {}) })
  return Number(total)
}
