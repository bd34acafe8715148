// The options of the routes → resources.
import { assertKnown, ConflictingOptions, InvalidOption, UnsupportedSetup } from '../../errors.js'
import type { Registration } from '../../fastify/registry.js'
import { type Entity, mapAttributes } from '../../model/description.js'
import { keysOf } from '../../model/variants.js'
import { joiningOf } from '../../sequelize/associations.js'
import { baseModel, modelsOf } from '../../sequelize/model-facts.js'
import { isScoped } from '../../sequelize/private-parts.js'
import type { ModelClass } from '../../sequelize/types.js'
import { cached, getOwn, once } from '../../util.js'
import { singularOf, versionOf } from '../models/model-columns.js'
import { type ModelScope, scopeOf } from '../models/model-scopes.js'
import { declaredSet } from './access.js'
import { assertAttributes, pathKeyOf, queryableAttributes, searchAttributes, visibleAttributes } from './attributes.js'
import type { Inference } from './inference.js'
import { limitsOf, type SequelizeRoutesOptions } from './options.js'
import { placeOf, type Relation, type Resource, takesFirstRows } from './resource.js'

interface Context {
  routesOptions: SequelizeRoutesOptions
  registration: Registration
  infer: (resource: Resource) => Inference
  /** One resource to an entity and a scope, however it is reached. */
  made: Map<Entity, Map<ModelClass, Resource>>
}

const modelNamesOf = ({ catalog }: Registration): string[] => catalog.models().map(({ name }) => name)

function registrationFor(
  name: string,
  registrations: Registration[],
  { sequelize }: SequelizeRoutesOptions
): Registration {
  const candidates = registrations.filter(({ catalog }) => sequelize === undefined || catalog.sequelize === sequelize)
  if (candidates.length === 0) {
    throw new UnsupportedSetup(
      'The REST routes need the schemas. Register fastify-sequelize-schemas first, in this context or one around it.'
    )
  }
  assertKnown('Routes, option "resources"', 'model with schemas named', [name], candidates.flatMap(modelNamesOf))
  const owners = candidates.filter((candidate) => modelNamesOf(candidate).includes(name))
  const databases = new Set(owners.map(({ catalog }) => catalog.sequelize))
  if (databases.size > 1) {
    throw new InvalidOption(
      `Resource ${name}`,
      'two databases have such a model. Choose one with the "sequelize" option'
    )
  }
  return owners.at(-1)!
}

function assertPageable(entity: Entity): void {
  const place = placeOf(entity.model)
  if (keysOf(entity).length === 0) {
    throw new InvalidOption(
      place,
      'the model has no primary key, so its rows cannot be addressed or paged. Give it one'
    )
  }
}

/** Which rows a `hasOne` or a scope with a limit gives depends on the order. */
function assertKnownOrder(source: Entity, alias: string, { resource, many, unbounded }: Relation): void {
  const dependsOnOrder = (unbounded && !many) || takesFirstRows(resource)
  if (resource.scope().order !== undefined || !dependsOnOrder) return
  throw new InvalidOption(
    placeOf(source.model),
    `the scope of "${alias}" picks rows by an order that is not a list of its own attributes. ` +
      'Serve it with a route of your own'
  )
}

/** Sequelize's own getter gives only the attributes that the target's scope selects. */
const asSelectedBy = (entity: Entity, { leftOut }: ModelScope): Entity =>
  mapAttributes(entity, (attribute) =>
    leftOut.includes(attribute.name) ? { ...attribute, readable: false } : attribute
  )

function relationOf(context: Context, source: Entity, alias: string): Relation {
  const { catalog } = context.registration
  const association = source.model.associations[alias]
  const joining = joiningOf(association)
  if (!catalog.has(joining.target)) {
    const { links } = getOwn(context.routesOptions.resources, source.model.name) ?? {}
    const option = links?.includes(alias) ? 'links' : 'embed'
    throw new ConflictingOptions(
      placeOf(source.model),
      `"${option}" names "${alias}", whose model is switched off in "models". Remove one of them`
    )
  }
  const chosenView = source.associations.find((candidate) => candidate.alias === alias)?.target()
  const resource = resourceOf(context, association.target, chosenView)
  const joinModel = joining.through?.model
  const relation = {
    ...joining,
    alias,
    jsonName: source.jsonName(alias),
    singular: singularOf(association),
    sourceKind: source.allAttributes.find(({ name }) => name === joining.sourceKey)?.column.kind ?? 'any',
    resource,
    join: joinModel && {
      resource: resourceOf(context, joining.through!.given),
      jsonName: resource.entity.jsonName(joinModel.name),
      shown: catalog.has(joinModel)
    }
  }
  assertKnownOrder(source, alias, relation)
  return relation
}

function byJsonName(relations: Relation[]): Map<string, Relation> {
  return new Map(relations.map((relation) => [relation.jsonName, relation]))
}

/** `given` is the model, or a scoped class of it. */
function newResource(context: Context, entity: Entity, given: ModelClass, isOwnView: boolean): Resource {
  const { routesOptions, registration } = context
  const { catalog, writers } = registration
  const { model } = entity
  const options = getOwn(routesOptions.resources, model.name) ?? {}
  const embed = options.embed ?? []
  const place = placeOf(model)
  assertPageable(entity)
  assertKnown(`${place}, option "embed"`, 'association', embed, Object.keys(model.associations))
  const relations = new Map<string, Relation>()
  const relationTo = (alias: string): Relation => cached(relations, alias, () => relationOf(context, entity, alias))
  const resource: Resource = {
    entity,
    hasSchema: catalog.has(model),
    writers,
    options,
    limits: limitsOf(place, options, routesOptions),
    scope: once(() => scopeOf(given)),
    keys: keysOf(entity),
    pathKeys: keysOf(entity),
    visible: new Map(),
    queryable: once(() => queryableAttributes(resource)),
    search: [],
    // Made on first use, as relations may lead back to this resource.
    relations: once(() => byJsonName(embed.map(relationTo))),
    relationTo,
    listed: (other) => getOwn(routesOptions.resources, other.name) && resourceOf(context, other),
    cursorSecret: routesOptions.cursorSecret,
    apiName: routesOptions.name,
    warn: catalog.warn
  }
  const isDeclared = options.filterable !== undefined && options.sortable !== undefined
  if (!isDeclared) resource.inference = context.infer(resource)
  resource.visible = visibleAttributes(resource)
  resource.version = [...resource.visible.values()].find(({ name }) => name === versionOf(model))
  assertAttributes(entity, 'set', declaredSet(resource))
  if (options.key !== undefined) resource.pathKeys = [pathKeyOf(resource, options.key, isOwnView)]
  if (options.search !== undefined) resource.search = searchAttributes(resource, isOwnView)
  return resource
}

/** A resource's own view comes first, then the one that the association chose. */
function resourceOf(context: Context, target: ModelClass, chosenView?: Entity): Resource {
  const model = baseModel(target)
  const given = isScoped(target) ? target : model
  const { view } = getOwn(context.routesOptions.resources, model.name) ?? {}
  const ownView = context.registration.catalog.entity(model, view, placeOf(model))
  const entity = view === undefined ? (chosenView ?? ownView) : ownView
  const byScope = cached(context.made, entity, () => new Map<ModelClass, Resource>())
  return cached(byScope, given, () => {
    const selected = given === model ? entity : asSelectedBy(entity, scopeOf(given))
    return newResource(context, selected, given, selected === ownView)
  })
}

/** The listed resources. A model that is only embedded becomes one with no routes, rules or embeds of its own. */
export function createResources(
  registrations: Registration[],
  routesOptions: SequelizeRoutesOptions,
  infer: Context['infer']
): Resource[] {
  const made = new Map<Entity, Map<ModelClass, Resource>>()
  return Object.keys(routesOptions.resources).map((name) => {
    const registration = registrationFor(name, registrations, routesOptions)
    const model = modelsOf(registration.catalog.sequelize)[name]
    return resourceOf({ routesOptions, registration, infer, made }, model)
  })
}
