// `app.serializeRow`: a row's plain value under the options of the registration that the context sees.
import type { FastifyInstance } from 'fastify'
import type { Registered } from '../compose/entries.js'
import { withRequest } from '../current-request.js'
import { InvalidOption } from '../errors.js'
import type { Entity } from '../model/description.js'
import { checkOptionTypes, STRING, type OptionType } from '../model/model-options.js'
import type { Serialized } from '../model/public-types.js'
import { isInstance, modelOfInstance } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import { viewsOf, withViews, type Views } from '../serialize/views.js'
import { cached, isObject } from '../util.js'
import { visibleFrom } from './registry.js'

export interface SerializeRowOptions {
  /** One of the model's `views`. By default, the model itself. */
  view?: string
  /** What the tests in `access` get. Without it, every one of them denies. */
  request?: object
}

declare module 'fastify' {
  interface FastifyInstance {
    /**
     * The plain values of a list of instances, under the options of the registration: for streams, sockets and queues.
     *
     * @example
     * app.serializeRow(await User.findAll(), { view: 'Public' })
     */
    serializeRow(rows: readonly object[], options?: SerializeRowOptions): Serialized[]
    /**
     * The plain value of an instance, under the options of the registration: for streams, sockets and queues.
     *
     * @example
     * socket.send(JSON.stringify(app.serializeRow(user, { request })))
     */
    serializeRow(row: object, options?: SerializeRowOptions): Serialized
    /**
     * The plain value of an instance, or null, under the options of the registration: for streams, sockets and queues.
     *
     * @example
     * app.serializeRow(await User.findByPk(1))
     */
    serializeRow(row: object | null | undefined, options?: SerializeRowOptions): Serialized | null
  }
}

const ROW_OPTIONS: Record<keyof SerializeRowOptions, OptionType> = { view: STRING, request: ['a request', isObject] }

const viewsByEntity = new WeakMap<Entity, Views>()

function textOf(row: Row, registrations: readonly Registered[], view: string | undefined): string {
  if (row == null) return 'null'
  if (Array.isArray(row)) return `[${row.map((item) => textOf(item, registrations, view))}]`
  if (!isInstance(row)) {
    const advice = 'Nothing says which model a plain row is of, so build an instance from it, or leave out raw: true'
    throw new InvalidOption('serializeRow', `expected an instance of a model. ${advice}`)
  }
  const model = modelOfInstance(row)
  const owner = registrations.findLast(({ catalog }) => catalog.has(model))
  if (owner === undefined) throw new InvalidOption('serializeRow', `the plugin has no schemas for ${model.name} here`)
  const entity = owner.catalog.entity(model, view, 'serializeRow')
  const views = cached(viewsByEntity, entity, () => viewsOf(() => ({ inResponses: [entity], inRequests: [] })))
  return withViews(views, (value) => owner.writers.row(entity)(value, 0), row)
}

export function addSerializeRow(instance: FastifyInstance): void {
  if (instance.hasDecorator('serializeRow')) return
  function serializeRow(this: unknown, rows: Row, options: SerializeRowOptions = {}): Row {
    checkOptionTypes('serializeRow', options, ROW_OPTIONS)
    // As in `const { serializeRow } = app`.
    const context = isObject(this) && 'addSchema' in this ? (this as unknown as FastifyInstance) : instance
    return JSON.parse(withRequest(options.request, () => textOf(rows, visibleFrom(context), options.view)))
  }
  instance.decorate('serializeRow', serializeRow)
}
