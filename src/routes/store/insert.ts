// Stores new rows with the rows nested in them, and reads all of them back.
import type { Model, Transaction } from 'sequelize'
import { requirementsOf, type Row } from '../../model/description.js'
import { storedValues } from '../../model/internals.js'
import { cached, type Dictionary } from '../../util.js'
import { missing } from '../../validate/row-rules.js'
import { invalid } from '../query/refusals.js'
import type { Scope } from '../resources/access.js'
import { type Input, leavesMissingToModel, type NestedInput } from '../resources/input.js'
import type { Embed } from './embed.js'
import { identityOf } from './find.js'
import type { KeyCheck } from './foreign-keys.js'
import { readBack } from './transaction.js'

/** One level of a body, with what its model's rules say for this request. */
export interface Level<Given extends Input = Input> {
  input: Given
  scope: Scope
  filled: Dictionary
  checkKeys: KeyCheck
  below: Array<Level<NestedInput>>
}

interface Insertion {
  transaction: Transaction
  created: Map<Level, Model[]>
}

/** One row of a body. */
interface NewRow {
  sent: Dictionary
  /** The keys that tie it to the rows around it. */
  keys: Dictionary
  /** Where it stands in the body. */
  path: string
}

export const rowsAt = (values: Dictionary, { via }: NestedInput): Dictionary[] =>
  [values[via.name] ?? []].flat() as Dictionary[]

/** The server's values go last, so that no setter of the client's can replace them. */
export function merged(sent: Dictionary, filled: Dictionary): Dictionary {
  const kept = Object.entries(sent).filter(([name]) => !Object.hasOwn(filled, name))
  return { ...Object.fromEntries(kept), ...filled }
}

/** Only here is it known what the server fills in, so only here what the client had to send. */
export function buildRow({ resource, entity }: Omit<Input, 'nested'>, values: Dictionary, path = ''): Model {
  const required = leavesMissingToModel(resource) ? [] : requirementsOf(entity, 'create')
  const isJoinRow = ({ name }: { name: string }): boolean =>
    entity.nested.some((nested) => nested.name === name && nested.isJoinRow)
  const absent = required.find((choice) =>
    choice.every((property) => values[property.name] === undefined && !isJoinRow(property))
  )
  if (absent === undefined) return entity.model.build(values)
  throw invalid('body', `${path} ${missing(absent).message}`.trimStart())
}

function nestedRows({ sent, path }: NewRow, { input }: Level<NestedInput>, keys: Dictionary): NewRow[] {
  const { jsonName, many } = input.via
  return rowsAt(sent, input).map((values, index) => ({
    sent: values,
    keys,
    path: many ? `${path}/${jsonName}/${index}` : `${path}/${jsonName}`
  }))
}

/** The rows that this one belongs to come first. Gives its keys to them. */
async function insertOwners(level: Level, row: NewRow, insertion: Insertion): Promise<Dictionary> {
  const keys: Dictionary = {}
  for (const inner of level.below) {
    const { relation, via } = inner.input
    if (via.ownKey === undefined) continue
    for (const nested of nestedRows(row, inner, {})) {
      const owner = await insertRow(inner, nested, insertion)
      keys[via.ownKey] = owner.getDataValue(relation!.targetKey)
    }
  }
  return keys
}

async function insertChildren(
  level: Level<NestedInput>,
  row: NewRow,
  parent: Model,
  insertion: Insertion
): Promise<void> {
  const { sourceKey, targetKey, through, scope } = level.input.relation!
  const parentKey = parent.getDataValue(sourceKey)
  const keys = through === undefined ? { ...scope, [targetKey]: parentKey } : { ...scope }
  for (const nested of nestedRows(row, level, keys)) {
    const child = await insertRow(level, nested, insertion)
    if (through === undefined) continue
    const join = level.below.find(({ input }) => input.via.isJoinRow)!
    const pair = {
      ...through.scope,
      [through.sourceKey]: parentKey,
      [through.targetKey]: child.getDataValue(targetKey)
    }
    const [sent = {}] = rowsAt(nested.sent, join.input)
    await insertRow(join, { sent, keys: pair, path: `${nested.path}/${join.input.via.jsonName}` }, insertion)
  }
}

async function insertRow(level: Level, row: NewRow, insertion: Insertion): Promise<Model> {
  const { transaction, created } = insertion
  const keys = { ...(await insertOwners(level, row, insertion)), ...row.keys }
  const aliases = level.input.nested.map(({ via }) => via.name)
  const own = Object.fromEntries(Object.entries(row.sent).filter(([name]) => !aliases.includes(name)))
  const instance = buildRow(level.input, merged(merged(own, keys), level.filled), row.path)
  await level.checkKeys([instance], transaction)
  await instance.save({ transaction })
  cached(created, level, () => []).push(instance)

  const children = level.below.filter(({ input: { via } }) => via.ownKey === undefined && !via.isJoinRow)
  for (const inner of children) await insertChildren(inner, row, instance, insertion)
  return instance
}

export interface Inserted {
  rows: Row[]
  embeds: Embed[]
}

const readLevel = (level: Level, { created, transaction }: Insertion): Promise<Row[]> =>
  readBack(level.input.resource, created.get(level) ?? [], level.scope, transaction)

async function embedOf(level: Level<NestedInput>, insertion: Insertion): Promise<Embed> {
  const relation = level.input.relation!
  const { rows, embeds } = await readInserted(level, insertion)
  const join = level.below.find(({ input }) => input.via.isJoinRow)
  const joinRows = join === undefined ? [] : await readLevel(join, insertion)
  const byParent = new Map<string, Row[]>()
  for (const [index, row] of rows.entries()) {
    const { through } = relation
    if (through !== undefined) storedValues(row)[through.model.name] = joinRows[index]
    const key =
      through === undefined ? storedValues(row)[relation.targetKey] : storedValues(joinRows[index])[through.sourceKey]
    cached(byParent, identityOf(key), () => []).push(row)
  }
  return { relation, scope: level.scope, joinScope: undefined, embeds, rows: byParent, isWhole: true }
}

async function readInserted(level: Level, insertion: Insertion): Promise<Inserted> {
  const rows = await readLevel(level, insertion)
  const embeds: Embed[] = []
  for (const inner of level.below.filter(({ input }) => !input.via.isJoinRow))
    embeds.push(await embedOf(inner, insertion))
  return { rows, embeds }
}

export async function insertRows(
  level: Level,
  sent: Dictionary[],
  { isBatch, transaction }: { isBatch: boolean; transaction: Transaction }
): Promise<Inserted> {
  const insertion: Insertion = { transaction, created: new Map() }
  for (const [index, values] of sent.entries()) {
    await insertRow(level, { sent: values, keys: {}, path: isBatch ? `/${index}` : '' }, insertion)
  }
  return readInserted(level, insertion)
}
