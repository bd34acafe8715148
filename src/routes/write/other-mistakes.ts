// A write stops at the first row that is refused. A form wants to show what is wrong with the other rows too.
import { MAX_ISSUES } from '../../fastify/error-schema.js'
import { requirementsOf } from '../../model/variants.js'
import { failureOf, underlyingError } from '../../sequelize/database-errors.js'
import { overridesSave } from '../../sequelize/instances.js'
import { isObject } from '../../util.js'
import { missing } from '../../validate/row-rules.js'
import { invalid } from '../query/refusals.js'
import { type Call, sequelizeOptions } from '../resources/call.js'
import { inputOf, leavesMissingToModel } from '../resources/input.js'
import { latestQuery } from '../transactions/ambient.js'
import { addFailures, storingRow, wasTried } from './failed-rows.js'
import { type Level, nestedRows, type NewRow, rowsAt } from './insert.js'
import { build, merged } from './save.js'

interface Placed extends NewRow {
  level: Level
}

function withNested(level: Level, row: NewRow): Placed[] {
  const nested = level.below.flatMap((inner) => nestedRows(row, inner, {}).flatMap((one) => withNested(inner, one)))
  return [{ ...row, level }, ...nested]
}

export function isMistake(error: unknown): boolean {
  const isOfBody = isObject(error) && error.validationContext === 'body'
  return isOfBody || failureOf(underlyingError(error))?.kind === 'validation'
}

function missingFrom({ level: { input, filled }, sent, keys, path }: Placed): Error[] {
  const given = merged(input.resource, { sent, filled: { ...filled, ...keys } })
  const joinRows = input.entity.nested.filter(({ isJoinRow }) => isJoinRow).map(({ name }) => name)
  const isAbsent = ({ name }: { name: string }): boolean => given[name] === undefined && !joinRows.includes(name)
  const absent = requirementsOf(input.entity, 'create').filter((choice) => choice.every(isAbsent))
  return absent.map((choice) => invalid('body', missing(choice), path))
}

/** Runs the setters and validators. A rule on the whole row would miss a key that another row gives. */
async function validate({ level: { input, filled }, sent, keys, path }: Placed, call: Call): Promise<void> {
  const { resource, entity, nested } = input
  const aliases = nested.map(({ via }) => via.name)
  const own = Object.fromEntries(Object.entries(sent).filter(([name]) => !aliases.includes(name)))
  const instance = build(resource, { sent: own, filled: { ...filled, ...keys } }, call, path)
  const hasOwner = nested.some((inner) => inner.via.sourceKey !== undefined && rowsAt(sent, inner).length > 0)
  const hasAllKeys = input === inputOf(resource) && !hasOwner
  const unset = entity.allAttributes.map(({ name }) => name).filter((name) => !instance.changed(name as never))
  const skip = hasAllKeys ? unset : [...unset, ...Object.keys(entity.model.options.validate ?? {})]
  const options = { ...sequelizeOptions(call, resource), hooks: false, skip }
  await storingRow({ entity, path, values: sent }, async () => instance.validate(options as object))
}

/** A validator that asks the database would miss the rows before its own, so the list ends before its row. */
async function refusalsAmong(rows: Placed[], call: Call): Promise<unknown[]> {
  const refusals: unknown[] = []
  for (const row of rows) {
    const { model } = row.level.input.entity
    if (wasTried(row.sent) || overridesSave(model)) continue
    const before = latestQuery(model.sequelize!)
    const error = await validate(row, call).catch((thrown: unknown) => thrown)
    if (latestQuery(model.sequelize!) !== before || refusals.length >= MAX_ISSUES) break
    if (isMistake(error)) refusals.push(error)
  }
  return refusals
}

/** Where `insert` refuses a row, its error gains the mistakes of the others, as far as those show with no hook. */
export async function withOtherMistakes<T>(
  level: Level,
  rows: NewRow[],
  call: Call,
  insert: () => Promise<T>
): Promise<T> {
  try {
    return await insert()
  } catch (error) {
    if (!isMistake(error)) throw error
    const all = rows.flatMap((row) => withNested(level, row))
    const judgeable = all.filter((row) => !leavesMissingToModel(row.level.input.resource))
    addFailures(error as Error, [...judgeable.flatMap(missingFrom), ...(await refusalsAmong(judgeable, call))])
    throw error
  }
}
