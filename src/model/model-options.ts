// The options' types, and the check of their shapes.
import type { FastifyRequest } from 'fastify'
import type { DataType, Sequelize } from 'sequelize'
import { assertKnown, InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import type { Row } from '../sequelize/types.js'
import { isObject } from '../util.js'
import type { Alias, AttributeName, ByName, PropertyName, RowOf } from './declared-types.js'

/** What `jsonSchema` takes, on an attribute's definition. */
export interface AttributeOptions {
  /** Describes the attribute in the document. By default, the column's `comment`. */
  description?: string
  /** Becomes `$comment`. None by default. */
  comment?: string
  /** Values that the document shows. None by default. */
  examples?: readonly unknown[]
  /** Clients get it but cannot set it. By default: counted keys, timestamps, versions and generated columns. */
  readOnly?: boolean
  /** Clients set it but never get it, as with a password. By default, true where the default scope leaves it out. */
  writeOnly?: boolean
  /** Writable but not required, as for a slug that a hook fills. False by default. */
  optional?: boolean
  /** Clients set it once: updates drop it. False by default. */
  createOnly?: boolean
  /**
   * The attribute's JSON Schema, which by default its data type gives. Nullability still comes from `allowNull`.
   *
   * @example
   * schema: { type: 'object', properties: { width: { type: 'integer' } } }
   */
  schema?: JsonSchema
}

/** A value in responses that is no attribute. */
export interface ComputedOptions<Model = Row> {
  /** A Sequelize data type or a JSON Schema. Without one, the value may be anything. */
  type?: DataType | JsonSchema
  /** Gives the value, from the row as the handler returned it. By default, the row's own value of that name. */
  get?: (row: RowOf<Model>) => unknown
  /** Describes the property in the document. None by default. */
  description?: string
}

/** Only `true` allows. A `read` test gets the row that is being sent, where there is one. */
export type AccessTest<Model = Row> = (request: FastifyRequest, row?: RowOf<Model>) => boolean

export type Access<Model = Row> =
  | AccessTest<Model>
  | {
      /** Where it denies, the attribute is as a write-only one. It gets the row, if any. By default, all may read. */
      read?: AccessTest<Model>
      /** Where it denies, the attribute is as a read-only one. It gets no row. By default, all may write. */
      write?: (request: FastifyRequest) => boolean
    }

type Marks<Model> = readonly AttributeName<Model>[] | ByName<AttributeName<Model>, boolean>
type Aliases<Model> = readonly Alias<Model>[] | ByName<Alias<Model>, string | true>

/**
 * One shape of a model. A view starts from its model's options, so it says only what differs.
 *
 * @typeParam Model With it, names are checked and callbacks get its rows, as in `ViewOptions<User>`.
 * @typeParam Computed The computed properties that `include`, `exclude` or `rename` name.
 */
export interface ViewOptions<Model = Row, Computed extends string = never> {
  /** The only attributes to keep, in both directions. All by default. */
  include?: readonly (PropertyName<Model> | Computed)[]
  /** Attributes and computed properties to leave out, in both directions. None by default. */
  exclude?: readonly (PropertyName<Model> | Computed)[]
  /**
   * Attributes that clients get but cannot set. By default: counted keys, timestamps, versions and generated columns.
   * `{ name: false }` lifts a mark.
   *
   * @example
   * readOnly: ['role']
   */
  readOnly?: Marks<Model>
  /**
   * Attributes that clients set but never get. By default, those that the default scope leaves out.
   * `{ name: false }` lifts a mark. `false` lifts the default scope's marks and, in a view, all marks.
   *
   * @example
   * writeOnly: ['password']
   */
  writeOnly?: Marks<Model> | false
  /** Attributes that are writable but not required, as a slug that a hook fills. None by default. */
  optional?: Marks<Model>
  /** Attributes that clients set once: updates drop them. None by default. */
  createOnly?: Marks<Model>
  /**
   * Attributes that requests are judged on as if the column had `allowNull: false` and no default. Responses still
   * admit null. None by default.
   */
  required?: Marks<Model>
  /**
   * Who may read or write an attribute: one test for both directions, or `{ read, write }`. Tests run after the
   * `preHandler` hooks and cannot be async. Only `true` allows. By default, everyone may.
   *
   * @example
   * access: { note: isStaff, email: { read: (request, user) => user?.id === request.user.id } }
   */
  access?: ByName<AttributeName<Model>, Access<Model>>
  /** Adds all associations to responses. False by default. */
  associations?: boolean
  /**
   * The only associations that responses carry. `{ alias: 'View' }` picks the target's view. None by default.
   *
   * @example
   * includeAssociations: { owner: 'Public', tags: true }
   */
  includeAssociations?: Aliases<Model>
  /** Associations to leave out of responses. None by default. */
  excludeAssociations?: readonly Alias<Model>[]
  /** Associations whose rows a create request may carry, or `{ alias: 'View' }`. None by default. */
  writableAssociations?: Aliases<Model>
  /** For a request's unknown properties: `false` answers 400, and `true` keeps them. By default they are dropped. */
  additionalProperties?: boolean
  /** The schema's `$id`. By default the model's name, followed by the view's. */
  id?: string
  /** The schema's `title`. None by default, and a view does not take its model's. */
  title?: string
  /** The schema's `description`. None by default. */
  description?: string
  /**
   * The names in JSON, for attributes and associations. Handlers still see the model's names, which are the default.
   *
   * @example
   * rename: { email: 'emailAddress' }
   */
  rename?: ByName<PropertyName<Model> | Alias<Model> | Computed, string> | ((name: string) => string)
  /**
   * By attribute: keywords to merge, or a function from the generated schema to a new one. Requests are held to them.
   * By alias: keywords that describe the association, such as `description`. None by default.
   *
   * @example
   * properties: { name: { minLength: 2 } }
   */
  properties?: ByName<AttributeName<Model> | Alias<Model>, JsonSchema | ((schema: JsonSchema) => JsonSchema)>
  /**
   * Values to add to responses. One that is named like an attribute replaces its output. None by default.
   *
   * @example
   * computed: { initial: { type: DataTypes.STRING, get: (user) => user.name[0] } }
   */
  computed?: Record<string, ComputedOptions<Model>>
}

/**
 * The options of one model.
 *
 * @typeParam Model With it, names are checked and callbacks get its rows.
 * @typeParam Computed The computed properties that `include`, `exclude` or `rename` name.
 *
 * @example
 * const user: ModelOptions<User> = { writeOnly: ['password'], views: { Public: { include: ['id', 'name'] } } }
 */
export interface ModelOptions<Model = Row, Computed extends string = never> extends ViewOptions<Model, Computed> {
  /**
   * Further shapes of the model, by name. `Public` adds the ids `UserPublic`, `UserPublicCreate` and so on. None by
   * default.
   *
   * @example
   * views: { Public: { include: ['id', 'name'] } }
   */
  views?: Record<string, ViewOptions<Model, Computed>>
}

/** Model options here are defaults for every model. */
export interface CatalogOptions extends ModelOptions {
  /** Goes before every id, so that two databases can share a server. None by default. */
  idPrefix?: string
  /** Also filters the instances that routes without a model in their schemas send. */
  filterAllRoutes?: boolean
  /**
   * Which of the models' components the OpenAPI document has. `'used'` keeps only those that its routes, or your own
   * shared schemas, lead to.
   * @default 'all'
   */
  components?: 'all' | 'used'
  /**
   * Options by model name, or `false` to give a model no schemas. By default, every model has schemas.
   *
   * @example
   * models: { User: { writeOnly: ['password'] }, AuditLog: false }
   */
  models?: Record<string, ModelOptions | false>
}

/** The plugin's options. Model options here are defaults for every model. */
export interface SequelizeSchemasOptions<Database = Sequelize> extends CatalogOptions {
  /** The Sequelize instance, with its models and associations defined. Required. */
  sequelize: Database
}

/** What an option must be, in words and as a test. */
export type OptionType = readonly [expected: string, fits: (value: unknown) => boolean]

const isString = (value: unknown): boolean => typeof value === 'string'
const isName = (value: unknown): boolean => isString(value) && value !== ''
const isBoolean = (value: unknown): boolean => typeof value === 'boolean'
export const isFunction = (value: unknown): boolean => typeof value === 'function'
const isNames = (value: unknown): boolean => Array.isArray(value) && value.every(isString)
export const isTableOf = (value: unknown, fits: (entry: unknown) => boolean): boolean =>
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
