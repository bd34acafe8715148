// A context's serializer compiler. A schema that names no model goes to the application's.
import { SerializerSelector } from '@fastify/fast-json-stringify-compiler'
import type { Links } from '../compose/linker.js'
import { PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { responseWriter } from '../compose/response-writer.js'
import { withoutAnnotations, type JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import type { Writer } from '../serialize/text.js'
import { currentViews, viewsOf, withViews } from '../serialize/views.js'
import type { Writers } from '../serialize/writers.js'
import { cached, once, unlessFailing } from '../util.js'
import type { Warn } from '../warnings.js'
import { exactCompiler } from './ajv.js'
import type { Compiled, Compiler, Serializer, ServerOptions } from './internals.js'

export type ResponseCompiler = (app: () => Compiler<Serializer>, custom: boolean) => Compiler<Serializer>

interface Context {
  linksOf(schema: unknown, direction: Direction): Links | undefined
  entitiesIn(schema: unknown, direction: Direction): Entity[]
  writers: Writers
  warn: Warn
  ajvOptions: ServerOptions['ajv']
  serializerOpts: ServerOptions['serializerOpts']
}

/** On a serializer: gives the plain value that it would send. */
export const TO_PLAIN = Symbol('toPlain')

/** Gives nothing where the compiler refuses the schema that admits everything, as Zod's does. */
const serializerOfAnything = (compile: Compiler<Serializer>, route: Compiled): Serializer | undefined =>
  unlessFailing(() => compile({ ...route, schema: {} }))

export function responseCompiler(context: Context): ResponseCompiler {
  const { linksOf, entitiesIn, writers, warn, ajvOptions, serializerOpts } = context
  const exactAjv = once(() => exactCompiler(ajvOptions))
  const stringifier = once(() => SerializerSelector()({}, serializerOpts) as unknown as Compiler<Serializer>)
  const responseWriters = new WeakMap<JsonSchema, Writer>()

  function matches(schema: JsonSchema): (value: unknown) => boolean {
    const validate = exactAjv()({ schema: withoutAnnotations(schema) })
    return (value) => validate(JSON.parse(writers.any(value, 0))) === true
  }

  function writerOf(schema: JsonSchema): Writer | undefined {
    const links = linksOf(schema, 'response')
    const compile = (part: JsonSchema): Serializer => stringifier()({ schema: part })
    return (
      links && cached(responseWriters, schema, () => responseWriter(schema, { links, writers, matches, warn, compile }))
    )
  }

  return (app, custom) => (route) => {
    const write = prebuiltOf(route.schema)[PREBUILT_WRITER] ?? writerOf(route.schema as JsonSchema)
    if (write === undefined) return app()(route)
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
