// Loads embedded rows, level by level, within a budget for the whole response.
import type { Attribute } from '../../model/description.js'
import { storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { cached, sum } from '../../util.js'
import { badParameter, maskedSort } from '../query/refusals.js'
import { attributeNamed, inferenceOf, type Relation, type Resource } from '../resources/resource.js'
import type { SortTerm } from '../sql/sort-keys.js'
import { identityOf } from './found.js'
import { countTargets } from './related-counts.js'
import { pointerValue } from './related.js'
import type { Followed } from './scopes.js'
import { findTargets, type Targets } from './targets.js'

const MAX_EMBEDDED_ROWS = 25_000
const MAX_EMBEDDED_MEGABYTES = 16
const MAX_EMBEDDED_BYTES = MAX_EMBEDDED_MEGABYTES * 1_000_000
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
  /** Set where only the number of each source's targets is sent. */
  counts?: Map<Row, number>
}

/** One that is still to be read. */
export interface PlannedEmbed extends Embed, Followed {
  embeds: PlannedEmbed[]
  limit: number
  terms: SortTerm[]
  /** The attributes that the client's own order goes by. */
  sortedBy: readonly Attribute[]
  /** What a row costs that is sent so many times, without its own embeds. */
  bytesOf?(row: Row, times: number): number
}

/** How often each row will appear in the response. */
type Weights = Map<Row, number>

/** How much more the response may embed. */
interface Budget {
  rows: number
  bytes: number
}

/** What a source's rows must hold for these embeds to be loaded. */
export const sourceKeys = (resource: Resource, embeds: readonly Embed[]): Attribute[] =>
  embeds.map(({ relation }) => attributeNamed(resource, relation.sourceKey))

/** The sources that share a value of the source key, and so their targets. */
interface Group extends Targets {
  value: unknown
  sources: Row[]
  /** How often they will appear, all together. */
  weight: number
  /** The database may hold more than it gave. */
  isCut: boolean
  /** What its targets have taken from the budget. */
  bytes: number
}

function bySourceKey(sources: Weights, relation: Relation): Group[] {
  const groups = new Map<string, Group>()
  for (const [row, weight] of sources) {
    const value = pointerValue(relation, storedValues(row)[relation.sourceKey])
    if (value == null) continue
    const empty = (): Group => ({ value, sources: [], weight: 0, found: [], seen: 0, isCut: false, bytes: 0 })
    const group = cached(groups, identityOf(value), empty)
    group.sources.push(row)
    group.weight += weight
  }
  return [...groups.values()]
}

const overBudget = (limit: string): Error =>
  badParameter('embed', `would give more than ${limit}. Ask for a smaller limit, or fewer levels`)

const tooManyRows = (): Error => overBudget(`${MAX_EMBEDDED_ROWS} rows`)

function shownOf({ found }: Group, { limit, relation }: PlannedEmbed): Row[] {
  const { limit: scopeLimit = Infinity } = relation.resource.scope()
  return found.slice(0, Math.min(limit, scopeLimit)).map(({ row }) => row)
}

function spendBytes(budget: Budget, group: Group, embed: PlannedEmbed): void {
  const bytes = sum(shownOf(group, embed).map((row) => embed.bytesOf?.(row, group.weight) ?? 0))
  // A group that is read again has paid for some of its rows.
  budget.bytes -= bytes - group.bytes
  group.bytes = bytes
  if (budget.bytes < 0) throw overBudget(`${MAX_EMBEDDED_MEGABYTES} MB`)
}

/** Reads further where `afterFind` drops rows, as the gaps would tell how many those are and where they sort. */
async function fillGroups(groups: Group[], embed: PlannedEmbed, budget: Budget): Promise<void> {
  const { relation, terms, fields } = embed
  const { resource, many } = relation
  const { limit: scopeLimit = Infinity } = resource.scope()
  const needed = [...sourceKeys(resource, embed.embeds), ...embed.sortedBy]

  /** Gives how many of them it got to. */
  async function read(some: Group[], limit: number, most: number): Promise<number> {
    const values = some.map(({ value }) => value)
    const wanted = { values, terms, fields, needed, limit, most, mostBytes: MAX_EMBEDDED_BYTES }
    const mayHaveMore = many && limit < scopeLimit
    let filled = 0
    for await (const batch of findTargets(embed, wanted)) {
      for (const targets of batch) {
        const group = Object.assign(some[filled++], targets, { isCut: mayHaveMore && targets.seen >= limit })
        spendBytes(budget, group, embed)
      }
    }
    return filled
  }

  // One row more than the limit shows that it was reached.
  const enough = Math.min(many ? embed.limit + 1 : 1, scopeLimit)
  const filled = await read(groups, enough, budget.rows + groups.length + 1)
  if (filled < groups.length) throw tooManyRows()
  for (let limit = enough * 4; ; limit *= 4) {
    const short = groups.filter(({ isCut, found }) => isCut && found.length < enough)
    if (short.length === 0 || short.length * limit > MAX_REREAD_ROWS) return
    await read(short, Math.min(limit, scopeLimit), MAX_REREAD_ROWS)
  }
}

async function loadCounts(groups: Group[], embed: PlannedEmbed, counts: Map<Row, number>): Promise<void> {
  const values = groups.map(({ value }) => value)
  const totals = await countTargets(embed, values)
  for (const [index, { sources }] of groups.entries()) {
    for (const source of sources) counts.set(source, totals[index])
  }
}

async function loadEmbed(sources: Weights, embed: PlannedEmbed, budget: Budget): Promise<void> {
  const { resource, many, jsonName } = embed.relation
  const groups = bySourceKey(sources, embed.relation)
  if (groups.length === 0) return
  if (embed.counts !== undefined) return loadCounts(groups, embed, embed.counts)
  await fillGroups(groups, embed, budget)

  const shown: Weights = new Map()
  for (const group of groups) {
    const { found, seen, isCut, weight } = group
    if (embed.isCheck && found.length < seen) throw maskedSort(jsonName)
    inferenceOf(resource)?.assertOrder(found, embed.sortedBy)
    const rows = shownOf(group, embed)
    const isTruncated = isCut || (many && found.length > embed.limit)
    for (const source of group.sources) embed.bySource.set(source, { rows, isTruncated })
    for (const row of rows) shown.set(row, (shown.get(row) ?? 0) + weight)
    budget.rows -= rows.length * weight
  }
  if (budget.rows < 0) throw tooManyRows()
  for (const inner of embed.embeds) await loadEmbed(shown, inner, budget)
}

/** Fills in the `bySource` of each embed, at every level. */
export async function loadEmbeds(rows: Row[], embeds: PlannedEmbed[]): Promise<void> {
  if (embeds.length === 0) return
  const budget = { rows: MAX_EMBEDDED_ROWS, bytes: MAX_EMBEDDED_BYTES }
  const sources: Weights = new Map(rows.map((row) => [row, 1]))
  for (const embed of embeds) await loadEmbed(sources, embed, budget)
}
