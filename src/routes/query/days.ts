// A day with no time, in a filter on instants → the conditions for that whole day.
import { DAY, instantAt, utc } from '../../clocks.js'
import { sequelizeClock } from '../../model/date-columns.js'
import type { Attribute } from '../../model/description.js'
import { isCalendarDate } from '../../validate/dates.js'
import type { Resource } from '../resources/resource.js'
import type { Condition, Filter } from './filter-types.js'
import type { Operator } from './operators.js'
import { badParameter } from './refusals.js'
import { valueOf } from './values.js'

const MAX_DAYS = 100
const LAST_INSTANT = utc(10000) - 1

export const namesDays = ({ column }: Attribute, texts: string[]): boolean =>
  column.kind === 'datetime' && texts.some(isCalendarDate)

function boundsOf({ entity }: Resource, day: string): [start: number, end: number] {
  const clock = sequelizeClock(entity.model.sequelize!)
  const [year, month, date] = day.split('-').map(Number)
  const midnight = utc(year, month, date)
  // The last day of 9999 often stands for "for ever", and no column holds its end.
  const end = instantAt(clock, Math.min(midnight + DAY, LAST_INSTANT))
  return [instantAt(clock, midnight), Math.min(end, LAST_INSTANT)]
}

export function dayConditions(
  resource: Resource,
  parameter: string,
  { attribute, operator }: Pick<Filter, 'attribute' | 'operator'>,
  texts: string[]
): Condition[] {
  if (texts.length > MAX_DAYS) throw badParameter(parameter, `must have at most ${MAX_DAYS} values where one is a day`)
  const filter = (comparison: Operator, text: string): Filter => ({
    attribute,
    operator: comparison,
    values: [valueOf(parameter, text, attribute.column)]
  })

  function compare(comparison: Operator, text: string): Condition[] {
    if (!isCalendarDate(text)) return [filter(comparison, text)]
    const [start, end] = boundsOf(resource, text).map((time) => new Date(time).toISOString())
    if (comparison === 'eq') return [filter('gte', start), filter('lt', end)]
    if (comparison === 'ne') return [{ anyOf: [[filter('lt', start)], [filter('gte', end)]] }]
    if (comparison === 'gt') return [filter('gte', end)]
    if (comparison === 'lte') return [filter('lt', end)]
    return [filter(comparison, start)]
  }

  if (operator === 'in') return [{ anyOf: texts.map((text) => compare('eq', text)) }]
  return texts.flatMap((text) => compare(operator === 'notIn' ? 'ne' : operator, text))
}
