// Names the common mistakes in a route's schemas, before Fastify compiles them and hides the code of any error.
import type { FastifyError, FastifyInstance, preValidationHookHandler } from 'fastify'
import { findEntity, findEntry } from '../compose/entries.js'
import type { Links } from '../compose/linker.js'
import { partsOf } from '../compose/parts.js'
import { PREBUILT_WRITER, prebuiltOf } from '../compose/prebuilt.js'
import { BadReference, hint, UnsupportedSetup } from '../errors.js'
import {
  decode,
  holdsSchemas,
  isAnnotation,
  isJsonSchema,
  isZod,
  subschemasOf,
  type JsonSchema
} from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { idOf, keysOf, type Variant } from '../model/variants.js'
import { referenceTo } from '../schema/entity-schemas.js'
import { isInstance, isModelClass } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { isObject, isPlainObject, mapValues, once } from '../util.js'
import { compilersOf } from './compilers.js'
import { addLastHook, type Compiler, type RouteContext } from './internals.js'
import { sinkFor } from './log.js'
import { parametersOf } from './path-parameters.js'
import { visibleFrom } from './registry.js'
import { partOf, REQUEST_PARTS, schemasIn, type RequestPart } from './route-schemas.js'

const declaredNames = (): typeof import('../compose/declared-names.js') => require('../compose/declared-names.js')
const zod = (): typeof import('../integrations/zod.js') => require('../integrations/zod.js')

/** Where a schema stands. */
interface Place {
  instance: FastifyInstance
  route: RouteContext
  part: RequestPart | 'response'
  /** Of a response. */
  status?: string
}

const nameOf = ({ route, part }: Place): string => `the ${part} schema of ${route.config.method} ${route.config.url}`

/** What the route's own compiler throws for a schema. Only it can tell which ids and kinds of schema it knows. */
function compilerFault({ instance, route, part, status }: Place, schema: unknown): string | undefined {
  const { method, url } = route.config
  const validator = (route.validatorCompiler ?? instance.validatorCompiler) as Compiler
  const serializer = (route.serializerCompiler ?? instance.serializerCompiler) as Compiler
  try {
    if (part === 'response') serializer({ schema, method, url, httpStatus: status })
    else validator({ schema, method, url, httpPart: part })
    return undefined
  } catch (error) {
    return String(error)
  }
}

// A model in place of a schema.

function modelOf(value: unknown): ModelClass | undefined {
  const candidate = isObject(value) ? value.constructor : value
  return isModelClass(candidate) ? candidate : undefined
}

/** `subschemasOf` sees only objects, so a class stands there as its prototype. */
const classAsObject = (value: unknown): unknown => (isModelClass(value) ? value.prototype : value)

function classesAsObjects(held: unknown): unknown {
  if (Array.isArray(held)) return held.map(classAsObject)
  const isTable = isObject(held) && !isInstance(held)
  return isTable ? mapValues(held, classAsObject) : classAsObject(held)
}

/** The values directly inside a schema that a model could be mistaken for. A custom keyword may well hold one. */
function slotsOf(node: JsonSchema): unknown[] {
  const subschemas = subschemasOf(mapValues(node, classesAsObjects)).map(([subschema]) => subschema)
  return [node.$ref, node.properties, ...subschemas]
}

function variantFor({ route, part }: Place): Variant {
  if (part === 'params') return 'params'
  if (part !== 'body') return 'read'
  return route.config.method === 'PATCH' ? 'update' : 'create'
}

function refuseModelAsSchema(place: Place, schema: unknown, links: Links | undefined): void {
  const slots = [schema, ...(links?.reached() ?? []).flatMap(slotsOf)].flat()
  const model = slots.map(modelOf).find((found) => found !== undefined)
  if (model === undefined || compilerFault(place, model) === undefined) return
  const entity = findEntity(visibleFrom(place.instance), model)
  const advice =
    entity === undefined
      ? 'Register the plugin for that model, and use a $ref'
      : `Use { $ref: '${referenceTo(idOf(entity, variantFor(place))).$ref}' }`
  throw new BadReference(model.name, `${nameOf(place)} holds a model or its instance, which is no schema. ${advice}`)
}

// A model and a Zod schema in one schema.

function refuseMixWithZod(place: Place, schema: unknown, links: Links, link: (node: JsonSchema) => Links): void {
  const isModel = (part: unknown): boolean => isModelClass(part) || (isObject(part) && link(part).involvesModels)
  const holdsModel = isZod(schema) && zod().strangersInZod(schema).some(isModel)
  const isMixed = links.involvesModels ? links.reached().some(isZod) : holdsModel
  if (!isMixed) return
  throw new UnsupportedSetup(
    `A model and a Zod schema cannot stand in one schema, as they do in ${nameOf(place)}. ` +
      "Write all of it as JSON Schema, as in { type: 'array', items: { $ref: 'User#' } }."
  )
}

// A misspelt id.

function refuseUnknownIds(place: Place, schema: unknown, links: Links): void {
  const open = links.reached().filter((node) => typeof node.$ref === 'string' && links.targetOf(node) === undefined)
  const faultOfWhole = once(() => compilerFault(place, schema))
  for (const { $ref } of open) {
    const [id] = $ref.split('#', 1)
    const known = Object.keys(place.instance.getSchemas()).map((other) => other.replace(/#?$/, '#'))
    const isIdKnown = id === '' || known.includes(`${id}#`)
    // Alone first, as some compilers refuse to see a schema with an `$id` twice.
    if (isIdKnown || compilerFault(place, { $ref }) === undefined) continue
    // It may still resolve where it stands.
    if (!faultOfWhole()?.includes(id)) continue
    const nearest = hint(`${decode(id)}#`, known)
    throw new BadReference($ref, `no schema has that id. ${nearest} It is used by ${nameOf(place)}`)
  }
}

// A model under a keyword of the application's own, such as `$merge`.

/** In a value of any form. */
function referencesIn(value: unknown): string[] {
  if (!Array.isArray(value) && !isPlainObject(value)) return []
  const inner = Object.values(value).flatMap(referencesIn)
  return isObject(value) && typeof value.$ref === 'string' ? [value.$ref, ...inner] : inner
}

function refuseModelUnderKeyword(place: Place, schema: unknown, links: Links): void {
  const isModelReference = (reference: string): boolean =>
    findEntry(visibleFrom(place.instance), decode(reference.split('#', 1)[0])) !== undefined
  for (const node of links.reached().filter(isJsonSchema)) {
    const unread = Object.keys(node).filter((keyword) => !holdsSchemas(keyword) && !isAnnotation(keyword))
    for (const keyword of unread) {
      const reference = referencesIn(node[keyword]).find(isModelReference)
      if (reference === undefined || compilerFault(place, schema) === undefined) continue
      const advice = 'Use allOf, put the keywords beside the $ref, or make a view. It is used by'
      throw new BadReference(reference, `a model cannot stand under "${keyword}". ${advice} ${nameOf(place)}`)
    }
  }
}

// A requirement of an attribute that the handler never gets.

function warnOfDroppedRequirements(place: Place, links: Links): void {
  const reached = links.reached()
  if (reached.every(({ required }) => required === undefined)) return
  // What a member lists may be required beside it, so only the outermost schema of each value is asked.
  const members = new Set(
    reached.flatMap((node) => [...(node.allOf ?? []), Reflect.get(links.targetOf(node) ?? {}, 'schema')])
  )
  const outermost = reached.filter((node) => !members.has(node) && links.namesModel(node))
  for (const name of new Set(outermost.flatMap((node) => declaredNames().droppedButNamed(node, links)))) {
    const advice = `To take it, list it under "properties" beside the model. To refuse it, give it false there`
    const message = `The model drops "${name}", which stands under "required" in ${nameOf(place)}. ${advice}.`
    sinkFor(place.instance.log)('FST_SEQ_BAD_REFERENCE', message)
  }
}

// A path without the parameters of `UserParams#`.

function pathMistake(place: Place, entity: Entity, missing: string[], given: string[]): FastifyError {
  const { $ref } = referenceTo(idOf(entity.isInline ? entity.base() : entity, 'params'))
  const keys = keysOf(entity).map(({ jsonName }) => jsonName)
  const spelt = (names: string[]): string => names.map((name) => `:${name}`).join(' and ')
  const spare = given.findLast((name) => !keys.includes(name))
  const alternative =
    spare === undefined
      ? ''
      : `, or describe its own names, as in properties: { '${spare}': { $ref: '${$ref}/properties/${missing[0]}' } }`
  return new BadReference(
    $ref,
    `${nameOf(place)} requires ${spelt(missing)}, which the path lacks. Give the path ${spelt(keys)}${alternative}`
  )
}

/** A hook may fill the parameters in, and with `attachValidation` the handler runs without them. */
const mayWorkAnyway = ({ onRequest, preParsing, preValidation, attachValidation }: RouteContext): boolean =>
  Boolean(onRequest ?? preParsing ?? preValidation ?? attachValidation)

/** The warning has the code and the words of the error that start-up was spared. */
function warnOnceIfMissing({ instance, route }: Place, missing: string[], mistake: FastifyError): void {
  const warn = once(() => sinkFor(instance.log)('FST_SEQ_BAD_REFERENCE', mistake.message))
  const check: preValidationHookHandler = ({ params }, _reply, done) => {
    const isFilled = isObject(params) && missing.every((name) => params[name] !== undefined)
    if (!isFilled) warn()
    done()
  }
  addLastHook(route, 'preValidation', check)
}

function refuseUnfitPath(place: Place, schema: JsonSchema, links: Links): void {
  const { rows, plain } = partsOf([schema], links)
  const given = parametersOf(place.route.config.url!)
  const hasDefault = (name: string): boolean =>
    plain.some(({ properties }) => properties?.[name]?.default !== undefined)
  for (const { entity } of rows.filter(({ variant }) => variant === 'params')) {
    const keys = keysOf(entity).map(({ jsonName }) => jsonName)
    const missing = keys.filter((name) => !given.includes(name) && !hasDefault(name))
    if (missing.length === 0) continue
    const mistake = pathMistake(place, entity, missing, given)
    if (!mayWorkAnyway(place.route)) throw mistake
    warnOnceIfMissing(place, missing, mistake)
  }
}

/** Adds the route to the error of a bad reference. */
export function usedBy<T>(name: string, link: () => T): T {
  try {
    return link()
  } catch (error) {
    if (error instanceof BadReference) error.message += ` It is used by ${name}.`
    throw error
  }
}

function checkSchema(place: Place, schema: unknown): void {
  // The REST routes made it, and its embeds may lead through every model.
  if (prebuiltOf(schema)[PREBUILT_WRITER] !== undefined) return
  const { instance, part } = place
  const linker = compilersOf(instance).link
  const link = (node: JsonSchema): Links => linker(node, part === 'response' ? 'response' : 'request')
  const links = isObject(schema) ? usedBy(nameOf(place), () => link(schema)) : undefined
  refuseModelAsSchema(place, schema, links)
  if (links === undefined) return
  refuseMixWithZod(place, schema, links, link)
  refuseUnknownIds(place, schema, links)
  refuseModelUnderKeyword(place, schema, links)
  if (links.involvesModels && (part === 'body' || part === 'querystring')) warnOfDroppedRequirements(place, links)
  if (part === 'params' && links.involvesModels) refuseUnfitPath(place, schema as JsonSchema, links)
}

/** Call it once everything is registered. */
export function refuseMistakes(instance: FastifyInstance, route: RouteContext): void {
  const { response, ...request } = route.schema ?? {}
  for (const part of REQUEST_PARTS) {
    for (const schema of schemasIn(partOf(request, part))) checkSchema({ instance, route, part }, schema)
  }
  for (const [status, given] of Object.entries<JsonSchema>(response ?? {})) {
    for (const schema of schemasIn(given)) checkSchema({ instance, route, part: 'response', status }, schema)
  }
}
