import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyRequest,
  FastifyTypeProviderDefault,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
  RouteShorthandOptions
} from 'fastify'
import type { Sequelize } from 'sequelize'
import { assertKnown, InvalidOption } from '../../errors.js'
import type { SequelizeTypeProvider } from '../../fastify/type-provider.js'
import type { Alias, AllAttributes, AttributeName, InstanceOf, IsAny, IsLoose } from '../../model/declared-types.js'
import {
  BOOLEAN,
  checkOptionTypes,
  FUNCTION,
  isFunction,
  isTableOf,
  NAMES,
  OBJECTS,
  type OptionType,
  STRING
} from '../../model/model-options.js'
import { isSequelize } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { isObject } from '../../util.js'
import type { ResourceFunctions, Where } from './resource-functions.js'

export const USUAL_OPERATIONS = ['list', 'read', 'create', 'update', 'delete'] as const
const OPERATIONS = [...USUAL_OPERATIONS, 'replace', 'updateMany', 'deleteMany', 'restore'] as const
/** What a route does, as `operations` lists it and as the rules are told. */
export type Operation = (typeof OPERATIONS)[number]

type PerRequest<T> = (request: FastifyRequest, operation: Operation) => T | Promise<T>

export interface Limits {
  /** Rows on a page, unless the client asks otherwise. 20 by default. */
  defaultLimit?: number
  /** The most rows that a client may ask for. 100 by default. */
  maxLimit?: number
  /** The most rows that one embed gives for one parent. 100 by default. */
  embedLimit?: number
}

type Values<M> = IsLoose<M> extends true ? Record<string, unknown> : Partial<AllAttributes<M>>

/** The declared form of `set`. */
type Setters<M> = { [Name in keyof Values<M>]: PerRequest<Values<M>[Name]> }

/** An attribute, a path through an alias, or a join model's attribute. */
type Path<Model> = AttributeName<Model> | `${Alias<Model> | Capitalize<string>}.${string}`

/** `-createdAt`, a list that starts with one such name, or a path through an alias. */
type Sort<Name extends string> = string extends Name
  ? string
  : `${'' | '-'}${Name}${'' | `,${string}`}` | `${string}.${string}`

/**
 * The routes and rules of one model.
 *
 * @typeParam Model With it, names are checked, and so are the values that `scope` and `set` give.
 *
 * @example
 * const notes: ResourceOptions<Note> = { search: ['text'], scope: (request) => ({ ownerId: request.user.id }) }
 */
export interface ResourceOptions<Model = Row> extends Limits {
  /** The path of the list, such as `/notes`. By default, the plural of the model's name in kebab case. */
  path?: string
  /**
   * The routes to add: `list`, `read`, `create`, `update` and `delete` by default. `[]` gives the model rules and a
   * view, but no routes.
   */
  operations?: readonly Operation[]
  /** One of the model's `views`, for requests and responses. By default, the model itself. */
  view?: string
  /** A unique attribute that paths name a row by, such as `slug`. The primary key by default. */
  key?: AttributeName<Model>
  /** The order of a list with no `sort`, as in `-createdAt`. By the primary key, by default. */
  defaultSort?: Sort<AttributeName<Model>>
  /** Aliases that clients may embed and follow. None by default. */
  embed?: readonly Alias<Model>[]
  /**
   * Many-to-many aliases whose links the body of a create, a `PATCH` or a `PUT` may set. None by default.
   *
   * @example
   * links: ['tags'] // PATCH /notes/1 { "tags": [1, 2] }
   */
  links?: readonly Alias<Model>[]
  /**
   * `false` takes the `fields` parameter away, so that the answers' schemas require every attribute and a generated
   * client need not check for each. `true` by default.
   */
  fields?: boolean
  /** Text attributes that `q` searches. By default there is no `q`. */
  search?: readonly AttributeName<Model>[]
  /**
   * The only attributes, and paths through aliases, that clients may filter by. By default, all that they see. With
   * `sortable` too, you vouch that no hook and no `toJSON` hides their values, and no rows are read to find out.
   *
   * @example
   * filterable: ['status', 'customer.name', 'comments._count']
   */
  filterable?: readonly Path<Model>[]
  /** The only attributes, and paths through to-one aliases, that clients may sort by. By default, all that they see. */
  sortable?: readonly Path<Model>[]
  /**
   * Added to the options that the models' hooks get, on reads and writes. None by default.
   *
   * @example
   * hookOptions: (request) => ({ user: request.user })
   */
  hookOptions?: (request: FastifyRequest) => object | Promise<object>
  /**
   * Whether the request may do this. Anything falsy gives 403. By default, every request may.
   *
   * @example
   * authorize: (request, operation) => operation === 'list' || request.user.isAdmin
   */
  authorize?: PerRequest<boolean>
  /**
   * A `where` that every query gets. A row outside it is 404, and a write that would leave it is 403. By default, all
   * rows are in scope.
   *
   * @example
   * scope: (request) => ({ tenantId: request.user.tenantId })
   */
  scope?: PerRequest<Where<InstanceOf<Model>>>
  /**
   * Values that the server fills in, by attribute. They leave the body's schema, and a `createOnly` one is filled on
   * create alone. One function may give all the values instead, on create and update. None by default.
   *
   * @example
   * set: { tenantId: (request) => request.user.tenantId }
   */
  set?: Setters<InstanceOf<Model>> | PerRequest<Values<InstanceOf<Model>>>
  /**
   * Fastify's route options, for all of the routes or by operation: hooks, `config`, and extras of `schema`. None by
   * default.
   *
   * @example
   * routeOptions: { onRequest: signIn, schema: { security: [{ bearer: [] }] } }
   */
  routeOptions?: RouteShorthandOptions | ((operation: Operation) => RouteShorthandOptions)
}

type Api<Models> = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  IsAny<Models> extends true ? FastifyTypeProviderDefault : SequelizeTypeProvider<Models>
>

/**
 * The options of the REST routes. Limits here are defaults for every resource.
 *
 * @typeParam Models A map of model classes, such as `typeof models`. With it, `resources` and `extend` are typed.
 */
export interface SequelizeRoutesOptions<Database = Sequelize, Models = Row> extends Limits {
  /**
   * The models to serve, by name. Required.
   *
   * @example
   * resources: { Note: { embed: ['owner'] }, User: { operations: ['read'] } }
   */
  resources: IsAny<Models> extends true
    ? Record<string, ResourceOptions>
    : { [Name in keyof Models]?: ResourceOptions<Models[Name]> }
  /**
   * Declares routes of your own under the same prefix, whose handlers call the resources' operations. None by default.
   *
   * @example
   * extend (api, { Ticket }) {
   *   api.get('/tickets/open', { schema: Ticket.listSchema }, (request) => Ticket.list(request, { status: 'open' }))
   * }
   */
  extend?(api: Api<Models>, resources: { [Name in keyof Models]: ResourceFunctions<Models[Name]> }): unknown
  /**
   * Tells this registration from another in the OpenAPI document. With `staff`, the operation `listNotes` is
   * `staffListNotes`, its tag `Note (staff)` and its rows `StaffNotePartial`. None by default.
   */
  name?: string
  /** Picks the database, where two that are registered have a model of the same name. By default, all are searched. */
  sequelize?: Database
  /**
   * At least 16 characters that seal the cursors that would show a hidden value. Without it, those last only as long
   * as the process.
   */
  cursorSecret?: string
}

const COUNT: OptionType = ['a whole number above 0', (value) => Number.isSafeInteger(value) && (value as number) > 0]
const LIMIT_OPTIONS: Record<keyof Limits, OptionType> = { defaultLimit: COUNT, maxLimit: COUNT, embedLimit: COUNT }

const RESOURCE_OPTIONS: Record<keyof ResourceOptions, OptionType> = {
  ...LIMIT_OPTIONS,
  path: ['a path such as "/notes"', (value) => typeof value === 'string' && /^\/.*[^/]$/.test(value)],
  operations: NAMES,
  view: STRING,
  key: STRING,
  defaultSort: STRING,
  embed: NAMES,
  links: NAMES,
  fields: BOOLEAN,
  search: NAMES,
  filterable: NAMES,
  sortable: NAMES,
  hookOptions: FUNCTION,
  authorize: FUNCTION,
  scope: FUNCTION,
  set: ['an object of functions, or a function', (value) => isFunction(value) || isTableOf(value, isFunction)],
  routeOptions: ['an object or a function', (value) => isObject(value) || typeof value === 'function']
}

const ROUTES_OPTIONS: Record<keyof SequelizeRoutesOptions, OptionType> = {
  ...LIMIT_OPTIONS,
  resources: OBJECTS,
  name: ['a name such as "staff"', (value) => typeof value === 'string' && /^[a-z][\w -]*$/i.test(value)],
  extend: FUNCTION,
  sequelize: ['a Sequelize instance', isSequelize],
  cursorSecret: ['a string of at least 16 characters', (value) => typeof value === 'string' && value.length >= 16]
}

export function checkRoutesOptions(options: SequelizeRoutesOptions): void {
  checkOptionTypes('Routes', options, ROUTES_OPTIONS)
  if (Object.keys(options.resources ?? {}).length === 0) {
    throw new InvalidOption('Routes', 'list the models to serve, as in resources: { Note: {} }')
  }
  for (const [name, resource] of Object.entries(options.resources)) {
    checkOptionTypes(`Resource ${name}`, resource, RESOURCE_OPTIONS)
    assertKnown(`Resource ${name}, option "operations"`, 'operation', resource.operations ?? [], OPERATIONS)
  }
}

export function limitsOf(place: string, resource: Limits, defaults: Limits): Required<Limits> {
  const maxLimit = resource.maxLimit ?? defaults.maxLimit ?? 100
  const inherited = defaults.defaultLimit ?? Math.min(20, maxLimit)
  // A resource that lowers its own maximum need not repeat the default.
  const defaultLimit = resource.defaultLimit ?? Math.min(inherited, resource.maxLimit ?? inherited)
  if (defaultLimit > maxLimit) {
    throw new InvalidOption(place, `"defaultLimit" is above "maxLimit" (${maxLimit}). Raise "maxLimit"`)
  }
  return { defaultLimit, maxLimit, embedLimit: resource.embedLimit ?? defaults.embedLimit ?? 100 }
}
