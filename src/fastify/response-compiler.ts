// A context's serializer compiler. A schema that names no model goes to the application's.
import { SerializerSelector } from '@fastify/fast-json-stringify-compiler'
import type { Linker, Links } from '../compose/linker.js'
import { hasChoices } from '../compose/parts.js'
import { PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { responseWriter } from '../compose/response-writer.js'
import { isJsonSchema, type JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import type { Writer } from '../serialize/text.js'
import { currentViews, viewsOf, withViews } from '../serialize/views.js'
import type { Writers } from '../serialize/writers.js'
import { cached, once, unlessFailing } from '../util.js'
import type { Warn } from '../warnings.js'
import type { Compiled, Compiler, Serializer, ServerOptions } from './internals.js'

export type ResponseCompiler = (app: () => Compiler<Serializer>, custom: boolean) => Compiler<Serializer>

interface Context {
  link: Linker
  linksOf(schema: unknown, direction: Direction): Links | undefined
  entitiesIn(schema: unknown, direction: Direction): Entity[]
  writers: Writers
  warn: Warn
  serializerOpts: ServerOptions['serializerOpts']
}

/** On a serializer: gives the plain value that it would send. */
export const TO_PLAIN = Symbol('toPlain')

/** On Fastify's serializer of a hand-written schema: where that has conditions, gives a writer that shows them rows. */
export const CHOOSING_WRITER = Symbol('choosingWriter')

/** Gives nothing where the compiler refuses the schema that admits everything, as Zod's does. */
const serializerOfAnything = (compile: Compiler<Serializer>, route: Compiled): Serializer | undefined =>
  unlessFailing(() => compile({ ...route, schema: {} }))

const stringifierWith = (options: ServerOptions['serializerOpts']): Compiler<Serializer> =>
  SerializerSelector()({}, options) as unknown as Compiler<Serializer>

/** They change no verdict, and would miss the `type` and `properties` that a model beside a keyword has. */
const NO_STYLE_CHECKS = { strictTypes: false, strictTuples: false, strictRequired: false }

export function responseCompiler(context: Context): ResponseCompiler {
  const { link, linksOf, entitiesIn, writers, warn, serializerOpts } = context
  const stringifier = once(() => stringifierWith(serializerOpts))
  const ajv = { ...(serializerOpts?.ajv as object), ...NO_STYLE_CHECKS }
  const tester = once(() => stringifierWith({ ...serializerOpts, ajv }))
  const responseWriters = new WeakMap<JsonSchema, Writer>()

  /** fast-json-stringify itself judges, so its Ajv's options, formats and keywords hold. */
  function matches({ definitions, ...condition }: JsonSchema): (value: unknown) => boolean {
    const verdict = tester()({ schema: { definitions, if: condition, then: { const: true }, else: { const: false } } })
    return (value) => verdict(value) === 'true'
  }

  function writerOf(schema: JsonSchema, links: Links): Writer {
    const compile = (part: JsonSchema): Serializer => stringifier()({ schema: part })
    return cached(responseWriters, schema, () => responseWriter(schema, { links, writers, matches, warn, compile }))
  }

  function modelWriterOf(schema: JsonSchema): Writer | undefined {
    const links = linksOf(schema, 'response')
    return links && writerOf(schema, links)
  }

  function withChoosingWriter(serializer: Serializer, schema: unknown): Serializer {
    if (!isJsonSchema(schema)) return serializer
    const choosingWriter = once(() => {
      const links = link(schema, 'response')
      return hasChoices(schema, links) ? writerOf(schema, links) : undefined
    })
    return Object.assign(serializer, { [CHOOSING_WRITER]: choosingWriter })
  }

  return (app, custom) => (route) => {
    const write = prebuiltOf(route.schema)[PREBUILT_WRITER] ?? modelWriterOf(route.schema as JsonSchema)
    if (write === undefined) return custom ? app()(route) : withChoosingWriter(app()(route), route.schema)
    const writeRoot = (value: unknown): string => (value == null ? 'null' : write(value, 0))
    // On a route that names no model, as with `serializeInput`, this schema's own views hold.
    const schemaViews = viewsOf(once(() => ({ inResponses: entitiesIn(route.schema, 'response'), inRequests: [] })))
    const stringify = (value: unknown): string => withViews(currentViews() ?? schemaViews, writeRoot, value)
    const toPlain = (value: unknown): unknown => JSON.parse(stringify(value))
    // The application's serializer still writes the bytes, from a value that is already filtered.
    const encode = custom ? serializerOfAnything(app(), route) : undefined
    if (encode === undefined) return Object.assign(stringify, { [TO_PLAIN]: toPlain })
    return Object.assign((value: unknown) => encode(toPlain(value)), { [TO_PLAIN]: toPlain })
  }
}
