// The handlers that create rows, with the rows nested in them, under each model's own rules.
import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Row } from '../model/description.js'
import type { Dictionary } from '../util.js'
import { attachPresenter, presenter } from './present.js'
import { refuseParameters } from './query/refusals.js'
import { type Input, inputOf, type NestedInput } from './resources/input.js'
import type { Resource } from './resources/resource.js'
import { insertRows, type Level, rowsAt } from './store/insert.js'
import { admitWrite } from './store/rules.js'
import { inTransaction } from './store/transaction.js'
import { setETag } from './versions.js'

/** An empty list is answered with one, and asks no rule. */
const emptyLevel = (input: NestedInput): Level<NestedInput> => ({
  input,
  scope: undefined,
  filled: {},
  checkKeys: async () => {},
  below: []
})

/** Asks the rules of each model that the body has rows for. */
export async function admitLevel<Given extends Input>(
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

export async function create(request: FastifyRequest, reply: FastifyReply, resource: Resource): Promise<Row | Row[]> {
  const isBatch = Array.isArray(request.body)
  const sent = [request.body].flat() as Dictionary[]
  const level = await admitLevel(request, inputOf(resource), sent)
  refuseParameters(request.query as Dictionary)
  const newRows = sent.map((values, index) => ({ sent: values, keys: {}, path: isBatch ? `/${index}` : '' }))

  const { rows, embeds } = await inTransaction(resource, (transaction) => insertRows(level, newRows, transaction))
  attachPresenter(rows, presenter(resource, undefined, embeds))
  if (isBatch) return rows
  setETag(reply, resource, rows[0])
  return rows[0]
}
