// One context's validator and serializer compilers. A schema that names no model goes to the application's own.
import type { FastifyInstance } from 'fastify'
import type { Linker, Links } from '../compose/linker.js'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, prebuiltOf } from '../compose/prebuilt.js'
import type { Entity } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import type { Writers } from '../serialize/writers.js'
import { cached, isObject, once } from '../util.js'
import { withKeywords } from './ajv.js'
import { replaceCompilers, serializerCompilerOf, serverOptionsOf, type Compiler, type Serializer } from './internals.js'
import { linkerFor, sharedSchemasOf, visibleFrom } from './registry.js'
import { requestCompiler, type RequestCompiler } from './request-compiler.js'
import { responseCompiler, type ResponseCompiler } from './response-compiler.js'

export interface Compilers {
  link: Linker
  /** Nothing, where the schema does not need the plugin. */
  linksOf(schema: unknown, direction: Direction): Links | undefined
  validator: RequestCompiler
  serializer: ResponseCompiler
  /** The entities that a schema names. */
  entitiesIn(schema: unknown, direction: Direction): Entity[]
  /** The serializer compiler that the context has now. */
  contextSerializer: Compiler<Serializer>
  writers: Writers
}

function createCompilers(instance: FastifyInstance): Compilers {
  const registrations = visibleFrom(instance)
  const { ajv: ajvOptions, serializerOpts } = serverOptionsOf(instance)
  const link = linkerFor(instance)
  const { writers } = registrations[0]
  const { warn } = registrations[0].catalog

  function linksOf(schema: unknown, direction: Direction): Links | undefined {
    const links = isObject(schema) ? link(schema, direction) : undefined
    return links?.involvesModels ? links : undefined
  }

  const entitiesIn: Compilers['entitiesIn'] = (schema, direction) =>
    prebuiltOf(schema)[PREBUILT_ENTITIES] ?? linksOf(schema, direction)?.entities() ?? []

  return {
    link,
    linksOf,
    entitiesIn,
    writers,
    contextSerializer: (route) => serializerCompilerOf(instance)(route),
    validator: requestCompiler({ link, linksOf, warn, ajvOptions }),
    serializer: responseCompiler({ link, linksOf, entitiesIn, writers, warn, serializerOpts })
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
