// One context's validator and serializer compilers. A schema that names no model goes to the application's own.
import { SerializerSelector } from '@fastify/fast-json-stringify-compiler'
import type { FastifyInstance } from 'fastify'
import type { AppValidator } from '../compose/app-validator.js'
import type { Linker, Links } from '../compose/linker.js'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, PREBUILT_STEP, PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { hasTemplates, withRedactedIssues } from '../compose/redaction.js'
import { isSecret } from '../compose/request-secrets.js'
import { requestStep, type RequestTools } from '../compose/request-steps.js'
import { responseWriter } from '../compose/response-writer.js'
import { InvalidOption } from '../errors.js'
import { someSchema, withoutAnnotations, type JsonSchema } from '../json-schema.js'
import type { Attribute, Entity } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import type { Writer } from '../serialize/text.js'
import { currentViews, viewsOf, withViews } from '../serialize/views.js'
import type { Writers } from '../serialize/writers.js'
import { cached, isObject, once, unlessFailing } from '../util.js'
import { attributeCheck, type CompileExact } from '../validate/attribute-checks.js'
import { ValidationIssue, type Check } from '../validate/check.js'
import type { CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'
import { defaultCompiler, exactCompiler, withKeywords } from './ajv.js'
import {
  replaceCompilers,
  serializerCompilerOf,
  serverOptionsOf,
  type Compiled,
  type Compiler,
  type Serializer
} from './internals.js'
import { linkerFor, sharedSchemasOf, visibleFrom } from './registry.js'
import { asValidator } from './validator.js'

const ajvErrors = (): typeof import('../integrations/ajv-errors.js') => require('../integrations/ajv-errors.js')
const zod = (): typeof import('../integrations/zod.js') => require('../integrations/zod.js')

export interface Compilers {
  link: Linker
  /** Nothing, where the schema does not need the plugin. */
  linksOf(schema: unknown, direction: Direction): Links | undefined
  validator(app: () => Compiler<AppValidator>): Compiler
  serializer(app: () => Compiler<Serializer>, custom: boolean): Compiler<Serializer>
  /** The entities that a schema names. */
  entitiesIn(schema: unknown, direction: Direction): Entity[]
  /** The serializer compiler that the context has now. */
  contextSerializer: Compiler<Serializer>
  writers: Writers
}

/** On a serializer: gives the plain value that it would send. */
export const TO_PLAIN = Symbol('toPlain')

/** Gives nothing where the compiler refuses the schema that admits everything, as Zod's does. */
const serializerOfAnything = (compile: Compiler<Serializer>, route: Compiled): Serializer | undefined =>
  unlessFailing(() => compile({ ...route, schema: {} }))

function createCompilers(instance: FastifyInstance): Compilers {
  const registrations = visibleFrom(instance)
  const { ajv: ajvOptions, serializerOpts } = serverOptionsOf(instance)
  const link = linkerFor(instance)
  const { writers } = registrations[0]
  const { warn } = registrations[0].catalog
  const exactAjv = once(() => exactCompiler(ajvOptions))
  const defaultAjv = once(() => defaultCompiler(ajvOptions))
  const rewording = once(() => ajvErrors().rewordingCompiler(ajvOptions))
  const stringifier = once(() => SerializerSelector()({}, serializerOpts) as unknown as Compiler<Serializer>)
  const responseWriters = new WeakMap<JsonSchema, Writer>()

  const compileExact: CompileExact = (schema, place) => {
    try {
      const detached = link(schema, 'request').detach(schema)
      const validate = exactAjv()({ schema: withoutAnnotations(detached) })
      return (value) => {
        if (validate(value)) return undefined
        const [{ keyword, message, instancePath, params }] = validate.errors!
        return new ValidationIssue(keyword!, message!, instancePath, params)
      }
    } catch (error) {
      throw new InvalidOption(place, `its schema does not compile: ${(error as Error).message}`)
    }
  }

  const compileUnquoted: CompileExact = (schema, place) => {
    const unquoted = someSchema(schema, hasTemplates) ? ajvErrors().withQuotesHidden(schema, () => true) : schema
    return compileExact(unquoted, place)
  }

  function matches(schema: JsonSchema): (value: unknown) => boolean {
    const test = compileExact(schema, 'A branch of a response schema')
    return (value) => test(JSON.parse(writers.any(value, 0))) === undefined
  }

  function checksFor(inBody: boolean): CheckOf {
    const checks = new Map<Attribute, Check>()
    return (attribute, modelName) => {
      const place = `Model ${modelName}, attribute "${attribute.name}"`
      const compile = isSecret(attribute) ? compileUnquoted : compileExact
      return cached(checks, attribute, () => attributeCheck(attribute, compile, place, inBody))
    }
  }
  const bodyChecks = checksFor(true)
  const otherChecks = checksFor(false)

  function linksOf(schema: unknown, direction: Direction): Links | undefined {
    const links = isObject(schema) ? link(schema, direction) : undefined
    return links?.involvesModels ? links : undefined
  }

  const entitiesIn: Compilers['entitiesIn'] = (schema, direction) =>
    prebuiltOf(schema)[PREBUILT_ENTITIES] ?? linksOf(schema, direction)?.entities() ?? []

  function stepOf(route: Compiled, app: () => Compiler<AppValidator>): Step | undefined {
    const { schema, httpPart } = route
    const checkOf = !httpPart || httpPart === 'body' ? bodyChecks : otherChecks
    const makeStep = prebuiltOf(schema)[PREBUILT_STEP]
    if (makeStep !== undefined) return makeStep(checkOf)
    const links = linksOf(schema, 'request')
    if (links === undefined) return undefined
    const withApp = (part: JsonSchema): AppValidator => app()({ ...route, schema: part })
    const withAjv = (part: JsonSchema): AppValidator => defaultAjv()({ schema: part })
    function compile(part: JsonSchema): AppValidator {
      const validate = withApp(part)
      return validate.schemaEnv ? validate : zod().orAjvUnderZod(validate, part, withAjv)
    }
    const rewordingOf: RequestTools['rewordingOf'] = (node) => {
      const reword = node.errorMessage === undefined ? undefined : rewording()
      return reword && ((step) => ajvErrors().reworded(step, node, links, reword))
    }
    const unquoted = links.reached().some(hasTemplates) ? ajvErrors().withSecretsUnquoted(links) : links
    const exact = (part: JsonSchema): ReturnType<CompileExact> => compileExact(part, 'A request schema')
    const tools = { links: unquoted, httpPart, checkOf, compile, compileExact: exact, rewordingOf }
    return withRedactedIssues(requestStep(schema as JsonSchema, tools), links)
  }

  function writerOf(schema: JsonSchema): Writer | undefined {
    const links = linksOf(schema, 'response')
    const compile = (part: JsonSchema): Serializer => stringifier()({ schema: part })
    return (
      links && cached(responseWriters, schema, () => responseWriter(schema, { links, writers, matches, warn, compile }))
    )
  }

  return {
    link,
    linksOf,
    entitiesIn,
    writers,
    contextSerializer: (route) => serializerCompilerOf(instance)(route),
    validator: (app) => (route) => {
      const step = stepOf(route, app)
      return step === undefined ? app()(route) : asValidator(step, route.httpPart, ajvOptions.customOptions ?? {})
    },
    serializer: (app, custom) => (route) => {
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
}

function install(instance: FastifyInstance): Compilers {
  const compilers = createCompilers(instance)
  const shared = Object.fromEntries(
    sharedSchemasOf(instance).filter(([, schema]) => !prebuiltOf(schema)[DOCUMENT_ONLY])
  )
  replaceCompilers(instance, (app) => {
    const appValidator = once(() => app.validator(shared, withKeywords(serverOptionsOf(instance).ajv)))
    const appSerializer = once(() => app.serializer(shared))
    return {
      validator: compilers.validator(appValidator),
      serializer: compilers.serializer(appSerializer, app.customSerializer)
    }
  })
  return compilers
}

const installed = new WeakMap<FastifyInstance, Compilers>()

/** Puts the plugin's compilers on a context, the first time. Call it only once everything is registered. */
export const compilersOf = (instance: FastifyInstance): Compilers =>
  cached(installed, instance, () => install(instance))
