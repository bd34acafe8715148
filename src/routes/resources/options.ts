import type { FastifyRequest, RouteShorthandOptions } from 'fastify'
import type { Sequelize, WhereOptions } from 'sequelize'
import { assertKnown, InvalidOption } from '../../errors.js'
import { checkOptionTypes, FUNCTION, NAMES, OBJECTS, type OptionType, STRING } from '../../model/model-options.js'
import { isSequelize } from '../../sequelize/model-facts.js'
import { isObject } from '../../util.js'

export const USUAL_OPERATIONS = ['list', 'read', 'create', 'update', 'delete'] as const
const OPERATIONS = [...USUAL_OPERATIONS, 'replace', 'updateMany', 'deleteMany', 'restore'] as const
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

export interface ResourceOptions extends Limits {
  path?: string
  operations?: readonly Operation[]
  view?: string
  /** A unique attribute that paths name a row by, in place of the primary key. */
  key?: string
  /** The order of a list with no `sort`, as in `-createdAt`. */
  defaultSort?: string
  /** Aliases that clients may embed and follow. */
  embed?: readonly string[]
  /** Attributes that `q` searches. */
  search?: readonly string[]
  /**
   * The only attributes, and paths through aliases, that clients may filter by. By default, all that they see. With
   * `sortable` too, you vouch that no hook and no `toJSON` hides their values, and no rows are read to find out.
   *
   * @example
   * filterable: ['status', 'customer.name']
   */
  filterable?: readonly string[]
  /** The only attributes, and paths through to-one aliases, that clients may sort by. By default, all that they see. */
  sortable?: readonly string[]
  /**
   * Added to the options that the models' hooks get, on reads and writes. None by default.
   *
   * @example
   * hookOptions: (request) => ({ user: request.user })
   */
  hookOptions?: (request: FastifyRequest) => object | Promise<object>
  authorize?: PerRequest<boolean>
  scope?: PerRequest<WhereOptions>
  set?: PerRequest<Record<string, unknown>>
  routeOptions?: RouteShorthandOptions | ((operation: Operation) => RouteShorthandOptions)
}

export interface SequelizeRoutesOptions<Database = Sequelize> extends Limits {
  resources: Record<string, ResourceOptions>
  /** Needed only where two registered databases have a model of the same name. */
  sequelize?: Database
  /** Seals the cursors that would show a hidden value. Without it they last only as long as the process. */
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
  search: NAMES,
  filterable: NAMES,
  sortable: NAMES,
  hookOptions: FUNCTION,
  authorize: FUNCTION,
  scope: FUNCTION,
  set: FUNCTION,
  routeOptions: ['an object or a function', (value) => isObject(value) || typeof value === 'function']
}

const ROUTES_OPTIONS: Record<keyof SequelizeRoutesOptions, OptionType> = {
  ...LIMIT_OPTIONS,
  resources: OBJECTS,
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
