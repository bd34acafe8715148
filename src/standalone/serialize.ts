import type { ModelClass, Row } from '../model/description.js'
import { isModelClass } from '../model/internals.js'
import { CATALOG_SHAPES, type CatalogOptions, checkOptions, STRING } from '../model/options.js'
import { createWriters } from '../serialize/rows.js'
import { writeList, type Writer } from '../serialize/values.js'
import { cached } from '../util.js'
import { catalogAround } from './schemas.js'

export interface SerializeOptions extends CatalogOptions {
  view?: string
}

function writerOf(model: ModelClass, options: SerializeOptions): Writer {
  checkOptions('Options', options, { ...CATALOG_SHAPES, view: STRING })
  const { view, ...rest } = options
  const catalog = catalogAround(model, rest)
  return createWriters((other) => (catalog.has(other) ? catalog.entity(other) : undefined)).row(
    catalog.entity(model, view)
  )
}

const NO_OPTIONS: SerializeOptions = {}
const writers = new WeakMap<SerializeOptions, WeakMap<ModelClass, Writer>>()

/** The plain value that a response would carry. The work of a first call is kept for as long as its `options` object is. */
export function serialize(
  model: ModelClass,
  rows: readonly Row[],
  options?: SerializeOptions
): Array<Record<string, any>>
export function serialize(model: ModelClass, row: object, options?: SerializeOptions): Record<string, any>
export function serialize(
  model: ModelClass,
  row: object | null | undefined,
  options?: SerializeOptions
): Record<string, any> | null
export function serialize(model: ModelClass, rowOrRows: Row, options = NO_OPTIONS): unknown {
  const make = (): Writer => writerOf(model, options)
  const write =
    isModelClass(model) && options instanceof Object
      ? cached(
          cached(writers, options, () => new WeakMap()),
          model,
          make
        )
      : make()
  return rowOrRows == null
    ? null
    : JSON.parse(Array.isArray(rowOrRows) ? writeList(rowOrRows, write, 0) : write(rowOrRows, 0))
}
