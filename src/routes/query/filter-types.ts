import type { Attribute } from '../../model/description.js'
import type { Relation } from '../resources/resource.js'
import type { Operator } from './operators.js'

// The conditions that a query's filters stand for.
export interface Filter {
  attribute: Attribute
  /** The way into a JSON value. */
  keys?: string[]
  operator: Operator
  /** Several only for `in` and `notIn`. For `isNull`, a boolean. */
  values: unknown[]
}

/** A row must meet all conditions of one of the groups. */
export interface AnyOf {
  anyOf: Condition[][]
}

/** One of the relation's targets must meet all the conditions. */
export interface Related {
  relation: Relation
  conditions: Condition[]
}

/** The number of the relation's targets must meet the filter. */
export interface Counted {
  counted: Relation
  filter: Filter
}

export type Condition = Filter | AnyOf | Related | Counted
