// A plan's conditions → SQL. One on a relation is a subquery, which repeats no row and changes no count.
import type { WhereOptions } from 'sequelize'
import { hasAfterFind } from '../models/model-code.js'
import type { Condition, Filter, Related } from '../query/filter-types.js'
import { type Key, keyIn } from '../query/key.js'
import { badParameter } from '../query/refusals.js'
import type { Inference } from '../resources/inference.js'
import { attributeNamed, inferenceOf, type Resource } from '../resources/resource.js'
import type { Clause, Selection } from '../resources/rows.js'
import { selectionOf } from '../sql/clauses.js'
import { mixesCollations } from '../sql/database-state.js'
import { filterWhere } from '../sql/filters.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { keysWhere } from '../sql/where.js'
import { selectSql } from './find.js'
import { linkOf, pointerColumn, targetsOfAny } from './related.js'
import type { Follow } from './scopes.js'

/** How many rows a filter may match in a model whose code hides some. Composite keys make a condition each. */
const maxListedKeys = ({ keys }: Resource): number => (keys.length === 1 ? 10_000 : 500)

interface Context {
  /** The rows that the conditions pick from. */
  within: Selection
  follow: Follow
  /** The resource that is listed declares its filters, and so vouches for those through aliases too. */
  isDeclared: boolean
  /** MariaDB has refused to compare a column with text that its character set cannot hold. */
  widens: boolean
}

const inferenceIn = (resource: Resource, { isDeclared }: Context): Inference | undefined =>
  isDeclared ? undefined : inferenceOf(resource)

/** Where the target's code drops rows or masks values, only its rows can tell which of them match. */
async function matchingTargets({ relation, conditions }: Related, context: Context): Promise<WhereOptions> {
  const { resource, jsonName } = relation
  const sql = sqlOf(resource)
  const { scope } = await context.follow(relation)
  const within = { call: context.within.call, where: sql.and(relation.scope, scope) }
  const asked = { ...within, clauses: await clausesOf(resource, conditions, { ...context, within }) }
  const keys: Key[] = []
  const isListed = await inferenceIn(resource, context)?.visitIfMasked(asked, (rows) => {
    keys.push(...rows.map(({ stored }) => keyIn(resource.keys, stored)))
    const most = maxListedKeys(resource)
    if (keys.length > most) throw badParameter(jsonName, `must match at most ${most} rows. Narrow its filters`)
  })
  if (!isListed) return selectionOf(resource, { ...asked, where: sql.and() }).where
  return keys.length === 0 ? sql.literal('1 = 0') : keysWhere(sql, keys)
}

async function relatedClause(source: Resource, related: Related, context: Context): Promise<Clause> {
  const { relation } = related
  const { resource } = relation
  const targets = await targetsOfAny(await context.follow(relation))
  const where = sqlOf(resource).and(targets.where, await matchingTargets(related, context))
  const pointers = await selectSql(resource, { ...targets, where }, [pointerColumn(relation)])
  const sql = sqlOf(source)
  return {
    attribute: hasAfterFind(source.entity.model) ? linkOf(source, relation) : undefined,
    where: sql.literal(amongRowsOf([sql.column(attributeNamed(source, relation.sourceKey))], pointers))
  }
}

async function filterClause(resource: Resource, filter: Filter, context: Context): Promise<Clause> {
  const { attribute, operator, values } = filter
  const sql = sqlOf(resource)
  const inference = operator === 'isNull' && values[0] ? inferenceIn(resource, context) : undefined
  if (inference !== undefined) {
    const withValue = { attribute, where: filterWhere(sql, { ...filter, values: [false] }, false) }
    await inference.assertShowsNulls(attribute, { ...context.within, clauses: [withValue] })
  }
  return { attribute, where: filterWhere(sql, filter, context.widens) }
}

async function clausesOf(resource: Resource, conditions: Condition[], context: Context): Promise<Clause[]> {
  const clauses: Clause[] = []
  for (const condition of conditions) {
    if ('anyOf' in condition) {
      const anyOf: Clause[][] = []
      for (const group of condition.anyOf) anyOf.push(await clausesOf(resource, group, context))
      clauses.push({ anyOf })
    } else if ('relation' in condition) {
      clauses.push(await relatedClause(resource, condition, context))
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
    use(await clausesOf(resource, conditions, { ...context, isDeclared, widens }))
  return attempt(false).catch((error) => (mixesCollations(error) ? attempt(true) : Promise.reject(error)))
}
