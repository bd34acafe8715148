// The rows that a relation leads to.
import type { Includeable, WhereOptions } from 'sequelize'
import type { Key } from '../query/key.js'
import type { Followed, Scope } from '../resources/access.js'
import { attributeNamed, isManyToMany, type ManyToMany, type Relation } from '../resources/resource.js'
import { among, keyWhere } from './conditions.js'
import { baseOf, selected, type Selection } from './find.js'
import { sqlOf } from './sql.js'

/** What the association itself asks of the target. */
const associationWhere = ({ resource, scope, targetScope }: Relation): WhereOptions =>
  sqlOf(resource).and(scope, targetScope)

function joinRowsOf({ through, join }: ManyToMany, joinScope: Scope, sourceValues: readonly unknown[]): Includeable {
  const sql = sqlOf(join.resource)
  const base = baseOf(join.resource)
  const sourceKey = attributeNamed(join.resource, through.sourceKey)
  const attributes = new Set([...join.resource.keys, sourceKey, ...base.usual])
  return {
    association: through.fromTarget,
    model: base.unscoped,
    attributes: [...attributes].map((attribute) => selected(sql, attribute)),
    required: true,
    where: sql.and(among(sql, sourceKey, sourceValues), through.scope as WhereOptions, base.where, joinScope)
  }
}

/** The targets of the sources whose source key has one of these values. */
export function relatedTo({ relation, scope, joinScope }: Followed, sourceValues: readonly unknown[]): Selection {
  const sql = sqlOf(relation.resource)
  if (isManyToMany(relation)) {
    return { where: sql.and(associationWhere(relation), scope), join: joinRowsOf(relation, joinScope, sourceValues) }
  }
  const targetKey = attributeNamed(relation.resource, relation.targetKey)
  return { where: sql.and(among(sql, targetKey, sourceValues), associationWhere(relation), scope) }
}

/** The target with this key, linked or not, if the scope and the association allow it. */
export function targetWhere(relation: Relation, scope: Scope, key: Key): WhereOptions {
  const sql = sqlOf(relation.resource)
  return sql.and(scope, associationWhere(relation), keyWhere(sql, key))
}
