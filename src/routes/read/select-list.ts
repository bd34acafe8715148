// What a read selects: all that the model's code may look at, or else only what was asked for.
import type { Utils } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { attributesOf } from '../../model/variants.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'
import { type Instants, instantsAmong } from './instants.js'
import { type Sql, sqlOf } from '../sql/sql.js'

export interface Selecting {
  /** JSON names; all, where undefined. */
  fields?: string[]
  /** Attributes that are needed whether or not they are shown. */
  needed?: readonly Attribute[]
  /** Instances with every attribute, as hooks and validators may read any. */
  whole?: boolean
}

const usualLists = new WeakMap<Resource, Attribute[]>()

/** All that the model's own code may expect on an instance. */
export const usualAttributes = (resource: Resource): Attribute[] =>
  cached(usualLists, resource, () => {
    const { entity, scope } = resource
    const shown = attributesOf(entity, 'read')
    return entity.allAttributes.filter(
      (attribute) => shown.includes(attribute) || !scope().leftOut.includes(attribute.name)
    )
  })

const selectedAsText = (sql: Sql, attribute: Attribute): [Utils.Literal, string] => [
  sql.literal(sql.asText(sql.column(attribute))),
  attribute.name
]

/** An entry for a query's `attributes`. */
export type SelectEntry = string | [Utils.Literal, string]

export const wouldBeRounded = ({ dialect }: Sql, { column, virtual }: Attribute): boolean =>
  Boolean(dialect.roundsBigints) && column.kind === 'bigint' && !virtual

export const selected = (sql: Sql, attribute: Attribute): SelectEntry =>
  wouldBeRounded(sql, attribute) ? selectedAsText(sql, attribute) : attribute.name

interface SelectList {
  entries: unknown[]
  instants: Instants
}

export function selectList(resource: Resource, { fields, needed = [], whole }: Selecting, raw: boolean): SelectList {
  const { keys, visible, entity } = resource
  const sql = sqlOf(resource)
  const { expressions } = resource.scope()
  const asked = (): Attribute[] => fields?.flatMap((name) => visible.get(name) ?? []) ?? [...visible.values()]
  let wanted: readonly Attribute[] = raw ? asked().filter(({ virtual }) => !virtual) : usualAttributes(resource)
  if (whole) wanted = entity.allAttributes
  // A write starts from the stored value, not from what an expression makes of it.
  const replacing = expressions.filter(([, alias]) => !whole || !wanted.some(({ name }) => name === alias))
  const attributes = new Map([...keys, ...wanted, ...needed].map((attribute) => [attribute.name, attribute]))
  for (const [, alias] of replacing) attributes.delete(alias)

  const own = [...attributes.values()]
  const instants = instantsAmong(resource, raw ? own : [])
  const entries = own.map((attribute) => (instants.has(attribute) ? selectedAsText : selected)(sql, attribute))
  return { entries: [...entries, ...replacing], instants }
}
