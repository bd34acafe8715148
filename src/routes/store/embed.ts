// Loads embedded rows, with one query for each alias however many rows there are.
import type { Utils } from 'sequelize'
import type { Attribute, Row } from '../../model/description.js'
import { storedValues } from '../../model/internals.js'
import { cached } from '../../util.js'
import { badParameter } from '../query/refusals.js'
import type { Followed } from '../resources/access.js'
import { attributeNamed, embedLimitOf, isManyToMany, type Relation, type Resource } from '../resources/resource.js'
import { findRows, identityOf } from './find.js'
import { relatedTo } from './related.js'
import { primaryKeyOrder } from './sort-keys.js'
import { sqlOf } from './sql.js'

const MAX_EMBEDDED_ROWS = 25_000

export interface Embed extends Followed {
  embeds: Embed[]
  /** By the identity of the source's key. One row more than the limit shows that it was reached. */
  rows: Map<string, Row[]>
  /** No limit applies, as for the rows that a request has just created. */
  isWhole?: boolean
}

/** How often each row will appear in the response. */
type Weights = Map<Row, number>

/** By identity: each value of the source key, and how often the rows that have it will appear. */
type Parents = Map<string, { value: unknown; weight: number }>

/** How many more rows the response may embed. */
interface Budget {
  rows: number
}

/** What a source's rows must hold for these embeds to be loaded. */
export const sourceKeys = (resource: Resource, embeds: readonly Embed[]): Attribute[] =>
  embeds.map(({ relation }) => attributeNamed(resource, relation.sourceKey))

/** The rows that were loaded for one source. */
export function embeddedIn(source: Row, { relation, rows }: Embed): Row[] {
  const value = storedValues(source)[relation.sourceKey]
  if (value == null) return []
  return rows.get(identityOf(value)) ?? []
}

function parentsOf(sources: Weights, { sourceKey }: Relation): Parents {
  const parents: Parents = new Map()
  for (const [row, weight] of sources) {
    const value = storedValues(row)[sourceKey]
    if (value == null) continue
    const parent = cached(parents, identityOf(value), () => ({ value, weight: 0 }))
    parent.weight += weight
  }
  return parents
}

/** The column that tells which parent a target belongs to. */
function parentColumn(relation: Relation): string {
  const holder = relation.join?.resource ?? relation.resource
  const name = relation.through?.sourceKey ?? relation.targetKey
  return sqlOf(holder).column(attributeNamed(holder, name))
}

/** The value of `parentColumn` in a target. */
function parentValue(row: Row, relation: Relation): unknown {
  if (!isManyToMany(relation)) return storedValues(row)[relation.targetKey]
  const joinRow = storedValues(row)[relation.through.model.name]
  return storedValues(joinRow)[relation.through.sourceKey]
}

/** Every parent's first row comes before any parent's second, so one LIMIT bounds them all. */
function inTurns(relation: Relation): Utils.Literal {
  const window = `PARTITION BY ${parentColumn(relation)} ORDER BY ${primaryKeyOrder(relation.resource)}`
  return sqlOf(relation.resource).literal(`ROW_NUMBER() OVER (${window})`)
}

function findTargets(embed: Embed, parents: Parents, limit: number, budget: Budget): Promise<Row[]> {
  const { relation } = embed
  const { resource } = relation
  const values = [...parents.values()].map(({ value }) => value)
  const enoughForEachParent = parents.size * (limit + 1)
  const enoughToExceedBudget = budget.rows + parents.size + 1
  return findRows(resource, {
    ...relatedTo(embed, values),
    needed: [attributeNamed(resource, relation.targetKey), ...sourceKeys(resource, embed.embeds)],
    order: relation.unbounded ? inTurns(relation) : undefined,
    limit: Math.min(enoughForEachParent, enoughToExceedBudget)
  })
}

/** Files each target under its parent, and gives those that will be shown. */
function fileTargets(embed: Embed, targets: Row[], parents: Parents, limit: number): Weights {
  const shown: Weights = new Map()
  for (const row of targets) {
    const identity = identityOf(parentValue(row, embed.relation))
    const siblings = cached(embed.rows, identity, () => [])
    if (siblings.length < limit) shown.set(row, parents.get(identity)?.weight ?? 0)
    if (siblings.length <= limit) siblings.push(row)
  }
  return shown
}

function spend(budget: Budget, shown: Weights): void {
  for (const weight of shown.values()) budget.rows -= weight
  if (budget.rows < 0) {
    throw badParameter(
      'embed',
      `would give more than ${MAX_EMBEDDED_ROWS} rows. Ask for a smaller limit, or fewer levels`
    )
  }
}

async function loadEmbed(source: Resource, sources: Weights, embed: Embed, budget: Budget): Promise<void> {
  const parents = parentsOf(sources, embed.relation)
  if (parents.size === 0) return
  const limit = embedLimitOf(source, embed.relation)
  const targets = await findTargets(embed, parents, limit, budget)
  const shown = fileTargets(embed, targets, parents, limit)
  spend(budget, shown)
  for (const inner of embed.embeds) await loadEmbed(embed.relation.resource, shown, inner, budget)
}

/** Fills in the `rows` of each embed, at every level. */
export async function loadEmbeds(resource: Resource, rows: Row[], embeds: Embed[]): Promise<void> {
  if (embeds.length === 0) return
  const budget = { rows: MAX_EMBEDDED_ROWS }
  const sources: Weights = new Map(rows.map((row) => [row, 1]))
  for (const embed of embeds) await loadEmbed(resource, sources, embed, budget)
}
