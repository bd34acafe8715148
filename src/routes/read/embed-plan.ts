// Asks the rules of every relation that a read follows, before any of its rows are read.
import type { RowQuery } from '../query/row.js'
import type { SortKey } from '../query/sort.js'
import type { Resource } from '../resources/resource.js'
import type { PlannedEmbed } from './embed.js'
import { type Ordering, orderingOf } from './order.js'
import { scopeOrder } from './related.js'
import type { Follow } from './scopes.js'

async function orderingOrUsual(resource: Resource, order: SortKey[] | undefined, follow: Follow): Promise<Ordering> {
  if (order === undefined) return { terms: scopeOrder(resource), sortedBy: [], checks: [] }
  return orderingOf(resource, order, follow)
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
      bySource: new Map()
    })
  }
  return planned
}
