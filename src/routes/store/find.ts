// Reads a resource's rows through its model, so that its hooks, its default scope and `paranoid` all apply.
import type { FindOptions, Includeable, Model, Transaction, Utils, WhereOptions } from 'sequelize'
import { type Attribute, attributesOf, type ModelClass, type Row } from '../../model/description.js'
import { defaultScopeOf, leftOutByDefaultScope } from '../../model/internals.js'
import { defaultExpressions, defaultIncludes, needsInstances } from '../../model/relations.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'
import { primaryKeyOrder } from './sort-keys.js'
import { type Sql, sqlOf } from './sql.js'

/** An expression to select, then its alias. */
export type Aliased = readonly unknown[]

/** What every query of a resource starts from. */
interface Base {
  /** Sequelize lets a query's `where` overwrite parts of the default scope's, so that is taken off and ANDed in. */
  unscoped: ModelClass
  where?: WhereOptions
  includes: Includeable[]
  /** All that the model's own code may expect on an instance. */
  usual: Attribute[]
  expressions: Aliased[]
  runsCode: boolean
}

function createBase({ entity }: Resource): Base {
  const { model } = entity
  const leftOut = leftOutByDefaultScope(model)
  const shown = attributesOf(entity, 'read')
  return {
    unscoped: model.unscoped(),
    where: defaultScopeOf(model).where,
    includes: defaultIncludes(model).includes,
    usual: entity.allAttributes.filter((attribute) => shown.includes(attribute) || !leftOut.includes(attribute.name)),
    expressions: defaultExpressions(model),
    runsCode: entity.computed.length > 0 || shown.some(({ formatter }) => formatter !== undefined)
  }
}

const bases = new WeakMap<Resource, Base>()

export const baseOf = (resource: Resource): Base => cached(bases, resource, () => createBase(resource))

/** Some of a resource's rows. */
export interface Selection {
  where: WhereOptions
  join?: Includeable
}

export interface Reading extends Selection, Pick<FindOptions, 'order' | 'limit' | 'offset' | 'transaction'> {
  /** JSON names; all, where undefined. */
  fields?: string[]
  /** Attributes that are needed whether or not they are shown. */
  needed?: Attribute[]
  expressions?: Aliased[]
  /** For reading back a write, which the default scope may not match. */
  anyRow?: boolean
}

/** Instances cost more than the query, so they are built only where something could tell the difference. */
export function readsRaw(resource: Resource, join?: Includeable): boolean {
  const { includes, runsCode } = baseOf(resource)
  return join === undefined && includes.length === 0 && !runsCode && !needsInstances(resource.entity.model)
}

/** An entry for a query's `attributes`. */
export function selected(sql: Sql, attribute: Attribute): string | [Utils.Literal, string] {
  const driverWouldRound = sql.dialect === 'sqlite' && attribute.column.kind === 'bigint' && !attribute.virtual
  if (!driverWouldRound) return attribute.name
  return [sql.literal(sql.asText(sql.column(attribute))), attribute.name]
}

function storedFields({ visible }: Resource, fields = [...visible.keys()]): Attribute[] {
  const attributes = fields.map((name) => visible.get(name)!)
  return attributes.filter(({ virtual }) => !virtual)
}

function selectList(resource: Resource, wanted: Attribute[], expressions: Aliased[]): unknown[] {
  const sql = sqlOf(resource)
  const base = baseOf(resource)
  const aliases = base.expressions.map(([, alias]) => alias)
  const attributes = [...new Set([...resource.keys, ...wanted])].filter(({ name }) => !aliases.includes(name))
  return [...attributes.map((attribute) => selected(sql, attribute)), ...base.expressions, ...expressions]
}

const asOptional = (include: Includeable): Includeable =>
  include.constructor === Object ? { ...(include as object), required: false } : include

const isSeparate = (include: Includeable): boolean => Boolean((include as { separate?: boolean }).separate)

const withJoin = (includes: Includeable[], join?: Includeable): Includeable[] =>
  join === undefined ? [...includes] : [...includes, join]

export function findRows(resource: Resource, reading: Reading): Promise<Row[]> {
  const { where, fields, needed = [], expressions = [], join, anyRow, ...options } = reading
  const base = baseOf(resource)
  const raw = readsRaw(resource, join)
  const shown = raw ? storedFields(resource, fields) : base.usual
  const defaultWhere = anyRow ? undefined : base.where
  const include = withJoin(anyRow ? base.includes.map(asOptional) : base.includes, join)
  return base.unscoped.findAll({
    ...options,
    attributes: selectList(resource, [...shown, ...needed], expressions),
    where: sqlOf(resource).and(defaultWhere, where),
    ...(include.length > 0 && { include, subQuery: false }),
    raw,
    rejectOnEmpty: false
  } as FindOptions)
}

/** The row with the lowest key, as a `hasOne` may match several. */
export async function findFirst(resource: Resource, reading: Reading): Promise<Row | undefined> {
  const order = sqlOf(resource).literal(primaryKeyOrder(resource))
  const [row] = await findRows(resource, { ...reading, order, limit: 1 })
  return row
}

/** Any one row, with no more of it than its key and what is `needed`. */
export async function findBare(resource: Resource, reading: Reading): Promise<Row | undefined> {
  const [row] = await findRows(resource, { ...reading, fields: [], limit: 1 })
  return row
}

export function countRows(resource: Resource, { where, join }: Selection): Promise<number> {
  const base = baseOf(resource)
  const joined = base.includes.filter((include) => !isSeparate(include))
  const include = withJoin(joined, join)
  return base.unscoped.count({ where: sqlOf(resource).and(base.where, where), ...(include.length > 0 && { include }) })
}

/** A whole instance, as hooks and validators may read any attribute. Locked, so the scope holds until the commit. */
export async function lockRow(
  resource: Resource,
  where: WhereOptions,
  transaction: Transaction,
  { paranoid = true } = {}
): Promise<Model | null> {
  const sql = sqlOf(resource)
  const base = baseOf(resource)
  const hasIncludes = base.includes.length > 0
  const level = transaction.LOCK.UPDATE
  return base.unscoped.findOne({
    attributes: resource.entity.allAttributes.map((attribute) => selected(sql, attribute)),
    where: sql.and(base.where, where),
    ...(hasIncludes && { include: base.includes, subQuery: false }),
    transaction,
    lock: hasIncludes ? { level, of: base.unscoped } : level,
    paranoid,
    rejectOnEmpty: false
  })
}

/** Equal for equal keys, whichever form a driver gives them in. */
export function identityOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString()
  return Buffer.isBuffer(value) ? value.toString('hex') : String(value)
}
