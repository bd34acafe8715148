// `ref(Model, options)`. All that it says is in the text of its `$ref`, so it survives any copy of the schema, and a
// validator that does not know it fails where it would otherwise take the whole model.
import { InvalidOption } from '../errors.js'
import { baseModel, isModelClass } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { cached, isObject, isPlainObject, withoutUndefined, type Dictionary } from '../util.js'
import { oneOf, STRING, VIEW_OPTIONS, type OptionType, type ViewOptions } from './model-options.js'
import { VARIANTS, type Variant } from './variants.js'

export interface ReferenceOptions<Model = Row, Computed extends string = never> extends Omit<
  ViewOptions<Model, Computed>,
  'id'
> {
  /** One of the model's `views` to start from. By default, the model itself. */
  view?: string
  /**
   * `update` requires nothing and drops the primary key, and `params` is the primary key alone. By default a request
   * has the `create` form, and a response the `read` form.
   */
  variant?: Variant
}

export interface Reference {
  name: string
  /** None, where the model was given by its name. */
  modelNumber?: number
  options: ReferenceOptions
}

const SCHEME = 'sequelize-ref:'

let modelCount = 0
const modelNumbers = new WeakMap<object, number>()
export const numberOfModel = (model: object): number => cached(modelNumbers, model, () => modelCount++)

/** What JSON cannot hold, such as functions and data types, stands in the text by its index here. */
const held: unknown[] = []
const indexes = new Map<unknown, number>()
const HELD = '\0held'

function holdOthers(this: Dictionary, key: string): unknown {
  const value = this[key]
  const isText = typeof value === 'string' || typeof value === 'boolean'
  const isJson = isText || value === null || Number.isFinite(value) || Array.isArray(value) || isPlainObject(value)
  return isJson ? value : { [HELD]: cached(indexes, value, () => held.push(value) - 1) }
}

const restoreOthers = (_key: string, value: unknown): unknown =>
  isObject(value) && HELD in value ? held[value[HELD] as number] : value

/** Equal options give equal text, and so share one view and its compiled code. */
export function referenceText(model: unknown, options: unknown = {}): string {
  const base = isModelClass(model) ? baseModel(model) : model
  if (typeof base !== 'string' && typeof base !== 'function') {
    throw new InvalidOption('ref()', `expected a model or its name, but got ${base === null ? base : typeof base}`)
  }
  if (!isObject(options)) throw new InvalidOption('ref()', 'its options must be an object')
  const named = typeof base === 'string' ? { name: base } : { name: base.name, modelNumber: numberOfModel(base) }
  const sorted = Object.entries(withoutUndefined(options)).sort(([a], [b]) => (a < b ? -1 : 1))
  return SCHEME + encodeURIComponent(JSON.stringify({ ...named, options: Object.fromEntries(sorted) }, holdOthers))
}

export const isReferenceText = (text: unknown): boolean => typeof text === 'string' && text.startsWith(SCHEME)

/** `text` is percent-decoded. */
export const parseReference = (text: string): Reference => JSON.parse(text.slice(SCHEME.length), restoreOthers)

export const REFERENCE_OPTIONS: Record<keyof ReferenceOptions, OptionType> = {
  ...(Object.fromEntries(Object.entries(VIEW_OPTIONS).filter(([name]) => name !== 'id')) as typeof VIEW_OPTIONS),
  view: STRING,
  variant: oneOf(VARIANTS)
}
