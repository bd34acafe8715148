// Loads embedded rows, with one query for each alias however many rows there are.
import type { FastifyRequest } from 'fastify'
import type { Includeable, WhereOptions } from 'sequelize'
import type { Attribute, Row } from '../model/description.js'
import { storedValues } from '../model/internals.js'
import { cached } from '../util.js'
import { admit } from './access.js'
import { badParameter } from './filters.js'
import { baseOf, findRows, identityOf } from './find.js'
import type { Embeds } from './query.js'
import { attributeNamed, type Relation, type Resource } from './resources.js'

const MAX_EMBEDDED_ROWS = 25_000

/** A relation that this request may follow, with the scopes that hold there. */
export interface Followed {
  relation: Relation
  scope?: WhereOptions
  joinScope?: WhereOptions
}

export interface Embed extends Followed {
  embeds: Embed[]
  /** By the identity of the source's key. One row more than the limit shows that it was reached. */
  rows: Map<string, Row[]>
}

export async function follow(request: FastifyRequest, relation: Relation): Promise<Followed> {
  const scope = await admit(request, relation.resource, relation.many ? 'list' : 'read')
  return { relation, scope, joinScope: relation.join && (await admit(request, relation.join.resource, 'list')) }
}

/** Asks every target before anything is read, so that the answer does not depend on which rows exist. */
export async function planEmbeds(request: FastifyRequest, embeds: Embeds): Promise<Embed[]> {
  const planned: Embed[] = []
  for (const [relation, inner] of embeds) {
    planned.push({ ...(await follow(request, relation)), embeds: await planEmbeds(request, inner), rows: new Map() })
  }
  return planned
}

export const sourceKeys = (resource: Resource, embeds: readonly Followed[]): Attribute[] =>
  embeds.map(({ relation }) => attributeNamed(resource, relation.sourceKey))

/** The rows that a relation leads to from the sources with these keys. */
export function relatedTo(
  { relation, scope, joinScope }: Followed,
  keys: readonly unknown[]
): { where: WhereOptions; join?: Includeable } {
  const { resource, through, join } = relation
  const { sql } = resource
  if (through === undefined) {
    return { where: sql.and(sql.among(attributeNamed(resource, relation.targetKey), keys), relation.where, scope) }
  }
  const { unscoped, where, usual } = baseOf(join!.resource)
  const { among, selected } = join!.resource.sql
  const sourceKey = attributeNamed(join!.resource, through.sourceKey)
  const attributes = [...new Set([...join!.resource.keys, sourceKey, ...usual])].map(selected)
  return {
    where: sql.and(relation.where, scope),
    join: {
      association: through.fromTarget,
      model: unscoped,
      attributes,
      required: true,
      where: sql.and(among(sourceKey, keys), through.scope as WhereOptions, where, joinScope)
    }
  }
}

export const limitOf = (source: Resource, { many }: Relation): number => (many ? source.limits.embedLimit : 1)

/** How often each row will appear in the response. */
type Weights = Map<Row, number>

async function loadEmbed(source: Resource, parents: Weights, embed: Embed, budget: { rows: number }): Promise<void> {
  const { relation } = embed
  const { resource, through, join } = relation
  const { sql } = resource
  const keyed = new Map<string, { key: unknown; weight: number }>()
  for (const [parent, weight] of parents) {
    const key = storedValues(parent)[relation.sourceKey]
    if (key != null) cached(keyed, identityOf(key), () => ({ key, weight: 0 })).weight += weight
  }
  if (keyed.size === 0) return

  const limit = limitOf(source, relation)
  const targetKey = attributeNamed(resource, relation.targetKey)
  const partition =
    through === undefined
      ? sql.column(targetKey)
      : join!.resource.sql.column(attributeNamed(join!.resource, through.sourceKey))
  const rows = await findRows(resource, {
    ...relatedTo(
      embed,
      [...keyed.values()].map(({ key }) => key)
    ),
    needed: [targetKey, ...sourceKeys(resource, embed.embeds)],
    // Every parent's first row comes before any parent's second, so one LIMIT bounds them all.
    order: relation.unbounded
      ? sql.literal(
          `ROW_NUMBER() OVER (PARTITION BY ${partition} ORDER BY ${resource.keys.map(sql.column).join(', ')})`
        )
      : undefined,
    limit: Math.min(keyed.size * (limit + 1), budget.rows + keyed.size + 1)
  })

  const kept: Weights = new Map()
  for (const row of rows) {
    const identity = identityOf(
      through === undefined
        ? storedValues(row)[targetKey.name]
        : storedValues(storedValues(row)[through.model.name])[through.sourceKey]
    )
    const siblings = cached(embed.rows, identity, () => [])
    const weight = keyed.get(identity)?.weight ?? 0
    if (siblings.length < limit) {
      kept.set(row, weight)
      budget.rows -= weight
    }
    if (siblings.length <= limit) siblings.push(row)
  }
  if (budget.rows < 0) {
    throw badParameter(
      'embed',
      `would give more than ${MAX_EMBEDDED_ROWS} rows. Ask for a smaller limit, or fewer levels`
    )
  }
  for (const inner of embed.embeds) await loadEmbed(resource, kept, inner, budget)
}

export async function loadEmbeds(resource: Resource, rows: Row[], embeds: Embed[]): Promise<void> {
  const budget = { rows: MAX_EMBEDDED_ROWS }
  for (const embed of embeds) await loadEmbed(resource, new Map(rows.map((row) => [row, 1])), embed, budget)
}
