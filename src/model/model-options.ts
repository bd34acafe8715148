// The options' types, and the check of their shapes.
import type { FastifyRequest } from 'fastify'
import type { DataType, Sequelize } from 'sequelize'
import { assertKnown, InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import type { Row } from '../sequelize/types.js'
import { isObject } from '../util.js'

export interface AttributeOptions {
  description?: string
  /** Becomes `$comment`. */
  comment?: string
  examples?: readonly unknown[]
  readOnly?: boolean
  writeOnly?: boolean
  /** Writable but not required, as for a slug that a hook fills. */
  optional?: boolean
  /** Dropped from updates. */
  createOnly?: boolean
  /** Replaces the type's mapping. Nullability still comes from `allowNull`. */
  schema?: JsonSchema
}

export interface ComputedOptions {
  /** A Sequelize data type or a JSON Schema. Without one, the value may be anything. */
  type?: DataType | JsonSchema
  get?: (row: Row) => unknown
  description?: string
}

/** Only `true` allows. A `read` test gets the row that is being sent, where there is one. */
export type AccessTest = (request: FastifyRequest, row?: Row) => boolean

export type Access = AccessTest | { read?: AccessTest; write?: AccessTest }

export interface ViewOptions {
  include?: readonly string[]
  exclude?: readonly string[]
  /** Names to mark, or `{ name: false }` to lift a mark. */
  readOnly?: readonly string[] | Record<string, boolean>
  /** As `readOnly`. `false` lifts the default scope's marks and, in a view, all marks. */
  writeOnly?: readonly string[] | Record<string, boolean> | false
  /** As `readOnly`: writable but not required. */
  optional?: readonly string[] | Record<string, boolean>
  /** As `readOnly`: dropped from updates. */
  createOnly?: readonly string[] | Record<string, boolean>
  /** As `readOnly`: requests are judged as if the column had `allowNull: false` and no default. */
  required?: readonly string[] | Record<string, boolean>
  /** Who may read or write an attribute. */
  access?: Record<string, Access>
  associations?: boolean
  includeAssociations?: readonly string[] | Record<string, string | true>
  excludeAssociations?: readonly string[]
  /** Aliases whose rows a create request may carry, or `{ alias: 'View' }`. */
  writableAssociations?: readonly string[] | Record<string, string | true>
  additionalProperties?: boolean
  id?: string
  title?: string
  description?: string
  rename?: Record<string, string> | ((name: string) => string)
  properties?: Record<string, JsonSchema | ((schema: JsonSchema) => JsonSchema)>
  computed?: Record<string, ComputedOptions>
}

export interface ModelOptions extends ViewOptions {
  views?: Record<string, ViewOptions>
}

/** Model options here are defaults for every model. */
export interface CatalogOptions extends ModelOptions {
  idPrefix?: string
  /** Also filters the instances that routes without a model in their schemas send. */
  filterAllRoutes?: boolean
  /**
   * Which of the models' components the OpenAPI document has. `'used'` keeps only those that its routes, or your own
   * shared schemas, lead to.
   * @default 'all'
   */
  components?: 'all' | 'used'
  models?: Record<string, ModelOptions | false>
}

export interface SequelizeSchemasOptions<Database = Sequelize> extends CatalogOptions {
  sequelize: Database
}

/** What an option must be, in words and as a test. */
export type OptionType = readonly [expected: string, fits: (value: unknown) => boolean]

const isString = (value: unknown): boolean => typeof value === 'string'
const isName = (value: unknown): boolean => isString(value) && value !== ''
const isBoolean = (value: unknown): boolean => typeof value === 'boolean'
const isFunction = (value: unknown): boolean => typeof value === 'function'
const isNames = (value: unknown): boolean => Array.isArray(value) && value.every(isString)
const isTableOf = (value: unknown, fits: (entry: unknown) => boolean): boolean =>
  isObject(value) && Object.values(value).every(fits)
const isMarks = (value: unknown): boolean => isNames(value) || isTableOf(value, isBoolean)

function isAccess(value: unknown): boolean {
  if (!isObject(value)) return isFunction(value)
  const directions = Object.keys(value)
  // A test that is undefined, as after a wrong import, must not pass for no test.
  return (
    directions.length > 0 && directions.every((name) => ['read', 'write'].includes(name) && isFunction(value[name]))
  )
}

export const STRING: OptionType = ['a string', isString]
export const BOOLEAN: OptionType = ['true or false', isBoolean]
export const FUNCTION: OptionType = ['a function', isFunction]
export const NAMES: OptionType = ['an array of names', isNames]
const OBJECT: OptionType = ['an object', isObject]
export const OBJECTS: OptionType = ['an object of option objects', (value) => isTableOf(value, isObject)]
export const oneOf = (choices: readonly string[]): OptionType => [
  `one of ${choices.join(', ')}`,
  (value) => choices.includes(value as string)
]

export const ATTRIBUTE_OPTIONS: Record<keyof AttributeOptions, OptionType> = {
  description: STRING,
  comment: STRING,
  examples: ['an array', Array.isArray],
  readOnly: BOOLEAN,
  writeOnly: BOOLEAN,
  optional: BOOLEAN,
  createOnly: BOOLEAN,
  schema: OBJECT
}

const COMPUTED_OPTIONS: Record<keyof ComputedOptions, OptionType> = {
  type: ['a data type or a JSON Schema', (value) => isObject(value) || isFunction(value) || isName(value)],
  get: FUNCTION,
  description: STRING
}

const MARKS: OptionType = ['an array of names or { name: boolean }', isMarks]
const ALIASES: OptionType = [
  "an array of aliases or { alias: 'View' }",
  (value) => isNames(value) || isTableOf(value, (view) => view === true || isName(view))
]

export const VIEW_OPTIONS: Record<keyof ViewOptions, OptionType> = {
  include: NAMES,
  exclude: NAMES,
  readOnly: MARKS,
  optional: MARKS,
  createOnly: MARKS,
  required: MARKS,
  access: ['an object of functions or of { read, write }', (value) => isTableOf(value, isAccess)],
  writeOnly: ['an array of names, { name: boolean } or false', (value) => value === false || isMarks(value)],
  associations: BOOLEAN,
  includeAssociations: ALIASES,
  writableAssociations: ALIASES,
  excludeAssociations: NAMES,
  additionalProperties: BOOLEAN,
  id: ['a string that is not empty', isName],
  title: STRING,
  description: STRING,
  rename: ["{ attribute: 'jsonName' } or a function", (value) => isFunction(value) || isTableOf(value, isName)],
  properties: [
    'an object of schemas or functions',
    (value) => isTableOf(value, (entry) => isObject(entry) || isFunction(entry))
  ],
  computed: OBJECTS
}

export const MODEL_OPTIONS: Record<keyof ModelOptions, OptionType> = { ...VIEW_OPTIONS, views: OBJECTS }

export const CATALOG_OPTIONS: Record<keyof CatalogOptions, OptionType> = {
  ...MODEL_OPTIONS,
  idPrefix: STRING,
  filterAllRoutes: BOOLEAN,
  components: oneOf(['all', 'used']),
  models: [
    'an object of options or false, by model name',
    (value) => isTableOf(value, (entry) => entry === false || isObject(entry))
  ]
}

export function checkOptionTypes(place: string, options: unknown, types: Record<string, OptionType>): void {
  if (!isObject(options)) throw new InvalidOption(place, 'expected an object')
  assertKnown(place, 'option', Object.keys(options), Object.keys(types))
  for (const [name, value] of Object.entries(options)) {
    const [expected, fits] = types[name]
    if (value !== undefined && !fits(value)) throw new InvalidOption(place, `"${name}" must be ${expected}`)
  }
}

/** Checks options together with the computed properties, views and models nested in them. */
export function checkOptions(place: string, options: CatalogOptions, types: Record<string, OptionType>): void {
  checkOptionTypes(place, options, types)
  for (const [name, entry] of Object.entries(options.computed ?? {})) {
    checkOptionTypes(`${place}, computed "${name}"`, entry, COMPUTED_OPTIONS)
  }
  for (const [name, view] of Object.entries(options.views ?? {})) {
    checkOptions(`${place}, view ${name}`, view, VIEW_OPTIONS)
  }
  for (const [name, model] of Object.entries(options.models ?? {})) {
    if (model !== false) checkOptions(`Model ${name}`, model, MODEL_OPTIONS)
  }
}
