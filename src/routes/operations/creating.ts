// The handlers that create rows, with the rows nested in them, under each model's own rules.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Transaction } from 'sequelize'
import type { Row } from '../../sequelize/types.js'
import { sum, type Dictionary } from '../../util.js'
import { setLocation } from '../handlers/addresses.js'
import { MAX_BATCH } from '../schemas/bodies.js'
import { attachPresenter, presenter } from '../read/present.js'
import { invalid, notFound, refuseParameters } from '../query/refusals.js'
import { admitRow } from './reading.js'
import { inputOf, type Input, type NestedInput } from '../resources/input.js'
import type { Relation, Resource } from '../resources/resource.js'
import { setETag } from '../write/preconditions.js'
import { insertRows, keyToReferTo, rowsAt, type Level } from '../write/insert.js'
import { lockRow } from '../write/locks.js'
import { admitWrite, assertWritable } from '../write/rules.js'
import { inTransaction } from '../transactions/transaction.js'

/** An empty list is answered with one, and asks no rule. */
const emptyLevel = (input: NestedInput): Level<NestedInput> => ({
  input,
  scope: undefined,
  filled: {},
  checkKeys: async () => {},
  below: []
})

/** Asks the rules of each model that the body has rows for. */
async function admitLevel<Given extends Input>(
  request: FastifyRequest,
  input: Given,
  sent: Dictionary[]
): Promise<Level<Given>> {
  const rules = await admitWrite(request, input.resource, 'create', sent)
  const below: Level['below'] = []
  for (const nested of input.nested) {
    const rows = sent.flatMap((values) => rowsAt(values, nested))
    const isEmptyList = nested.via.many && sent.some((values) => values[nested.via.name] !== undefined)
    if (rows.length > 0 || nested.via.isJoinRow) below.push(await admitLevel(request, nested, rows))
    else if (isEmptyList) below.push(emptyLevel(nested))
  }
  return { ...rules, input, below }
}

function countNested({ nested }: Input, sent: Dictionary[]): number {
  const counts = nested.map((input) => {
    const rows = sent.flatMap((values) => rowsAt(values, input))
    return (input.via.isJoinRow ? 0 : rows.length) + countNested(input, rows)
  })
  return sum(counts)
}

/** `keysOf` gives the values that every new row gets from the path, of which the client chooses those `inPath`. */
async function createRows(
  request: FastifyRequest,
  reply: FastifyReply,
  input: Input,
  keysOf: (transaction: Transaction) => Promise<Dictionary>,
  inPath: string[] = []
): Promise<Row | Row[]> {
  const { resource } = input
  const isBatch = Array.isArray(request.body)
  const sent = [request.body].flat() as Dictionary[]
  if (countNested(input, sent) > MAX_BATCH) throw invalid('body', `must have at most ${MAX_BATCH} nested rows in all`)
  const level = await admitLevel(request, input, sent)
  assertWritable(request, resource, inPath, level)
  refuseParameters(request.query as Dictionary)

  const { rows, embeds } = await inTransaction(resource, async (transaction) => {
    const keys = await keysOf(transaction)
    const newRows = sent.map((values, index) => ({ sent: values, keys, path: isBatch ? `/${index}` : '' }))
    return insertRows(level, newRows, transaction)
  })
  attachPresenter(rows, presenter(resource, undefined, embeds))
  if (isBatch) return rows
  setETag(reply, resource, rows[0])
  setLocation(request, reply, resource, rows[0])
  return rows[0]
}

export const create = (request: FastifyRequest, reply: FastifyReply, resource: Resource): Promise<Row | Row[]> =>
  createRows(request, reply, inputOf(resource), async () => ({}))

export async function createBelow(
  request: FastifyRequest,
  reply: FastifyReply,
  source: Resource,
  { sourceKey, targetKey, scope }: Relation,
  input: Input
): Promise<Row | Row[]> {
  const where = await admitRow(request, source)
  async function keysOf(transaction: Transaction): Promise<Dictionary> {
    const parent = await lockRow(source, { where, transaction, purpose: 'keep' })
    if (parent === undefined) throw notFound(source)
    return { ...scope, [targetKey]: keyToReferTo(parent, sourceKey) }
  }
  return createRows(request, reply, input, keysOf, [targetKey])
}
