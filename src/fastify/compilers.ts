// One context's validator and serializer compilers. A schema that names no model goes to the application's own.
import { SerializerSelector } from '@fastify/fast-json-stringify-compiler'
import type { FastifyInstance } from 'fastify'
import { findEntry } from '../compose/entries.js'
import type { ForeignValidator } from '../compose/foreign.js'
import { OWN_STEP, OWN_WRITER, ownOf } from '../compose/own.js'
import { createLinker, type Links } from '../compose/references.js'
import { requestStep } from '../compose/request.js'
import { responseWriter } from '../compose/response.js'
import { InvalidOption } from '../errors.js'
import type { JsonSchema } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import { withoutAnnotations } from '../schema/dialects.js'
import type { Direction } from '../schema/types.js'
import type { Writer } from '../serialize/values.js'
import { cached, isObject, once } from '../util.js'
import { attributeCheck, type CompileExact } from '../validate/attributes.js'
import { type Check, Refusal } from '../validate/check.js'
import type { Step } from '../validate/rows.js'
import { exactCompiler, withKeywords } from './ajv.js'
import { type Compiled, type Compiler, replaceCompilers, type Serializer, serverOptionsOf } from './internals.js'
import { visibleFrom } from './registry.js'
import { asValidator } from './validator.js'

export interface Compilers {
  /** Nothing, where the schema does not need the plugin. */
  linksOf(schema: unknown, direction: Direction): Links | undefined
  validator(own: () => Compiler<ForeignValidator>): Compiler
  serializer(own: () => Compiler<Serializer>, custom: boolean): Compiler<Serializer>
  checkOf(attribute: Attribute, modelName: string): Check
  any: Writer
}

/** On a serializer: gives the plain value that it would send. */
export const TO_PLAIN = Symbol('toPlain')

function createCompilers(instance: FastifyInstance, shared: JsonSchema[]): Compilers {
  const registrations = visibleFrom(instance)
  const { ajv: ajvOptions, serializerOpts } = serverOptionsOf(instance)
  const link = createLinker(registrations, shared)
  const { any } = registrations[0].writers
  const { warn } = registrations[0].catalog
  const exactAjv = once(() => exactCompiler(ajvOptions))
  const stringifier = once(() => SerializerSelector()({}, serializerOpts) as unknown as Compiler<Serializer>)
  const checks = new Map<Attribute, Check>()
  const writers = new WeakMap<JsonSchema, Writer>()

  const compileExact: CompileExact = (schema, place) => {
    try {
      const detached = link(schema, 'request').detach(schema)
      const validate = exactAjv()({ schema: withoutAnnotations(detached) })
      return (value) => {
        if (validate(value)) return undefined
        const [{ keyword, message, instancePath, params }] = validate.errors!
        return new Refusal(keyword!, message!, instancePath, params)
      }
    } catch (error) {
      throw new InvalidOption(place, `its schema does not compile: ${(error as Error).message}`)
    }
  }

  function matches(schema: JsonSchema): (value: unknown) => boolean {
    const test = compileExact(schema, 'A branch of a response schema')
    return (value) => test(JSON.parse(any(value, 0))) === undefined
  }

  function checkOf(attribute: Attribute, modelName: string): Check {
    const place = `Model ${modelName}, attribute "${attribute.name}"`
    return cached(checks, attribute, () => attributeCheck(attribute, compileExact, place))
  }

  function linksOf(schema: unknown, direction: Direction): Links | undefined {
    const links = isObject(schema) ? link(schema, direction) : undefined
    return links?.involvesModels ? links : undefined
  }

  function stepOf(route: Compiled, own: () => Compiler<ForeignValidator>): Step | undefined {
    const { schema, httpPart } = route
    const makeStep = ownOf(schema)[OWN_STEP]
    if (makeStep !== undefined) return makeStep(checkOf)
    const links = linksOf(schema, 'request')
    const compile = (part: JsonSchema): ForeignValidator => own()({ ...route, schema: part })
    return links && requestStep(schema as JsonSchema, { links, httpPart, checkOf, compile })
  }

  function writerOf(schema: JsonSchema): Writer | undefined {
    const links = linksOf(schema, 'response')
    const compile = (part: JsonSchema): Serializer => stringifier()({ schema: part })
    return links && cached(writers, schema, () => responseWriter(schema, { links, any, matches, warn, compile }))
  }

  return {
    linksOf,
    checkOf,
    any,
    validator: (own) => (route) => {
      const step = stepOf(route, own)
      return step === undefined ? own()(route) : asValidator(step, route.httpPart, ajvOptions.customOptions ?? {})
    },
    serializer: (own, custom) => (route) => {
      const write = ownOf(route.schema)[OWN_WRITER] ?? writerOf(route.schema as JsonSchema)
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

function install(instance: FastifyInstance): Compilers {
  const registrations = visibleFrom(instance)
  const schemas = Object.entries(instance.getSchemas() as Record<string, JsonSchema>)
  const shared = Object.fromEntries(schemas.filter(([id]) => findEntry(registrations, id) === undefined))
  const compilers = createCompilers(instance, Object.values(shared))
  replaceCompilers(instance, (own) => {
    const ownValidator = once(() => own.validator(shared, withKeywords(serverOptionsOf(instance).ajv)))
    const ownSerializer = once(() => own.serializer(shared))
    return {
      validator: compilers.validator(ownValidator),
      serializer: compilers.serializer(ownSerializer, own.customSerializer)
    }
  })
  return compilers
}

const installed = new WeakMap<FastifyInstance, Compilers>()

/** Puts the plugin's compilers on a context, the first time. Call it only once everything is registered. */
export const compilersOf = (instance: FastifyInstance): Compilers =>
  cached(installed, instance, () => install(instance))
