// The table of filter operators.
import type { Kind } from '../../model/column-kinds.js'
import type { Attribute } from '../../model/description.js'

const EQUALITY = ['eq', 'ne', 'in', 'notIn'] as const
const ORDER = [...EQUALITY, 'gt', 'gte', 'lt', 'lte'] as const
const TEXT = [...ORDER, 'contains', 'icontains', 'startsWith'] as const

/** For a value inside JSON, which is compared as text. */
export const PATH_OPERATORS = [...TEXT, 'isNull'] as const
export const ALL_OPERATORS = [...PATH_OPERATORS, 'has'] as const
export type Operator = (typeof ALL_OPERATORS)[number]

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

export function filterOperatorsOf({ column }: Attribute): Operator[] {
  const hasItems = column.kind === 'array' && column.item.kind in OPERATORS
  return hasItems ? ['has', 'isNull'] : [...(OPERATORS[column.kind] ?? []), 'isNull']
}

export const isSortable = ({ column }: Attribute): boolean => column.kind in OPERATORS
