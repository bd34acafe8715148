// Decides which schemas @fastify/swagger makes components of, and under which ids. It has one table for the whole
// application, in which `User#` means one thing. Here that depends on the context, and on the direction.
import type { FastifyInstance } from 'fastify'
import { linksIfSound, type Linker, type Links } from '../../compose/linker.js'
import { DOCUMENT_ONLY, PREBUILT_ENTITIES, prebuiltOf } from '../../compose/prebuilt.js'
import { linkerFor, visibleFrom, type Registration } from '../../fastify/registry.js'
import { isDefinitions, mapSubschemas, subschemasOf, type JsonSchema } from '../../json-schema.js'
import { claimName } from '../../names.js'
import { escaped, ID_MARK, OVERRIDABLE } from '../../openapi/marks.js'
import { withReferenceAlone } from '../../openapi/merge.js'
import { componentName } from '../../schema/dialects.js'
import type { Direction } from '../../schema/type-schemas.js'
import { cached, isObject, mapValues } from '../../util.js'
import { homesIn, type Shared } from './homes.js'
import { meaningOf, type Meaning } from './meanings.js'
import { modelIdsIn } from './model-ids.js'
import { relinked, transformSchema, type Scope } from './schema-transform.js'

export interface Component {
  /** As @fastify/swagger is shown it. */
  schema: JsonSchema
  /** The id of the shared schemas in whose place it is handed over. */
  hostId: string
  /** A model's, or one of the REST routes'. */
  isGenerated: boolean
  /** Whether the document leaves it out where nothing refers to it. */
  isOptional: boolean
}

export interface Components {
  /** By id. Transforming a route may add some. */
  all: Map<string, Component>
  /** The marks of those that hold a model or a part of one. */
  involved: Set<string>
  /** Nothing, for a schema with a bad reference. */
  scopeOf(context: FastifyInstance, schema: JsonSchema, direction: Direction): Scope | undefined
}

const keepsOnlyUsed = ({ catalog }: Registration): boolean => catalog.options.components === 'used'

/** Their ids are unique in the application, so such a schema means one thing. */
const isOfRestRoutes = (schema: unknown): boolean => prebuiltOf(schema)[DOCUMENT_ONLY] === true

const ownIdOf = ({ $id }: JsonSchema): string | undefined =>
  typeof $id === 'string' && !$id.startsWith('#') ? $id.replace(/#$/, '') : undefined

/** A schema, and those inside it that have an id of their own. */
function resourcesIn(schema: JsonSchema): JsonSchema[] {
  const inside = subschemasOf(schema).flatMap(([subschema]) => resourcesIn(subschema))
  return ownIdOf(schema) === undefined ? inside : [schema, ...inside]
}

/** For a second component of one schema, as an application's `refResolver` may name them by their titles. */
function retitled(schema: JsonSchema, givenId: string, id: string): JsonSchema {
  if (schema.title === undefined || id === givenId) return schema
  return { ...schema, title: schema.title === givenId ? id : `${schema.title} (${id})` }
}

/** @fastify/swagger makes components of definitions and of schemas with an id, and names them `def-7-page`. */
function withPartsMarked(node: JsonSchema, name: string, marks: string[]): JsonSchema {
  function marked(part: JsonSchema, partName: string): JsonSchema {
    // A shared schema of that name comes first.
    const mark = (ownIdOf(part) ?? partName) + OVERRIDABLE
    marks.push(mark)
    return { ...withPartsMarked(withReferenceAlone(part), partName, marks), [ID_MARK]: mark }
  }
  const copy = mapSubschemas(node, (subschema, keyword) => {
    if (isDefinitions(keyword)) return subschema
    return ownIdOf(subschema) === undefined ? withPartsMarked(subschema, name, marks) : marked(subschema, name)
  })
  for (const keyword of Object.keys(copy).filter(isDefinitions)) {
    copy[keyword] = mapValues(copy[keyword], (part, key) => (isObject(part) ? marked(part, `${name}-${key}`) : part))
  }
  return copy
}

export function componentsFor(contexts: readonly FastifyInstance[]): Components {
  const all = new Map<string, Component>()
  const involved = new Set<string>()
  const linkers = new Map<FastifyInstance, Linker>()
  const linksOf = (context: FastifyInstance, schema: JsonSchema, direction: Direction): Links | undefined =>
    linksIfSound(
      cached(linkers, context, () => linkerFor(context)),
      schema,
      direction
    )

  const homes = homesIn(contexts, (context, schema) => linksOf(context, schema, 'request'))
  const resources = [...homes.values()].flatMap(({ schema }) => resourcesIn(schema))
  const taken = new Set(homes.keys())
  const modelIds = modelIdsIn(contexts, taken)
  for (const resource of resources) taken.add(ownIdOf(resource)!)
  const ofModels = new Set(modelIds.versions.map(({ id }) => id))
  const givenIds = new Set(taken)
  /** Of each shared schema with a component: its text, and what that component means. */
  const sharedTexts = new Set<string>()
  const sharedMeanings = new Set<string>()
  const liftedIds = new Map<string, string>()

  function add(id: string, schema: JsonSchema, traits: Omit<Component, 'schema'>): void {
    all.set(id, { ...traits, schema: { ...withReferenceAlone(schema), $id: id, [ID_MARK]: id } })
  }

  function lift(schema: JsonSchema, meaning: Meaning, name: string, context: FastifyInstance, scope: Scope): string {
    const key = name + JSON.stringify(schema) + meaning.text
    const known = liftedIds.get(key)
    if (known !== undefined) return known
    const isInput = scope.direction === 'request' && meaning.hasTwoForms
    const id = claimName(componentName(isInput ? `${name}Input` : name), taken)
    // Named before it is made, as the schema may refer to itself.
    liftedIds.set(key, id)
    involved.add(id)
    const [hostId] = visibleFrom(context)[0].catalog.entries().keys()
    add(id, retitled(transformSchema(schema, scope), name, id), { hostId, isGenerated: false, isOptional: true })
    return id
  }

  function scopeOf(context: FastifyInstance, root: JsonSchema, direction: Direction): Scope | undefined {
    const links = linksOf(context, root, direction)
    if (links === undefined) return undefined
    const scope: Scope = {
      links,
      direction,
      modelIdOf: (id) => modelIds.of(context, id),
      isModelId: (id) => ofModels.has(id),
      isTaken: (id) => givenIds.has(id),
      isShared(document) {
        const isRestResponse = direction === 'response' && isOfRestRoutes(homes.get(document.$id)?.schema)
        if (isRestResponse) return scope.saysTheSame(document)
        return sharedMeanings.has(meaningOf(document, context, scope).text)
      },
      saysTheSame: (document) => sharedTexts.has(JSON.stringify(document)),
      lift: (schema, document, name) => lift(schema, meaningOf(document, context, scope), name, context, scope)
    }
    return scope
  }

  function addShared({ id, schema, context }: Shared, scope: Scope | undefined): void {
    const isGenerated = isOfRestRoutes(schema)
    const marks = [id]
    let shown = schema
    if (prebuiltOf(schema)[PREBUILT_ENTITIES]) shown = escaped(relinked(schema, (given) => modelIds.of(context, given)))
    else if (scope !== undefined) shown = transformSchema(schema, scope, { isShared: true })
    add(id, withPartsMarked(shown, id, marks), { hostId: id, isGenerated, isOptional: isGenerated })
    if (scope?.links.involvesModels) for (const mark of marks) involved.add(mark)
  }

  for (const { id, givenId, registrations } of modelIds.versions) {
    const [{ instance }] = registrations
    const schema = relinked(instance.getSchema(givenId) as JsonSchema, (given) => modelIds.of(instance, given))
    add(id, escaped(retitled(schema, givenId, id)), {
      hostId: givenId,
      isGenerated: true,
      isOptional: registrations.every(keepsOnlyUsed)
    })
    involved.add(id)
  }

  // A shared schema's own component is for responses, unless it names what only a request can carry.
  const scopes = new Map<Shared, Scope | undefined>()
  for (const home of homes.values()) {
    const { context, schema } = home
    const scope = scopeOf(context, schema, 'response') ?? scopeOf(context, schema, 'request')
    scopes.set(home, scope)
    const needsMeaning = scope?.links.involvesModels && !isOfRestRoutes(schema)
    for (const resource of resourcesIn(schema).filter(({ $id }) => !ofModels.has($id))) {
      sharedTexts.add(JSON.stringify(resource))
      if (needsMeaning) sharedMeanings.add(meaningOf(resource, context, scope).text)
    }
  }
  for (const [home, scope] of scopes) addShared(home, scope)

  return { all, involved, scopeOf }
}
