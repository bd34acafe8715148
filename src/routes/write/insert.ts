// Stores new rows with the rows nested in them, and reads all of them back.
import type { Model } from 'sequelize'
import { escapePointer } from '../../json-schema.js'
import { type Property, requirementsOf } from '../../model/variants.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { cached, type Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { missing } from '../../validate/row-rules.js'
import { savesWithCode } from '../models/model-code.js'
import { conflict, invalid } from '../query/refusals.js'
import type { Embed, Embedded } from '../read/embed.js'
import { identityOf } from '../read/found.js'
import type { Call } from '../resources/call.js'
import { type Input, leavesMissingToModel, type NestedInput } from '../resources/input.js'
import type { Resource } from '../resources/resource.js'
import { isContention, isUnavailable } from '../sql/database-state.js'
import { inTransaction } from '../transactions/transaction.js'
import { markTried, storingRow } from './failed-rows.js'
import { insertAtOnce, mayInsertAtOnce } from './insert-many.js'
import { type Children, lockParents } from './parents.js'
import { outsideScope, readBack, tryPresenting } from './read-back.js'
import type { WriteRules } from './rules.js'
import { build, merged, sameColumns, save, type Values } from './save.js'

/** One level of a body, with what its model's rules say for this request. */
export interface Level<Given extends Input = Input> extends WriteRules {
  input: Given
  below: Array<Level<NestedInput>>
  /** Its rows are the answer, as those of a link are not. */
  isAnswered?: boolean
}

/** One row of a body. */
export interface NewRow {
  sent: Dictionary
  /** The keys that tie it to the rows around it, or that the path gives it. */
  keys: Dictionary
  /** Where it stands in the body. */
  path: string
  /** For the target of a many-to-many: what its join row gets from the source. */
  joinKeys?: Dictionary
}

interface Created {
  instance: Model
  below: Map<Level, Created[]>
}

export interface Inserted {
  rows: Row[]
  embeds: Embed[]
}

/** Sets the links that a body holds, in one attempt at its write. */
export interface Linker {
  /** Takes the body's rows, in their order. */
  linkNew(instances: Model[]): Promise<void>
  /** For a locked row, before it is changed. Gives what sets its links afterwards. */
  relinking(instance: Model): () => Promise<void>
  /** For a change of that row which was refused: what else is wrong with its join rows' values. */
  refusals(instance: Model): Promise<Error[]>
  /** Takes the same rows as they were read back. */
  embedsFor(rows: Row[]): Embed[]
}

export const rowsAt = (values: Dictionary, { via }: NestedInput): Dictionary[] =>
  [values[via.name] ?? []].flat() as Dictionary[]

/** The value that another row is to refer to. A null would tie that row to nothing. */
export function keyToReferTo(row: Model, name: string, path = ''): unknown {
  const key: unknown = row.getDataValue(name)
  if (key != null) return key
  const issue = new ValidationIssue('reference', 'has no key for another row to refer to', path)
  throw conflict(`This ${row.constructor.name}`, issue)
}

/** Only here is it known what the server fills in, so only here what the client had to send. */
function refuseMissing({ resource, entity }: Input, values: Values, path: string): void {
  if (leavesMissingToModel(resource)) return
  const given = merged(resource, values)
  const joinRows = entity.nested.filter(({ isJoinRow }) => isJoinRow).map(({ name }) => name)
  const isAbsent = ({ name }: Property): boolean => given[name] === undefined && !joinRows.includes(name)
  const absent = requirementsOf(entity, 'create').find((choice) => choice.every(isAbsent))
  if (absent !== undefined) throw invalid('body', missing(absent), path)
}

/** A row cannot both belong where it was sent and have another key that the rules set. */
function valuesOf({ input, filled }: Level, sent: Dictionary, keys: Dictionary): Values {
  const isOverruled = (name: string): boolean =>
    sameColumns(input.resource, [name]).some(
      (twin) => Object.hasOwn(filled, twin) && identityOf(filled[twin]) !== identityOf(keys[name])
    )
  if (Object.keys(keys).some(isOverruled)) throw outsideScope(input.resource)
  const aliases = input.nested.map(({ via }) => via.name)
  const own = Object.entries(sent).filter(([name]) => !aliases.includes(name))
  return { sent: Object.fromEntries(own), filled: { ...filled, ...keys } }
}

export function nestedRows({ sent, path }: NewRow, { input }: Level<NestedInput>, keys: Dictionary): NewRow[] {
  const { jsonName, many } = input.via
  const below = `${path}/${escapePointer(jsonName)}`
  const pathAt = (index: number): string => (many ? `${below}/${index}` : below)
  return rowsAt(sent, input).map((values, index) => ({ sent: values, keys, path: pathAt(index) }))
}

function childrenOf(row: NewRow, parent: Model, level: Level<NestedInput>): NewRow[] {
  const { sourceKey, targetKey, through, scope } = level.input.relation!
  if (rowsAt(row.sent, level.input).length === 0) return []
  const parentKey = keyToReferTo(parent, sourceKey, row.path)
  if (through === undefined) return nestedRows(row, level, { ...scope, [targetKey]: parentKey })
  const joinKeys = { ...through.scope, [through.sourceKey]: parentKey }
  return nestedRows(row, level, { ...scope }).map((child) => ({ ...child, joinKeys }))
}

function joinRowOf(row: NewRow, target: Model, { relation }: NestedInput, join: NestedInput): NewRow {
  const { targetKey, through } = relation!
  const keys = { ...row.joinKeys, [through!.targetKey]: keyToReferTo(target, targetKey, row.path) }
  const [sent = {}] = rowsAt(row.sent, join)
  return { sent, keys, path: `${row.path}/${escapePointer(join.via.jsonName)}` }
}

function saveRow({ input }: Level, row: NewRow, instance: Model, values: Values, call: Call): Promise<void> {
  const inBody = { entity: input.entity, path: row.path, values: row.sent }
  return storingRow(inBody, () => save(input.resource, instance, values, call))
}

/** Without the rows nested in it. */
async function insertRow(level: Level, row: NewRow, call: Call): Promise<Model> {
  const values = valuesOf(level, row.sent, row.keys)
  refuseMissing(level.input, values, row.path)
  markTried(row.sent)
  const instance = build(level.input.resource, values, call, row.path)
  await level.checkKeys?.(instance, Object.keys(values.filled), call, row.path)
  await saveRow(level, row, instance, values, call)
  return instance
}

/** How the rows of one level are stored, and how those nested in them. */
interface Inserter {
  own(level: Level, rows: NewRow[], call: Call): Promise<Model[]>
  nested(level: Level, rows: NewRow[], call: Call): Promise<Created[]>
}

/** First the rows that these belong to, then these, then their children and join rows. */
async function insertLevel(level: Level, rows: NewRow[], inserter: Inserter, call: Call): Promise<Created[]> {
  if (rows.length === 0) return []
  const below = rows.map(() => new Map<Level, Created[]>())
  async function insertBelow(inner: Level, groups: NewRow[][]): Promise<void> {
    const created = await inserter.nested(inner, groups.flat(), call)
    for (const [index, { length }] of groups.entries()) below[index].set(inner, created.splice(0, length))
  }

  const ownerKeys = rows.map((): Dictionary => ({}))
  for (const inner of level.below.filter(({ input }) => input.via.sourceKey !== undefined)) {
    const { sourceKey, targetKey, scope } = inner.input.relation!
    const owners = rows.map((row) => nestedRows(row, inner, { ...scope }))
    await insertBelow(inner, owners)
    for (const [index, [sent]] of owners.entries()) {
      const [owner] = below[index].get(inner)!
      if (owner !== undefined) ownerKeys[index][sourceKey] = keyToReferTo(owner.instance, targetKey, sent.path)
    }
  }

  const owned = rows.map((row, index) => ({ ...row, keys: { ...ownerKeys[index], ...row.keys } }))
  const instances = await inserter.own(level, owned, call)

  for (const inner of level.below.filter(({ input }) => input.via.sourceKey === undefined)) {
    const groups = rows.map((row, index) =>
      inner.input.via.isJoinRow
        ? [joinRowOf(row, instances[index], level.input as NestedInput, inner.input)]
        : childrenOf(row, instances[index], inner)
    )
    await insertBelow(inner, groups)
  }
  return instances.map((instance, index) => ({ instance, below: below[index] }))
}

/** Reads one level back, with one query for all its rows. */
async function readLevel(level: Level, created: Created[], call: Call): Promise<Inserted> {
  const rows = await readBack(
    level.input.resource,
    created.map(({ instance }) => instance),
    level.scope,
    call
  )
  if (level.isAnswered) tryPresenting(level.input.resource, rows, call)
  const embeds: Embed[] = []
  for (const inner of level.below) {
    const parents = created.flatMap(({ below }, index) => (below.get(inner) ?? []).map(() => rows[index]))
    const read = await readLevel(
      inner,
      created.flatMap(({ below }) => below.get(inner) ?? []),
      call
    )
    const { via, relation } = inner.input
    const bySource = new Map<Row, Embedded>()
    for (const [index, parent] of parents.entries()) {
      if (via.isJoinRow) storedValues(parent)[inner.input.resource.entity.model.name] = read.rows[index]
      else cached(bySource, parent, () => ({ rows: [], isTruncated: false })).rows.push(read.rows[index])
    }
    if (relation !== undefined) embeds.push({ relation, embeds: read.embeds, bySource, isPartial: !relation.many })
  }
  return { rows, embeds }
}

/** Rows of one level, built and with their keys checked. */
interface Batch {
  values: Values[]
  instances: Model[]
  /** So many of the first are stored already. */
  storedCount: number
}

async function beginBatch(level: Level, rows: NewRow[], call: Call, isInOrder = true): Promise<Batch> {
  const { resource } = level.input
  const values = rows.map((row) => valuesOf(level, row.sent, row.keys))
  for (const [index, { path }] of rows.entries()) refuseMissing(level.input, values[index], path)
  const instances = values.map((given, index) => build(resource, given, call, rows[index].path))
  await level.checkKeys?.prepare(instances, call)
  for (const [index, instance] of instances.entries()) {
    await level.checkKeys?.(instance, Object.keys(values[index].filled), call, rows[index].path)
  }
  return { values, instances, storedCount: await insertAtOnce(resource, instances, call, isInOrder) }
}

async function finishBatch(level: Level, rows: NewRow[], batch: Batch, call: Call): Promise<Model[]> {
  const { values, instances, storedCount } = batch
  for (let index = storedCount; index < instances.length; index++) {
    await saveRow(level, rows[index], instances[index], values[index], call)
  }
  return instances
}

/** A row may refer to an earlier one, and an error must be the first row's. So after any, they go one by one. */
async function attempt<T>({ input }: Level, call: Call, work: (call: Call) => Promise<T>): Promise<T | undefined> {
  try {
    // With a call of its own, as the keys that have passed may be those of rows that are rolled back.
    return await inTransaction(call, input.resource, () => work({ ...call }))
  } catch (error) {
    if (isContention(error) || isUnavailable(error)) throw error
    return undefined
  }
}

/** All orders of a batch, and then all their lines. Only a validator that asks the database could tell. */
const LEVEL_BY_LEVEL: Inserter = {
  async own(level, rows, call) {
    const batch = await beginBatch(level, rows, call, false)
    const mayAsk = batch.storedCount < rows.length && savesWithCode(level.input.resource.entity.model)
    if (mayAsk) throw new Error('A validator would not see the rows before its own')
    return finishBatch(level, rows, batch, call)
  },
  nested: (level, rows, call) => insertLevel(level, rows, LEVEL_BY_LEVEL, call)
}

const ROW_BY_ROW: Inserter = {
  own: async (level, [row], call) => [await insertRow(level, row, call)],
  nested: insertInOrder
}

const resourcesIn = ({ input, below }: Level): Resource[] => [input.resource, ...below.flatMap(resourcesIn)]

async function insertTogether(level: Level, rows: NewRow[], call: Call): Promise<Created[] | undefined> {
  if (!resourcesIn(level).every((resource) => mayInsertAtOnce(resource, rows.length))) return undefined
  if (level.below.length > 0) return attempt(level, call, (own) => insertLevel(level, rows, LEVEL_BY_LEVEL, own))
  const batch = await attempt(level, call, (own) => beginBatch(level, rows, own))
  const instances = batch && (await finishBatch(level, rows, batch, call))
  return instances?.map((instance) => ({ instance, below: new Map() }))
}

async function insertInOrder(level: Level, rows: NewRow[], call: Call): Promise<Created[]> {
  const together = await insertTogether(level, rows, call)
  if (together !== undefined) return together
  const created: Created[] = []
  for (const row of rows) created.push(...(await insertLevel(level, [row], ROW_BY_ROW, call)))
  return created
}

function childrenIn({ input, filled, below }: Level, sent: Dictionary[]): Children[] {
  const nested = below.flatMap((inner) =>
    childrenIn(
      inner,
      sent.flatMap((values) => rowsAt(values, inner.input))
    )
  )
  return [{ resource: input.resource, rows: [...sent, filled] }, ...nested]
}

/** Leaves it to the caller to check the scope. */
export async function storeRows(level: Level, rows: NewRow[], call: Call): Promise<Created[]> {
  const sent = rows.map((row) => row.sent)
  await lockParents(childrenIn(level, sent))
  return insertInOrder(level, rows, call)
}

export async function insertRows(level: Level, rows: NewRow[], call: Call, links?: Linker): Promise<Inserted> {
  const created = await storeRows(level, rows, call)
  // A scope may ask for a link, as that of a project's members does.
  await links?.linkNew(created.map(({ instance }) => instance))
  const read = await readLevel(level, created, call)
  return { rows: read.rows, embeds: [...read.embeds, ...(links?.embedsFor(read.rows) ?? [])] }
}

/** For a row that `fitsOneStatement`. Undefined where it lost a deadlock, which a transaction tries again. */
export async function insertInOneStatement(level: Level, row: NewRow, call: Call): Promise<Inserted | undefined> {
  try {
    const instance = await insertRow(level, row, call)
    // What was sent for a virtual attribute is not stored, so a read would not show it.
    for (const { name, virtual } of level.input.entity.allAttributes) if (virtual) delete instance.dataValues[name]
    return { rows: [instance], embeds: [] }
  } catch (error) {
    if (isContention(error)) return undefined
    throw error
  }
}
