// The options of the routes → resources.
import { assertKnown, ConflictingOptions, InvalidOption, UnsupportedSetup } from '../../errors.js'
import type { Registration } from '../../fastify/registry.js'
import { type Entity, keysOf, type ModelClass } from '../../model/description.js'
import { defaultIncludes, joiningOf, singularOf, targetScopeOf } from '../../model/relations.js'
import { cached, once, own } from '../../util.js'
import { searchAttributes, visibleAttributes } from './attributes.js'
import { limitsOf, type ResourceOptions, type SequelizeRoutesOptions } from './options.js'
import { placeOf, type Relation, type Resource } from './resource.js'

interface Context {
  routesOptions: SequelizeRoutesOptions
  registration: Registration
  /** One resource to an entity, however it is reached. */
  made: Map<Entity, Resource>
}

function modelNamesOf({ catalog }: Registration): string[] {
  const models = Object.values(catalog.sequelize.models).filter(catalog.has)
  return models.map((model) => model.name)
}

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
  if (defaultIncludes(entity.model).filtersByMany) {
    throw new InvalidOption(
      place,
      'its default scope filters by a to-many include, which cannot be paged. Move that condition to a "where"'
    )
  }
}

function relationOf(context: Context, source: Entity, alias: string): Relation {
  const { catalog } = context.registration
  const association = source.model.associations[alias]
  const joining = joiningOf(association)
  if (!catalog.has(joining.target)) {
    throw new ConflictingOptions(
      placeOf(source.model),
      `"embed" names "${alias}", whose model is switched off in "models". Remove one of them`
    )
  }
  const chosenView = source.associations.find((candidate) => candidate.alias === alias)?.target()
  const resource = resourceOf(context, joining.target, chosenView)
  const joinModel = joining.through?.model
  return {
    ...joining,
    jsonName: source.jsonName(alias),
    singular: singularOf(association),
    resource,
    targetScope: targetScopeOf(association),
    join: joinModel && {
      resource: resourceOf(context, joinModel),
      jsonName: resource.entity.jsonName(joinModel.name),
      shown: catalog.has(joinModel)
    }
  }
}

function byJsonName(relations: Relation[]): Map<string, Relation> {
  return new Map(relations.map((relation) => [relation.jsonName, relation]))
}

function newResource(context: Context, entity: Entity, options: ResourceOptions, isOwnView: boolean): Resource {
  const { routesOptions, registration } = context
  const embed = options.embed ?? []
  const place = placeOf(entity.model)
  assertPageable(entity)
  assertKnown(`${place}, option "embed"`, 'association', embed, Object.keys(entity.model.associations))
  const visible = visibleAttributes(entity, registration)
  const relations = new Map<string, Relation>()
  const relationTo = (alias: string): Relation => cached(relations, alias, () => relationOf(context, entity, alias))
  return {
    entity,
    hasSchema: registration.catalog.has(entity.model),
    writers: registration.writers,
    options,
    limits: limitsOf(place, options, routesOptions),
    keys: keysOf(entity),
    visible,
    search: searchAttributes(entity, visible, options.search ?? [], isOwnView),
    // Made on first use, as relations may lead back to this resource.
    relations: once(() => byJsonName(embed.map(relationTo))),
    relationTo,
    listed: (other) => own(routesOptions.resources, other.name) && resourceOf(context, other),
    cursorSecret: routesOptions.cursorSecret
  }
}

/** A resource's own view comes first, then the one that the association chose. */
function resourceOf(context: Context, model: ModelClass, chosenView?: Entity): Resource {
  const options = own(context.routesOptions.resources, model.name) ?? {}
  const ownView = context.registration.catalog.entity(model, options.view, placeOf(model))
  const entity = options.view === undefined ? (chosenView ?? ownView) : ownView
  return cached(context.made, entity, () => newResource(context, entity, options, entity === ownView))
}

/** The listed resources. A model that is only embedded becomes one with no routes, rules or embeds of its own. */
export function createResources(registrations: Registration[], routesOptions: SequelizeRoutesOptions): Resource[] {
  const made = new Map<Entity, Resource>()
  return Object.keys(routesOptions.resources).map((name) => {
    const registration = registrationFor(name, registrations, routesOptions)
    const model = registration.catalog.sequelize.models[name]
    return resourceOf({ routesOptions, registration, made }, model)
  })
}
