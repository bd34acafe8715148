// Loads embedded rows, level by level, within a budget for the whole response.
import type { Attribute } from '../../model/description.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { cached } from '../../util.js'
import { badParameter, maskedSort } from '../query/refusals.js'
import { attributeNamed, inferenceOf, type Relation, type Resource } from '../resources/resource.js'
import type { SortTerm } from '../sql/sort-keys.js'
import { identityOf } from './found.js'
import type { Followed } from './scopes.js'
import { findTargets, type Targets, type Wanted } from './targets.js'

const MAX_EMBEDDED_ROWS = 25_000
/** An embed ends short where it would take more rows than this, in one round, to make up for dropped ones. */
const MAX_REREAD_ROWS = 10_000

/** The rows that one source shows of a relation. */
export interface Embedded {
  rows: Row[]
  isTruncated: boolean
}

/** What a response shows of a relation. */
export interface Embed {
  relation: Relation
  /** JSON names; all of them, where undefined. */
  fields?: string[]
  embeds: Embed[]
  bySource: Map<Row, Embedded>
  /** Read only to see that a sort through it tells of nothing hidden, and not sent. */
  isCheck?: boolean
  /** A source that is not in `bySource` may have a target all the same, so nothing is said of it. */
  isPartial?: boolean
}

/** One that is still to be read. */
export interface PlannedEmbed extends Embed, Followed {
  embeds: PlannedEmbed[]
  limit: number
  terms: SortTerm[]
  /** The attributes that the client's own order goes by. */
  sortedBy: readonly Attribute[]
}

/** How often each row will appear in the response. */
type Weights = Map<Row, number>

/** How many more rows the response may embed. */
interface Budget {
  rows: number
}

/** What a source's rows must hold for these embeds to be loaded. */
export const sourceKeys = (resource: Resource, embeds: readonly Embed[]): Attribute[] =>
  embeds.map(({ relation }) => attributeNamed(resource, relation.sourceKey))

function bySourceKey(sources: Weights, { sourceKey }: Relation): Array<{ value: unknown; rows: Row[] }> {
  const groups = new Map<string, { value: unknown; rows: Row[] }>()
  for (const row of sources.keys()) {
    const value = storedValues(row)[sourceKey]
    if (value != null) cached(groups, identityOf(value), () => ({ value, rows: [] })).rows.push(row)
  }
  return [...groups.values()]
}

const overBudget = (): Error =>
  badParameter('embed', `would give more than ${MAX_EMBEDDED_ROWS} rows. Ask for a smaller limit, or fewer levels`)

interface Filled extends Targets {
  /** The database may hold more than it gave. */
  isCut: boolean
}

/** Reads further where `afterFind` drops rows, as the gaps would tell how many those are and where they sort. */
async function findEnough(embed: PlannedEmbed, wanted: Wanted): Promise<Filled[]> {
  const { many, resource } = embed.relation
  const { limit: scopeLimit = Infinity } = resource.scope()
  async function read(asked: Wanted): Promise<Filled[]> {
    const mayHaveMore = many && asked.limit < scopeLimit
    const targets = await findTargets(embed, asked)
    return targets.map((ofSource) => ({ ...ofSource, isCut: mayHaveMore && ofSource.seen >= asked.limit }))
  }

  const all = await read(wanted)
  if (all.length < wanted.values.length) throw overBudget()
  for (let limit = wanted.limit * 4; ; limit *= 4) {
    const short = [...all.keys()].filter((index) => all[index].isCut && all[index].found.length < wanted.limit)
    if (short.length === 0 || short.length * limit > MAX_REREAD_ROWS) return all
    const values = short.map((index) => wanted.values[index])
    const again = await read({ ...wanted, values, limit: Math.min(limit, scopeLimit), most: MAX_REREAD_ROWS })
    for (const [place, filled] of again.entries()) all[short[place]] = filled
  }
}

async function loadEmbed(sources: Weights, embed: PlannedEmbed, budget: Budget): Promise<void> {
  const { relation, terms, fields } = embed
  const { resource, many } = relation
  const groups = bySourceKey(sources, relation)
  if (groups.length === 0) return
  const { limit: scopeLimit = Infinity } = resource.scope()
  const targets = await findEnough(embed, {
    values: groups.map(({ value }) => value),
    terms,
    fields,
    needed: [...sourceKeys(resource, embed.embeds), ...embed.sortedBy],
    // One row more than the limit shows that it was reached.
    limit: Math.min(many ? embed.limit + 1 : 1, scopeLimit),
    most: budget.rows + groups.length + 1
  })

  const shown: Weights = new Map()
  for (const [index, { found, seen, isCut }] of targets.entries()) {
    const first = found.slice(0, Math.min(embed.limit, scopeLimit))
    if (embed.isCheck && found.length < seen) throw maskedSort(relation.jsonName)
    inferenceOf(resource)?.assertOrder(found, embed.sortedBy)
    const rows = first.map(({ row }) => row)
    const isTruncated = isCut || (many && found.length > embed.limit)
    for (const source of groups[index].rows) {
      const weight = sources.get(source)!
      embed.bySource.set(source, { rows, isTruncated })
      for (const row of rows) shown.set(row, (shown.get(row) ?? 0) + weight)
      budget.rows -= rows.length * weight
    }
  }
  if (budget.rows < 0) throw overBudget()
  for (const inner of embed.embeds) await loadEmbed(shown, inner, budget)
}

/** Fills in the `bySource` of each embed, at every level. */
export async function loadEmbeds(rows: Row[], embeds: PlannedEmbed[]): Promise<void> {
  if (embeds.length === 0) return
  const budget = { rows: MAX_EMBEDDED_ROWS }
  const sources: Weights = new Map(rows.map((row) => [row, 1]))
  for (const embed of embeds) await loadEmbed(sources, embed, budget)
}
