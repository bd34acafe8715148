// One parameter that names an attribute → the conditions that it stands for.
import type { Attribute } from '../../model/description.js'
import { offered } from '../resources/attributes.js'
import type { Resource } from '../resources/resource.js'
import { assertCountable, COUNT, endsInList, offeredCount } from './counts.js'
import { dayConditions, namesDays } from './days.js'
import type { Condition, Filter } from './filter-types.js'
import { assertJoinRowShown } from './join-rows.js'
import { assertKeys, hasKeys } from './json-keys.js'
import { ALL_OPERATORS, filterOperatorsOf, type Operator, PATH_OPERATORS } from './operators.js'
import { unknownIn } from './refusals.js'
import type { Reached } from './relations.js'
import { ANY_TEXT, flagOf, listOf, searchText, single, valueOf } from './values.js'

/** How many values the lists of a request have held so far, and how many of those were in lists with a day. */
export interface Listed {
  values: number
  days: number
}

/** What a name says, before it is known whether the operator suits. */
interface Subject extends Pick<Filter, 'attribute' | 'keys'> {
  asked: string
}

/** Splits `attribute.operator`. An attribute's own name may hold a dot, so the whole is tried first. */
function columnSubject(attributes: Attribute[], name: string): Subject | undefined {
  const named = (text: string): Attribute | undefined => attributes.find(({ jsonName }) => jsonName === text)
  const whole = named(name)
  if (whole !== undefined) return { attribute: whole, asked: 'eq' }
  const dot = name.lastIndexOf('.')
  const attribute = dot < 0 ? undefined : named(name.slice(0, dot))
  return attribute && { attribute, asked: name.slice(dot + 1) }
}

/** Splits `attribute.key.key.operator`. A key that is named like an operator needs one after it. */
function keySubject(attributes: Attribute[], name: string): Subject | undefined {
  const attribute = attributes.find((holder) => hasKeys(holder) && name.startsWith(`${holder.jsonName}.`))
  if (attribute === undefined) return undefined
  const keys = name.slice(attribute.jsonName.length + 1).split('.')
  const asked = ALL_OPERATORS.some((operator) => operator === keys.at(-1)) ? keys.pop()! : 'eq'
  return keys.length === 0 ? undefined : { attribute, keys, asked }
}

const operatorsFor = ({ attribute, keys }: Subject): readonly Operator[] =>
  keys === undefined ? filterOperatorsOf(attribute) : PATH_OPERATORS

const operatorIn = (subject: Subject): Operator | undefined =>
  operatorsFor(subject).find((operator) => operator === subject.asked)

/** Whether the name is a filter on one of the resource's own columns, which comes before any other meaning. */
export function isColumnFilter(resource: Resource, name: string): boolean {
  const subject = columnSubject(resource.queryable(), name)
  return subject !== undefined && operatorIn(subject) !== undefined
}

function conditionsFor(
  resource: Resource,
  parameter: string,
  given: unknown,
  subject: Subject,
  listed: Listed
): Condition[] {
  const { attribute, keys, asked } = subject
  const operator = operatorIn(subject)
  if (operator === undefined) throw unknownIn(parameter, 'or unsuitable operator', asked, operatorsFor(subject))
  if (keys !== undefined) assertKeys(parameter, attribute, keys)
  const filterBy = (values: unknown[]): Filter[] => [{ attribute, keys, operator, values }]
  if (operator === 'isNull') return filterBy([flagOf(parameter, given)])
  if (['contains', 'icontains', 'startsWith'].includes(operator)) return filterBy([searchText(parameter, given)])

  const takesList = operator === 'in' || operator === 'notIn'
  const texts = takesList ? listOf(parameter, given) : [single(parameter, given)]
  const hasDays = namesDays(attribute, texts)
  if (takesList) listed.values += texts.length
  if (takesList && hasDays) listed.days += texts.length
  if (hasDays) return dayConditions(resource, parameter, { attribute, operator }, texts)
  const held = attribute.column.kind === 'array' ? attribute.column.item : attribute.column
  return filterBy(texts.map((text) => valueOf(parameter, text, keys === undefined ? held : ANY_TEXT)))
}

/** An attribute of the target that is named `_count` comes first. */
function namesCount({ path, target, rest }: Reached): boolean {
  const startsWithCount = rest.split('.')[0] === COUNT.jsonName
  if (!startsWithCount || !endsInList(path)) return false
  const own = target.queryable()
  return (columnSubject(own, rest) ?? keySubject(own, rest)) === undefined
}

/** Undefined where the end of the parameter names no attribute that may be filtered. */
export function parseFilter(
  source: Resource,
  reached: Reached,
  parameter: string,
  given: unknown,
  listed: Listed
): Condition[] | undefined {
  const { path, target: resource, rest: name } = reached
  const isCount = namesCount(reached)
  const attributes = (isCount ? offeredCount : offered)(source, 'filterable', path)
  const intoKeys = isColumnFilter(resource, name) ? undefined : keySubject(attributes, name)
  const subject = intoKeys ?? columnSubject(attributes, name)
  if (subject === undefined) return undefined
  assertJoinRowShown(source, path, subject.attribute.name, parameter)
  if (isCount) assertCountable(source, path, parameter)
  return conditionsFor(resource, parameter, given, subject, listed)
}

/** The filters that a name which is not known may have meant: each attribute, with its operator where that suits. */
export function filtersLike(attributes: Attribute[], name: string): string[] {
  const ending = name.split('.').at(-1)
  return attributes.map((attribute) => {
    const operators = filterOperatorsOf(attribute)
    const operator = operators.find((candidate) => candidate === ending)
    if (operator === undefined && operators.includes('eq')) return attribute.jsonName
    return `${attribute.jsonName}.${operator ?? operators[0]}`
  })
}
