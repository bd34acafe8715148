// A plan's conditions → SQL. One on a relation is a subquery, which repeats no row and changes no count.
import type { WhereOptions } from 'sequelize'
import type { Condition, Filter, Related } from '../query/filter-types.js'
import type { Key } from '../query/key.js'
import { badParameter } from '../query/refusals.js'
import { hasAfterFind, mayMask } from '../inferred/masks.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { visitIfMasked } from './count.js'
import { mixesCollations } from '../sql/database-state.js'
import { selectSql, type Selection } from './find.js'
import { keyIn } from './found.js'
import { selectionOf, type Clause } from './matching.js'
import { linkOf, pointerColumn, targetsOfAny } from './related.js'
import type { Follow } from './scopes.js'
import { amongRowsOf, sqlOf } from '../sql/sql.js'
import { filterWhere, keysWhere } from '../sql/where.js'

/** How many rows a filter may match in a model whose code hides some. Composite keys make a condition each. */
const maxListedKeys = ({ keys }: Resource): number => (keys.length === 1 ? 10_000 : 500)

interface Context {
  /** The rows that the conditions pick from. */
  within: Selection
  follow: Follow
  /** MariaDB has refused to compare a column with text that its character set cannot hold. */
  widens: boolean
}

/** Where the target's code drops rows or masks values, only its rows can tell which of them match. */
async function matchingTargets({ relation, conditions }: Related, context: Context): Promise<WhereOptions> {
  const { resource, jsonName } = relation
  const sql = sqlOf(resource)
  const { scope } = await context.follow(relation)
  const within = { where: sql.and(relation.scope, scope) }
  const asked = { ...within, clauses: await clausesOf(resource, conditions, { ...context, within }) }
  const keys: Key[] = []
  const isListed = await visitIfMasked(resource, asked, (rows) => {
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

/**
 * Say a hook shows `phone: null` to strangers. A row that shows null and is missing from `?phone.isNull=true`
 * would give away that it has a phone.
 */
async function refuseMaskedNulls(resource: Resource, filter: Filter, { within }: Context): Promise<void> {
  const { attribute, operator, values } = filter
  if (operator !== 'isNull' || !values[0] || !mayMask(resource.entity.model)) return
  const isMasked = (): boolean => resource.masks.seenMasked.has(attribute.name)
  const withValue = { attribute, where: filterWhere(sqlOf(resource), { ...filter, values: [false] }, false) }
  function refuseOnceSeen(): void {
    if (isMasked()) {
      throw badParameter(`${attribute.jsonName}.isNull`, 'cannot be true: some rows do not show it as stored')
    }
  }
  refuseOnceSeen()
  await visitIfMasked(resource, { ...within, clauses: [withValue] }, refuseOnceSeen)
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
      await refuseMaskedNulls(resource, condition, context)
      clauses.push({ attribute: condition.attribute, where: filterWhere(sqlOf(resource), condition, context.widens) })
    }
  }
  return clauses
}

/** Runs `use` with the conditions in SQL, and once more with wider ones where MariaDB refuses those. */
export function withClauses<T>(
  resource: Resource,
  conditions: Condition[],
  context: Omit<Context, 'widens'>,
  use: (clauses: Clause[]) => Promise<T>
): Promise<T> {
  const attempt = async (widens: boolean): Promise<T> =>
    use(await clausesOf(resource, conditions, { ...context, widens }))
  return attempt(false).catch((error) => (mixesCollations(error) ? attempt(true) : Promise.reject(error)))
}
