// The operations that create rows, with the rows nested in them, under each model's own rules.
import type { Row } from '../../sequelize/types.js'
import { type Dictionary, sum } from '../../util.js'
import type { KeySource } from '../query/key.js'
import { invalid, notFound } from '../query/refusals.js'
import { attachPresenter, includeEmbeds, presenter } from '../read/present.js'
import type { Call } from '../resources/call.js'
import { type Input, inputOf, MAX_BATCH, type NestedInput } from '../resources/input.js'
import type { Relation, Resource } from '../resources/resource.js'
import { inTransaction } from '../transactions/transaction.js'
import {
  type Inserted,
  insertInOneStatement,
  insertRows,
  keyToReferTo,
  type Level,
  type NewRow,
  rowsAt
} from '../write/insert.js'
import { withoutLinks } from '../write/link-lists.js'
import { beginLinks } from '../write/linker.js'
import { lockRow } from '../write/locks.js'
import { fitsOneStatement } from '../write/one-statement.js'
import { withOtherMistakes } from '../write/other-mistakes.js'
import { purposeAbove } from '../write/parents.js'
import { assertCurrent, warnOfPreconditions } from '../write/preconditions.js'
import { admitWrite, assertWritable } from '../write/rules.js'
import { admitLinks } from './linking.js'
import { admitRow } from './reading.js'

/** An empty list is answered with one, and asks no rule. */
const emptyLevel = (input: NestedInput): Level<NestedInput> => ({
  input,
  scope: undefined,
  filled: {},
  below: []
})

/** Asks the rules of each model that the body has rows for. */
async function admitLevel<Given extends Input>(call: Call, input: Given, sent: Dictionary[]): Promise<Level<Given>> {
  const rules = await admitWrite(call, input.resource, 'create', sent)
  const below: Level['below'] = []
  for (const nested of input.nested) {
    const rows = sent.flatMap((values) => rowsAt(values, nested))
    const isEmptyList = nested.via.many && sent.some((values) => values[nested.via.name] !== undefined)
    if (rows.length > 0 || nested.via.isJoinRow) below.push(await admitLevel(call, nested, rows))
    else if (isEmptyList) below.push(emptyLevel(nested))
  }
  return { ...rules, input, below, isAnswered: true }
}

function countNested({ nested }: Input, sent: Dictionary[]): number {
  const counts = nested.map((input) => {
    const rows = sent.flatMap((values) => rowsAt(values, input))
    return (input.via.isJoinRow ? 0 : rows.length) + countNested(input, rows)
  })
  return sum(counts)
}

/** For the server's own values. A body's step has done this for a client's. */
function warnOfDroppedRows({ resource: { entity }, nested }: Input, sent: Dictionary[]): void {
  for (const alias of Object.keys(entity.model.associations)) {
    const input = nested.find(({ via }) => via.name === alias)
    const rows = sent.flatMap((values) => values[alias] ?? []) as Dictionary[]
    if (input !== undefined) warnOfDroppedRows(input, rows)
    else if (rows.length > 0) entity.drops.fromCreate(alias)
  }
}

/** The rows to create: one, or an array of them. */
export interface NewValues {
  values: Dictionary | Dictionary[]
  /** Throws for what else is wrong with the request, once it is allowed. */
  check?(): void
}

/** The row that new rows are created below. */
interface Parent {
  /** The attribute that refers to it. */
  foreignKey: string
  /** Locks it, and gives the values that every new row gets from it. */
  lock(call: Call): Promise<Dictionary>
}

async function createRows(call: Call, input: Input, { values, check }: NewValues, parent?: Parent): Promise<Row[]> {
  const { resource } = input
  const sent = [values].flat().map((row) => withoutLinks(resource, row))
  if (countNested(input, sent) > MAX_BATCH) throw invalid('body', `must have at most ${MAX_BATCH} nested rows in all`)
  const level = await admitLevel(call, input, sent)
  if (parent !== undefined) assertWritable(call.request, resource, [parent.foreignKey], level)
  const linkSets = await admitLinks(call, resource, values)
  check?.()
  if (call.isFromApplication) warnOfDroppedRows(input, sent)
  if (parent === undefined && !call.isFromApplication) warnOfPreconditions(call.request, resource)

  const newRows = (keys: Dictionary = {}): NewRow[] =>
    sent.map((row, index) => ({ sent: row, keys, path: Array.isArray(values) ? `/${index}` : '' }))
  async function store(write: Call): Promise<Inserted> {
    const rows = newRows(await parent?.lock(write))
    const links = await beginLinks(resource, linkSets, write)
    return withOtherMistakes(level, rows, write, () => insertRows(level, rows, write, links))
  }
  const storeDirectly = (rows: NewRow[]): Promise<Inserted | undefined> =>
    withOtherMistakes(level, rows, call, () => insertInOneStatement(level, rows[0], call))
  const isOneRow = sent.length === 1 && level.below.length === 0 && linkSets.length === 0 && parent === undefined
  const direct = isOneRow && fitsOneStatement(call, resource, level)
  const { rows, embeds } =
    (direct ? await storeDirectly(newRows()) : undefined) ?? (await inTransaction(call, resource, store))
  if (call.isFromApplication) includeEmbeds(rows, embeds)
  attachPresenter(rows, presenter(resource, undefined, embeds))
  return rows
}

export const create = (call: Call, resource: Resource, values: NewValues): Promise<Row[]> =>
  createRows(call, inputOf(resource), values)

export interface Below {
  source: Resource
  key: KeySource
  relation: Relation
  input: Input
}

export async function createBelow(
  call: Call,
  { source, key, relation, input }: Below,
  values: NewValues
): Promise<Row[]> {
  const { sourceKey, targetKey, scope } = relation
  const where = await admitRow(call, source, key)
  async function lock(write: Call): Promise<Dictionary> {
    const parent = await lockRow(source, { where, call: write, purpose: purposeAbove(input) })
    if (parent === undefined) throw notFound(source)
    assertCurrent(call.request, source, parent)
    return { ...scope, [targetKey]: keyToReferTo(parent, sourceKey) }
  }
  return createRows(call, input, values, { foreignKey: targetKey, lock })
}
