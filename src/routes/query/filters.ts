// The table of filter operators, and one parameter of a query string → a filter.
import type { Attribute, Kind } from '../../model/description.js'
import { filterable, jsonNamesOf } from '../resources/attributes.js'
import type { Resource } from '../resources/resource.js'
import { unknownIn, unknownParameter } from './refusals.js'
import { flagOf, listOf, searchText, valueOf } from './values.js'

const EQUALITY = ['eq', 'ne', 'in', 'notIn'] as const
const ORDER = [...EQUALITY, 'gt', 'gte', 'lt', 'lte'] as const
const TEXT = [...ORDER, 'contains', 'startsWith'] as const

export type Operator = (typeof TEXT)[number] | 'icontains' | 'isNull'

export interface Filter {
  attribute: Attribute
  operator: Operator
  /** Several only for `in` and `notIn`. For `isNull`, a boolean. */
  values: unknown[]
}

/** A row must meet all conditions of one of the groups. */
export interface AnyOf {
  anyOf: Condition[][]
}

export type Condition = Filter | AnyOf

const OPERATORS: Partial<Record<Kind, readonly Operator[]>> = {
  text: TEXT,
  integer: ORDER,
  bigint: ORDER,
  decimal: ORDER,
  float: ORDER,
  datetime: ORDER,
  date: ORDER,
  time: ORDER,
  boolean: EQUALITY,
  enum: EQUALITY,
  uuid: EQUALITY,
  inet: EQUALITY,
  cidr: EQUALITY,
  macaddr: EQUALITY
}

export const operatorsOf = ({ column }: Attribute): Operator[] => [...(OPERATORS[column.kind] ?? []), 'isNull']
export const isSortable = ({ column }: Attribute): boolean => column.kind in OPERATORS

/** How much of an unknown parameter's ending is repeated in the names that are suggested for it. */
const MAX_SUGGESTED_SUFFIX = 20

/** Splits `attribute.operator`. An attribute's own name may hold a dot, so the whole is tried first. */
function splitName(resource: Resource, name: string, otherParameters: string[]): [Attribute, string] {
  const attributes = filterable(resource)
  const named = (text: string): Attribute | undefined => attributes.find(({ jsonName }) => jsonName === text)
  const whole = named(name)
  if (whole !== undefined) return [whole, 'eq']

  const dot = name.lastIndexOf('.')
  const beforeDot = dot < 0 ? undefined : named(name.slice(0, dot))
  if (beforeDot !== undefined) return [beforeDot, name.slice(dot + 1)]

  const suffix = dot < 0 ? '' : name.slice(dot, dot + MAX_SUGGESTED_SUFFIX)
  const suggested = jsonNamesOf(attributes).map((jsonName) => jsonName + suffix)
  throw unknownParameter(name, [...suggested, ...otherParameters])
}

function valuesOf(name: string, given: unknown, { column }: Attribute, operator: Operator): unknown[] {
  switch (operator) {
    case 'isNull':
      return [flagOf(name, given)]
    case 'contains':
    case 'startsWith':
      return [searchText(name, given)]
    case 'in':
    case 'notIn':
      return listOf(name, given, column)
    default:
      return [valueOf(name, given, column)]
  }
}

/** `otherParameters` are suggested too, where the name is unknown. */
export function parseFilter(resource: Resource, name: string, given: unknown, otherParameters: string[]): Filter {
  const [attribute, asked] = splitName(resource, name, otherParameters)
  const operators = operatorsOf(attribute)
  const operator = operators.find((candidate) => candidate === asked)
  if (operator === undefined) throw unknownIn(name, 'or unsuitable operator', asked, operators)
  return { attribute, operator, values: valuesOf(name, given, attribute, operator) }
}
