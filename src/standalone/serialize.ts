import { withRequest } from '../current-request.js'
import { CATALOG_OPTIONS, checkOptions, STRING, type CatalogOptions } from '../model/model-options.js'
import type { AnyModel, Serialized } from '../model/public-types.js'
import { isModelClass } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { writeList, type Writer } from '../serialize/text.js'
import { viewsOf, withViews } from '../serialize/views.js'
import { createWriters } from '../serialize/writers.js'
import { cached } from '../util.js'
import { catalogAround } from './model-schemas.js'

/** The plugin's options. Those that name attributes are for the given model. */
export interface SerializeOptions extends CatalogOptions {
  /** One of `views`. By default, the model itself. */
  view?: string
}

function writerOf(model: AnyModel, options: SerializeOptions): Writer {
  checkOptions('Options', options, { ...CATALOG_OPTIONS, view: STRING })
  const { view, ...rest } = options
  const catalog = catalogAround(model, rest)
  const entity = catalog.entity(model as ModelClass, view)
  const write = createWriters(() => [catalog]).row(entity)
  const views = viewsOf(() => ({ inResponses: [entity], inRequests: [] }))
  return (row, depth) => withViews(views, (value) => write(value, depth), row)
}

const NO_OPTIONS: SerializeOptions = {}
const writers = new WeakMap<SerializeOptions, WeakMap<AnyModel, Writer>>()

function cachedWriter(model: AnyModel, options: SerializeOptions): Writer {
  // Bad arguments cannot be keys of a WeakMap. `writerOf` says what is wrong with them.
  const canBeKeys = isModelClass(model) && options instanceof Object
  if (!canBeKeys) return writerOf(model, options)
  const byModel = cached(writers, options, () => new WeakMap<AnyModel, Writer>())
  return cached(byModel, model, () => writerOf(model, options))
}

/**
 * The plain values of a list of rows, with no server.
 *
 * It knows only the options that it is given, and the marks on the model itself. What a registration of the plugin
 * hides, it sends: in an application, use `app.serializeRow`.
 *
 * @param options A first call's work is kept as long as this object is, so reuse it and do not change it.
 *
 * @example
 * serialize(User, users, { writeOnly: ['password'] })
 */
export function serialize(model: AnyModel, rows: readonly Row[], options?: SerializeOptions): Serialized[]
/**
 * The plain value of a row, with no server.
 *
 * It knows only the options that it is given, and the marks on the model itself. What a registration of the plugin
 * hides, it sends: in an application, use `app.serializeRow`.
 *
 * @param options A first call's work is kept as long as this object is, so reuse it and do not change it.
 *
 * @example
 * serialize(User, user, { writeOnly: ['password'] })
 */
export function serialize(model: AnyModel, row: object, options?: SerializeOptions): Serialized
/**
 * The plain value of a row, or null for no row, with no server.
 *
 * It knows only the options that it is given, and the marks on the model itself. What a registration of the plugin
 * hides, it sends: in an application, use `app.serializeRow`.
 *
 * @param options A first call's work is kept as long as this object is, so reuse it and do not change it.
 *
 * @example
 * serialize(User, await User.findByPk(1), { writeOnly: ['password'] })
 */
export function serialize(
  model: AnyModel,
  row: object | null | undefined,
  options?: SerializeOptions
): Serialized | null
export function serialize(model: AnyModel, rowOrRows: Row, options = NO_OPTIONS): unknown {
  const write = cachedWriter(model, options)
  if (rowOrRows == null) return null
  const json = (): string => (Array.isArray(rowOrRows) ? writeList(rowOrRows, write, 0) : write(rowOrRows, 0))
  return JSON.parse(withRequest(undefined, json))
}
