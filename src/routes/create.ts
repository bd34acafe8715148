// The handlers that create rows. Each goes through an instance, so the model's setters, validators and hooks run.
import type { FastifyRequest } from 'fastify'
import type { Row } from '../model/description.js'
import type { Dictionary } from '../util.js'
import { attachPresenter, presenter } from './present.js'
import { refuseParameters } from './query/refusals.js'
import { admit, serverValues } from './resources/access.js'
import { type Input, inputOf } from './resources/input.js'
import type { Resource } from './resources/resource.js'
import { guardForeignKeys } from './store/foreign-keys.js'
import { insertRows, type Level, rowsAt } from './store/insert.js'
import { inTransaction } from './store/transaction.js'

/** Asks the rules of each model that the body has rows for. */
async function admitLevel<Given extends Input>(
  request: FastifyRequest,
  input: Given,
  sent: Dictionary[]
): Promise<Level<Given>> {
  const { resource } = input
  const scope = await admit(request, resource, 'create')
  const filled = await serverValues(request, resource, 'create')
  const checkKeys = await guardForeignKeys(request, resource, sent, Object.keys(filled))
  const below: Level['below'] = []
  for (const nested of input.nested) {
    const rows = sent.flatMap((values) => rowsAt(values, nested))
    const isNamed = sent.some((values) => values[nested.via.name] !== undefined)
    if (rows.length > 0 || nested.via.isJoinRow) below.push(await admitLevel(request, nested, rows))
    else if (isNamed) below.push({ input: nested, scope: undefined, filled: {}, checkKeys, below: [] })
  }
  return { input, scope, filled, checkKeys, below }
}

export async function create(request: FastifyRequest, resource: Resource): Promise<Row | Row[]> {
  const isBatch = Array.isArray(request.body)
  const sent = [request.body].flat() as Dictionary[]
  const level = await admitLevel(request, inputOf(resource), sent)
  refuseParameters(request.query as Dictionary)

  const { rows, embeds } = await inTransaction(resource, (transaction) =>
    insertRows(level, sent, { isBatch, transaction })
  )
  attachPresenter(rows, presenter(resource, undefined, embeds))
  return isBatch ? rows : rows[0]
}
