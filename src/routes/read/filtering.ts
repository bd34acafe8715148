// A plan's conditions → SQL. One on a relation is a subquery, which repeats no row and changes no count.
import type { WhereOptions } from 'sequelize'
import { hasAfterFind } from '../models/model-code.js'
import type { Condition, Counted, Filter, Related } from '../query/filter-types.js'
import { type Key, keyIn } from '../query/key.js'
import { badParameter } from '../query/refusals.js'
import type { Inference } from '../resources/inference.js'
import { inferenceOf, type Relation, type Resource } from '../resources/resource.js'
import type { Clause, Selection } from '../resources/rows.js'
import { selectionOf } from '../sql/clauses.js'
import { mixesCollations } from '../sql/database-state.js'
import { expressionWhere, filterWhere } from '../sql/filters.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { keysWhere } from '../sql/where.js'
import { selectSql } from './find.js'
import { countSql } from './related-counts.js'
import { linkOf, pointerColumn, sourceColumn, targetsOfAny } from './related.js'
import type { Follow } from './scopes.js'

/** How many rows a request's filters may match in models whose code hides some. */
const MAX_LISTED_ROWS = 10_000
/** Composite keys make a condition each, so they count as this many. */
const COMPOSITE_WEIGHT = 20

interface Context {
  /** The rows that the conditions pick from. */
  within: Selection
  follow: Follow
  /** The resource that is listed declares its filters, and so vouches for those through aliases too. */
  isDeclared: boolean
  /** MariaDB has refused to compare a column with text that its character set cannot hold. */
  widens: boolean
  /** What is left of `MAX_LISTED_ROWS`. */
  budget: { rows: number }
  /** The conditions are those of an alias. */
  isInner?: boolean
  /** They are those of a group under an OR. */
  isInGroup?: boolean
}

const inferenceIn = (resource: Resource, { isDeclared }: Context): Inference | undefined =>
  isDeclared ? undefined : inferenceOf(resource)

/** Where the target's code drops rows or masks values, only its rows can tell which of them match. */
async function matchingTargets({ relation, conditions }: Related, context: Context): Promise<WhereOptions> {
  const { resource, jsonName } = relation
  const sql = sqlOf(resource)
  const { scope } = await context.follow(relation)
  const within = { call: context.within.call, where: sql.and(relation.scope, scope) }
  const asked = {
    ...within,
    clauses: await clausesOf(resource, conditions, { ...context, within, isInner: true, isInGroup: false })
  }
  const keys: Key[] = []
  const weight = resource.keys.length === 1 ? 1 : COMPOSITE_WEIGHT
  const most = Math.floor(context.budget.rows / weight)
  const isListed = await inferenceIn(resource, context)?.visitIfMasked(asked, (rows) => {
    keys.push(...rows.map(({ stored }) => keyIn(resource.keys, stored)))
    if (keys.length > most) throw badParameter(jsonName, `must match at most ${most} rows. Narrow its filters`)
  })
  context.budget.rows -= keys.length * weight
  if (!isListed) return selectionOf(resource, { ...asked, where: sql.and() }).where
  return keys.length === 0 ? sql.literal('1 = 0') : keysWhere(sql, keys)
}

/** A hook may mask the key that a relation starts from. */
const linkClause = (source: Resource, relation: Relation, where: WhereOptions): Clause => ({
  attribute: hasAfterFind(source.entity.model) ? linkOf(source, relation) : undefined,
  where
})

async function relatedClause(source: Resource, related: Related, context: Context): Promise<Clause> {
  const { relation } = related
  const { resource } = relation
  const targets = await targetsOfAny(await context.follow(relation))
  const where = sqlOf(resource).and(targets.where, await matchingTargets(related, context))
  // In `tags.posts.tags.label`, a planner would join all the tables, and walk each post's tags' posts' tags. It cannot
  // merge a DISTINCT table into the query around it, so each step is taken once. One alias alone is best left to it.
  const isInChain = context.isInner || related.conditions.some((condition) => 'relation' in condition)
  const isStep = isInChain && !sqlOf(source).dialect.keepsSubqueriesApart
  const pointer = pointerColumn(relation)
  const rows = await selectSql(resource, { ...targets, where }, [isStep ? `DISTINCT ${pointer}` : pointer])
  const pointers = isStep ? `SELECT * FROM (${rows}) AS step` : rows
  const sql = sqlOf(source)
  const key = sourceColumn(source, relation)
  const hashed = context.isInGroup ? sql.dialect.hashedIn?.(key, pointers) : undefined
  return linkClause(source, relation, sql.literal(hashed ?? amongRowsOf([key], pointers)))
}

async function countClause(source: Resource, { counted, filter }: Counted, { follow }: Context): Promise<Clause> {
  const count = await countSql(source, await follow(counted))
  return linkClause(source, counted, expressionWhere(sqlOf(source), count, filter))
}

async function filterClause(resource: Resource, filter: Filter, context: Context): Promise<Clause> {
  const { attribute, operator, values } = filter
  const sql = sqlOf(resource)
  const inference = operator === 'isNull' ? inferenceIn(resource, context) : undefined
  if (inference !== undefined) {
    const withValue = { attribute, where: filterWhere(sql, { ...filter, values: [false] }, false) }
    const assertShown = values[0] ? inference.assertShowsNulls : inference.assertShowsValues
    await assertShown(attribute, { ...context.within, clauses: [withValue] })
  }
  return { attribute, where: filterWhere(sql, filter, context.widens) }
}

async function clausesOf(resource: Resource, conditions: Condition[], context: Context): Promise<Clause[]> {
  const clauses: Clause[] = []
  for (const condition of conditions) {
    if ('anyOf' in condition) {
      const anyOf: Clause[][] = []
      for (const group of condition.anyOf) anyOf.push(await clausesOf(resource, group, { ...context, isInGroup: true }))
      clauses.push({ anyOf })
    } else if ('relation' in condition) {
      clauses.push(await relatedClause(resource, condition, context))
    } else if ('counted' in condition) {
      clauses.push(await countClause(resource, condition, context))
    } else {
      clauses.push(await filterClause(resource, condition, context))
    }
  }
  return clauses
}

/** Runs `use` with the conditions in SQL, and once more with wider ones where MariaDB refuses those. */
export function withClauses<T>(
  resource: Resource,
  conditions: Condition[],
  context: Pick<Context, 'within' | 'follow'>,
  use: (clauses: Clause[]) => Promise<T>
): Promise<T> {
  const isDeclared = resource.inference === undefined
  const attempt = async (widens: boolean): Promise<T> =>
    use(await clausesOf(resource, conditions, { ...context, isDeclared, widens, budget: { rows: MAX_LISTED_ROWS } }))
  return attempt(false).catch((error) => (mixesCollations(error) ? attempt(true) : Promise.reject(error)))
}
