// Stores new rows with the rows nested in them, and reads all of them back.
import type { Model } from 'sequelize'
import { escapePointer } from '../../json-schema.js'
import { type Property, requirementsOf } from '../../model/variants.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { cached, type Dictionary } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { missing } from '../../validate/row-rules.js'
import { conflict, invalid } from '../query/refusals.js'
import type { Embed, Embedded } from '../read/embed.js'
import { identityOf } from '../read/found.js'
import type { Call } from '../resources/call.js'
import { type Input, leavesMissingToModel, type NestedInput } from '../resources/input.js'
import { isContention, isUnavailable } from '../sql/database-state.js'
import { inTransaction } from '../transactions/transaction.js'
import { storingRow } from './failed-rows.js'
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
}

interface Created {
  instance: Model
  below: Map<Level, Created[]>
}

export interface Inserted {
  rows: Row[]
  embeds: Embed[]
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

const joinLevelOf = (level: Level): Level<NestedInput> | undefined =>
  level.below.find(({ input }) => input.via.isJoinRow)

function saveRow({ input }: Level, row: NewRow, instance: Model, values: Values, call: Call): Promise<void> {
  const inBody = { entity: input.entity, path: row.path, values: row.sent }
  return storingRow(inBody, () => save(input.resource, instance, values, call))
}

async function insertChildren(level: Level<NestedInput>, row: NewRow, parent: Model, call: Call): Promise<Created[]> {
  const { sourceKey, targetKey, through, scope } = level.input.relation!
  if (rowsAt(row.sent, level.input).length === 0) return []
  const parentKey = keyToReferTo(parent, sourceKey, row.path)
  const keys = through === undefined ? { ...scope, [targetKey]: parentKey } : { ...scope }
  const children: Created[] = []
  for (const nested of nestedRows(row, level, keys)) {
    const child = await insertRow(level, nested, call)
    children.push(child)
    if (through === undefined) continue
    const join = joinLevelOf(level)!
    const childKey = keyToReferTo(child.instance, targetKey, nested.path)
    const pair = { ...through.scope, [through.sourceKey]: parentKey, [through.targetKey]: childKey }
    const [sent = {}] = rowsAt(nested.sent, join.input)
    const path = `${nested.path}/${escapePointer(join.input.via.jsonName)}`
    child.below.set(join, [await insertRow(join, { sent, keys: pair, path }, call)])
  }
  return children
}

async function insertRow(level: Level, row: NewRow, call: Call): Promise<Created> {
  const { resource } = level.input
  const below = new Map<Level, Created[]>()
  const keys: Dictionary = {}
  // The rows that this one belongs to come first.
  for (const inner of level.below.filter(({ input }) => input.via.sourceKey !== undefined)) {
    const { sourceKey, targetKey, scope } = inner.input.relation!
    for (const nested of nestedRows(row, inner, { ...scope })) {
      const owner = await insertRow(inner, nested, call)
      below.set(inner, [owner])
      keys[sourceKey] = keyToReferTo(owner.instance, targetKey, nested.path)
    }
  }

  const values = valuesOf(level, row.sent, { ...keys, ...row.keys })
  refuseMissing(level.input, values, row.path)
  const instance = build(resource, values, call, row.path)
  await level.checkKeys?.(instance, Object.keys(values.filled), call)
  await saveRow(level, row, instance, values, call)

  const children = level.below.filter(({ input: { via } }) => via.sourceKey === undefined && !via.isJoinRow)
  for (const inner of children) below.set(inner, await insertChildren(inner, row, instance, call))
  return { instance, below }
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

/** Rows with none nested in them, built and with their keys checked. */
interface Batch {
  values: Values[]
  instances: Model[]
  /** So many of the first are stored already. */
  storedCount: number
}

async function beginBatch(level: Level, rows: NewRow[], call: Call): Promise<Batch> {
  const { resource } = level.input
  const values = rows.map((row) => valuesOf(level, row.sent, row.keys))
  for (const [index, { path }] of rows.entries()) refuseMissing(level.input, values[index], path)
  const instances = values.map((given, index) => build(resource, given, call, rows[index].path))
  await level.checkKeys?.prepare(instances, call)
  for (const [index, instance] of instances.entries()) {
    await level.checkKeys?.(instance, Object.keys(values[index].filled), call)
  }
  return { values, instances, storedCount: await insertAtOnce(resource, instances, call) }
}

/** A row may refer to an earlier one, and an error must be the first row's. So after any, they go one by one. */
async function tryBatch(level: Level, rows: NewRow[], call: Call): Promise<Batch | undefined> {
  const { resource } = level.input
  if (level.below.length > 0 || !mayInsertAtOnce(resource, rows.length)) return undefined
  try {
    return await inTransaction(call, resource, () => beginBatch(level, rows, call))
  } catch (error) {
    if (isContention(error) || isUnavailable(error)) throw error
    return undefined
  }
}

async function finishBatch(level: Level, rows: NewRow[], batch: Batch, call: Call): Promise<Created[]> {
  const { values, instances, storedCount } = batch
  for (let index = storedCount; index < instances.length; index++) {
    await saveRow(level, rows[index], instances[index], values[index], call)
  }
  return instances.map((instance) => ({ instance, below: new Map() }))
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

export async function insertRows(level: Level, rows: NewRow[], call: Call): Promise<Inserted> {
  await lockParents(
    childrenIn(
      level,
      rows.map(({ sent }) => sent)
    )
  )
  const batch = await tryBatch(level, rows, call)
  if (batch !== undefined) return readLevel(level, await finishBatch(level, rows, batch, call), call)
  const created: Created[] = []
  for (const row of rows) created.push(await insertRow(level, row, call))
  return readLevel(level, created, call)
}

/** For a row that `fitsOneStatement`. Undefined where it lost a deadlock, which a transaction tries again. */
export async function insertInOneStatement(level: Level, row: NewRow, call: Call): Promise<Inserted | undefined> {
  try {
    const { instance } = await insertRow(level, row, call)
    // What was sent for a virtual attribute is not stored, so a read would not show it.
    for (const { name, virtual } of level.input.entity.allAttributes) if (virtual) delete instance.dataValues[name]
    return { rows: [instance], embeds: [] }
  } catch (error) {
    if (isContention(error)) return undefined
    throw error
  }
}
