// Asks the rules of every relation that a read follows, before any of its rows are read.
import { withRequest } from '../../current-request.js'
import { onCopyOfValues } from '../../model/to-json-trials.js'
import { overridesToJson } from '../../sequelize/instances.js'
import { isInstance } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import type { RowQuery } from '../query/row.js'
import type { SortKey } from '../query/sort.js'
import type { Resource } from '../resources/resource.js'
import type { PlannedEmbed } from './embed.js'
import { readsRaw } from './find.js'
import { type Ordering, orderingOf } from './order.js'
import { presenter } from './present.js'
import { scopeOrder } from './related.js'
import type { Follow, Followed } from './scopes.js'

async function orderingOrUsual(resource: Resource, order: SortKey[] | undefined, follow: Follow): Promise<Ordering> {
  if (order === undefined) return { terms: scopeOrder(resource), sortedBy: [], checks: [] }
  return orderingOf(resource, order, follow)
}

/** The bytes of a row as this client would get it, so that a refusal tells nothing of hidden values. */
function sizeOf({ call, relation }: Followed, fields?: string[]): (row: Row) => number {
  const write = presenter(relation.resource, fields, [], relation)
  const mayChangeRow = overridesToJson(relation.resource.entity.model)
  return (row) => {
    const text = (): string => withRequest(call.request, () => write(row, 0))
    return Buffer.byteLength(mayChangeRow && isInstance(row) ? onCopyOfValues(row, text) : text())
  }
}

/** An instance is loaded with all its attributes, whatever `fields` says, so the first time counts them all. */
function costOf(followed: Followed, fields?: string[]): PlannedEmbed['bytesOf'] {
  const { resource, join } = followed.relation
  const sent = sizeOf(followed, fields)
  const loadsNoMore = fields === undefined || (join === undefined && readsRaw(resource, { call: followed.call }))
  if (loadsNoMore) return (row, times) => sent(row) * times
  const loaded = sizeOf(followed)
  return (row, times) => loaded(row) + sent(row) * (times - 1)
}

export async function planEmbeds(query: RowQuery, follow: Follow): Promise<PlannedEmbed[]> {
  const planned: PlannedEmbed[] = []
  for (const [relation, embed] of query.embeds) {
    const followed = await follow(relation)
    const { terms, sortedBy, checks } = await orderingOrUsual(relation.resource, embed.order, follow)
    const embeds = [...checks, ...(await planEmbeds(embed, follow))]
    planned.push({
      ...followed,
      fields: embed.fields,
      limit: embed.limit,
      terms,
      sortedBy,
      embeds,
      bytesOf: costOf(followed, embed.fields),
      bySource: new Map()
    })
  }
  for (const relation of query.counts ?? []) {
    const noRows = { limit: 0, terms: [], sortedBy: [], embeds: [], bySource: new Map() }
    planned.push({ ...(await follow(relation)), ...noRows, counts: new Map() })
  }
  return planned
}
