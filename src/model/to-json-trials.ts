// Learns what an overridden `toJSON` does to each attribute, by running it on made-up rows.
import { isDeepStrictEqual } from 'node:util'
import type { Model } from 'sequelize'
import { outputOf, overridesToJson } from '../sequelize/instances.js'
import type { ModelClass } from '../sequelize/types.js'
import { adapterOf } from '../sequelize/versions.js'
import { copyOfData, isObject, type Dictionary } from '../util.js'
import type { Attribute } from './description.js'
import { samplesOf } from './samples.js'

/** `sometimes`: some rows show it as it is stored, and some do not. */
export type Visibility = 'kept' | 'sometimes' | 'changed' | 'removed'

/** Whether a client can tell the stored value from the one shown, as it can from a number's or a date's text. */
export function showsAsStored(shown: unknown, stored: unknown): boolean {
  if (isDeepStrictEqual(shown, stored)) return true
  if (shown == null || stored == null) return false
  if (stored instanceof Date) return Math.abs(new Date(shown as string).getTime() - stored.getTime()) < 1000
  if (typeof shown === 'object' || typeof stored === 'object') return false
  return String(shown) === String(stored) || (shown !== '' && stored !== '' && Number(shown) === Number(stored))
}

/** Runs code that calls `toJSON`, which here may change its own copy of the values and not the instance's. */
export function onCopyOfValues<T>(instance: Model, run: () => T): T {
  const { dataValues } = instance
  if (dataValues === undefined) return run()
  instance.dataValues = copyOfData(dataValues)
  try {
    return run()
  } finally {
    instance.dataValues = dataValues
  }
}

export const outputOfCopy = (instance: Model): unknown => onCopyOfValues(instance, () => outputOf(instance))

function sampleOf({ column }: Attribute, round: number): unknown {
  const choices = samplesOf(column).stored ?? ['sample.1234567890@example.com']
  return choices[round % choices.length]
}

const MAX_VARIED = 60

/** Whole rows, and then rows in which one attribute has another value or none. */
function madeUpRows(attributes: readonly Attribute[]): Dictionary[] {
  const rowOf = (round: number): Dictionary =>
    Object.fromEntries(attributes.map((attribute) => [attribute.name, sampleOf(attribute, round)]))
  const varied = attributes.slice(0, MAX_VARIED).flatMap((attribute) => {
    const { name, column, nullable } = attribute
    const others = column.kind === 'enum' ? column.values.slice(1, 10) : [sampleOf(attribute, 1)]
    return [...others, ...(nullable ? [null] : [])].map((value) => ({ ...rowOf(0), [name]: value }))
  })
  return [rowOf(0), rowOf(1), ...varied]
}

function outputFor(model: ModelClass, dataValues: Dictionary): Dictionary | undefined {
  try {
    const probe = model.build({}, { raw: true, isNewRecord: false })
    probe.dataValues = { ...dataValues }
    adapterOf(model).dropGetters(probe)
    const values: unknown = probe.toJSON()
    return isObject(values) ? values : {}
  } catch {
    return undefined
  }
}

/** By attribute. Undefined where `toJSON` throws on every such row, as one that needs an association does. */
export function visibilityInToJson(
  model: ModelClass,
  attributes: readonly Attribute[]
): Map<string, Visibility> | undefined {
  if (!overridesToJson(model)) return new Map(attributes.map(({ name }) => [name, 'kept']))
  const trials = madeUpRows(attributes).map((stored) => ({ stored, shown: outputFor(model, stored) }))
  const answered = trials.filter(({ shown }) => shown !== undefined)
  if (answered.length === 0) return undefined

  function visibilityOf(name: string): Visibility {
    const withValue = answered.filter(({ stored }) => stored[name] !== null)
    const kept = withValue.filter(({ stored, shown }) => showsAsStored(shown![name], stored[name]))
    if (kept.length > 0) return kept.length === withValue.length ? 'kept' : 'sometimes'
    return withValue.some(({ shown }) => shown![name] !== undefined) ? 'changed' : 'removed'
  }
  return new Map(attributes.map(({ name }) => [name, visibilityOf(name)]))
}
