// One context's validator and serializer compilers. A schema that names no model goes to the application's own.
import ajvCompiler from '@fastify/ajv-compiler'
import { SerializerSelector } from '@fastify/fast-json-stringify-compiler'
import type { FastifyInstance } from 'fastify'
import { sequelizeKeywords } from '../ajv/keywords.js'
import { InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { withoutAnnotations } from '../schema/dialects.js'
import type { Direction } from '../schema/types.js'
import type { Writer } from '../serialize/values.js'
import { cached, type Dictionary, isObject, once } from '../util.js'
import { attributeCheck, type CompileExact } from '../validate/attributes.js'
import { type Check, Refusal, type Source } from '../validate/check.js'
import { applyEdits, type Run, type Step } from '../validate/rows.js'
import { type Compiler, replaceCompilers, serverOptionsOf, type ServerOptions } from './internals.js'
import { createLinker, type Links } from '../compose/references.js'
import { findEntry } from '../compose/entries.js'
import { OWN_STEP, OWN_WRITER } from '../compose/own.js'
import { visibleFrom } from './registry.js'
import { requestStep } from '../compose/request.js'
import { responseWriter } from '../compose/response.js'

export interface Compilers {
  /** Nothing, where the schema does not need the plugin. */
  linksOf(schema: unknown, direction: Direction): Links | undefined
  validator(own: () => Compiler): Compiler
  serializer(own: () => Compiler, custom: boolean): Compiler
  checkOf(attribute: Attribute, modelName: string): Check
  any: Writer
}

/** On a serializer: gives the plain value that it would send. */
export const TO_PLAIN = Symbol('toPlain')

function withKeywords(options: ServerOptions['ajv'], customOptions?: Dictionary): ServerOptions['ajv'] {
  if (options.mode === 'JTD') return customOptions === undefined ? options : withKeywords({}, customOptions)
  return {
    ...options,
    // Fastify shares one Ajv between contexts whose `customOptions` are equal.
    customOptions: { ...options.customOptions, ...customOptions, sequelizeKeywords: true },
    onCreate(ajv) {
      options.onCreate?.(ajv)
      sequelizeKeywords(ajv)
    }
  }
}

const EXACT = {
  coerceTypes: false,
  useDefaults: false,
  removeAdditional: false,
  allErrors: false,
  strictTypes: false,
  strictTuples: false,
  strictRequired: false
}

/** Form and query string parsers make objects that do not inherit from Object. */
function isParsedText(data: unknown): boolean {
  return isObject(data) && Object.getPrototypeOf(data)?.hasOwnProperty === undefined
}

/** Gives a step the form of an Ajv validator: it changes objects in place, and leaves its errors on itself. */
function asValidator(
  step: Step,
  httpPart: string | undefined,
  { coerceTypes, allErrors }: Dictionary
): (data: unknown) => unknown {
  const isText = httpPart === 'params' || httpPart === 'querystring' || httpPart === 'query' || httpPart === 'headers'
  const bodySource: Source = coerceTypes === false ? 'exact' : 'json'
  function validate(data: unknown): unknown {
    const holder = { data }
    const run: Run = {
      source: isText || isParsedText(data) ? 'text' : bodySource,
      allErrors: allErrors === true,
      edits: []
    }
    let refusals: Refusal[] | undefined
    try {
      refusals = step(holder, 'data', run)
    } catch (error) {
      // Only the application's own recursive schemas follow a value that far.
      if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error
      refusals = [new Refusal('format', 'is nested too deeply')]
    }
    validate.errors =
      refusals?.map(({ keyword, message, path, params }) => ({
        instancePath: path,
        schemaPath: `#/${keyword}`,
        keyword,
        params,
        message
      })) ?? null
    if (refusals !== undefined) return false
    if (run.edits.length > 0) applyEdits(run)
    return holder.data === data || { value: holder.data }
  }
  validate.errors = null as object[] | null
  return validate
}

function createCompilers(instance: FastifyInstance, shared: Record<string, JsonSchema>): Compilers {
  const registrations = visibleFrom(instance)
  const { ajv: ajvOptions, serializerOpts } = serverOptionsOf(instance)
  const link = createLinker(registrations, Object.values(shared))
  const { any } = registrations[0].writers
  const exactAjv = once(() => ajvCompiler()({}, withKeywords(ajvOptions, EXACT) as any) as Compiler)
  const stringifier = once(() => SerializerSelector()({}, serializerOpts) as unknown as Compiler)
  const checks = new Map<Attribute, Check>()
  const writers = new WeakMap<JsonSchema, Writer>()

  const compileExact: CompileExact = (schema, place) => {
    try {
      const validate = exactAjv()({ schema: withoutAnnotations(link(schema, 'request').detach(schema)) })
      return (value) => {
        if (validate(value)) return undefined
        const [{ keyword, message, instancePath, params }] = validate.errors
        return new Refusal(keyword, message, instancePath, params)
      }
    } catch (error) {
      throw new InvalidOption(place, `its schema does not compile: ${(error as Error).message}`)
    }
  }

  function matches(schema: JsonSchema): (value: unknown) => boolean {
    const test = compileExact(schema, 'A branch of a response schema')
    return (value) => test(JSON.parse(any(value, 0))) === undefined
  }

  const checkOf: Compilers['checkOf'] = (attribute, modelName) =>
    cached(checks, attribute, () =>
      attributeCheck(attribute, compileExact, `Model ${modelName}, attribute "${attribute.name}"`)
    )

  function linksOf(schema: unknown, direction: Direction): Links | undefined {
    const links = isObject(schema) ? link(schema, direction) : undefined
    return links?.involvesModels ? links : undefined
  }

  function writerOf(schema: JsonSchema): Writer | undefined {
    const links = linksOf(schema, 'response')
    return (
      links &&
      cached(writers, schema, () =>
        responseWriter(schema, {
          links,
          any,
          matches,
          warn: registrations[0].catalog.warn,
          compile: (part) => stringifier()({ schema: part })
        })
      )
    )
  }

  return {
    linksOf,
    checkOf,
    any,
    validator: (own) => (route) => {
      const { schema, httpPart } = route
      const links = linksOf(schema, 'request')
      const step =
        schema?.[OWN_STEP]?.(checkOf) ??
        (links &&
          requestStep(schema, { links, httpPart, checkOf, compile: (part) => own()({ ...route, schema: part }) }))
      return step === undefined ? own()(route) : asValidator(step, httpPart, ajvOptions.customOptions ?? {})
    },
    serializer: (own, custom) => (route) => {
      const write: Writer | undefined = route.schema?.[OWN_WRITER] ?? writerOf(route.schema)
      if (write === undefined) return own()(route)
      const stringify = (value: unknown): string => (value == null ? 'null' : write(value, 0))
      const toPlain = (value: unknown): unknown => JSON.parse(stringify(value))
      if (!custom) return Object.assign(stringify, { [TO_PLAIN]: toPlain })
      // The application's serializer still writes the bytes, from a value that is already filtered.
      const encode = own()({ ...route, schema: {} })
      return Object.assign((value: unknown) => encode(toPlain(value)), { [TO_PLAIN]: toPlain })
    }
  }
}

const installed = new WeakMap<FastifyInstance, Compilers>()

/** Puts the plugin's compilers on a context, the first time. Call it only once everything is registered. */
export function compilersOf(instance: FastifyInstance): Compilers {
  return cached(installed, instance, () => {
    const registrations = visibleFrom(instance)
    const shared = Object.fromEntries(
      Object.entries(instance.getSchemas()).filter(([id]) => findEntry(registrations, id) === undefined)
    )
    const compilers = createCompilers(instance, shared as Record<string, JsonSchema>)
    replaceCompilers(instance, (own) => ({
      validator: compilers.validator(once(() => own.validator(shared, withKeywords(serverOptionsOf(instance).ajv)))),
      serializer: compilers.serializer(
        once(() => own.serializer(shared)),
        own.customSerializer
      )
    }))
    return compilers
  })
}
