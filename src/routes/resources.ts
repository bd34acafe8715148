// The options of the routes → resources: an entity with its access rules, and what clients may ask of it.
import type { WhereOptions } from 'sequelize'
import { assertKnown, ConflictingOptions, InvalidOption, UnsupportedSetup } from '../errors.js'
import type { Registration } from '../fastify/registry.js'
import { type Attribute, attributesOf, type Entity, keysOf, type ModelClass } from '../model/description.js'
import {
  defaultIncludes,
  type Joining,
  joiningOf,
  keptByToJson,
  singularOf,
  targetScopeOf
} from '../model/relations.js'
import type { Writers } from '../serialize/rows.js'
import { cached, once, own } from '../util.js'
import { type Limits, limitsOf, type ResourceOptions, type SequelizeRoutesOptions } from './options.js'
import { type Sql, sqlFor } from './sql.js'

export interface Resource {
  entity: Entity
  writers: Writers
  options: ResourceOptions
  limits: Required<Limits>
  sql: Sql
  keys: Attribute[]
  /** The attributes that clients may select, by JSON name. */
  visible: Map<string, Attribute>
  search: Attribute[]
  /** By JSON name. */
  relations: () => Map<string, Relation>
  /** The resource of another model, if that is listed. */
  listed(model: ModelClass): Resource | undefined
  cursorSecret?: string
}

export interface Relation extends Joining {
  jsonName: string
  singular: string
  resource: Resource
  /** What the association itself asks of the target. */
  where: WhereOptions
  join?: { resource: Resource; jsonName: string; shown: boolean }
}

export const attributeNamed = ({ entity }: Resource, name: string): Attribute =>
  entity.allAttributes.find((attribute) => attribute.name === name)!

function visibleAttributes(entity: Entity, { catalog }: Registration): Map<string, Attribute> {
  const kept = keptByToJson(entity.model, entity.allAttributes)
  if (kept === undefined) {
    catalog.warn('FST_SEQ_TO_JSON_UNKNOWN', entity.model.name)
  }
  return new Map(
    attributesOf(entity, 'read')
      .filter(({ name, primaryKey }) => kept?.includes(name) ?? primaryKey)
      .map((attribute) => [attribute.jsonName, attribute])
  )
}

/** A formatter may mask the stored value, which a filter or a sort would give away. */
export const isQueryable = ({ virtual, formatter }: Attribute): boolean => !virtual && formatter?.get === undefined

function searchAttributes(
  place: string,
  entity: Entity,
  visible: Map<string, Attribute>,
  names: readonly string[],
  strict: boolean
): Attribute[] {
  assertKnown(
    `${place}, option "search"`,
    'attribute',
    names,
    entity.allAttributes.map(({ name }) => name)
  )
  return names.flatMap((name) => {
    const attribute = [...visible.values()].find((candidate) => candidate.name === name && isQueryable(candidate))
    if (attribute === undefined && strict) {
      throw new ConflictingOptions(
        place,
        `"search" names "${name}", which is hidden, formatted or virtual. Remove it from "search"`
      )
    }
    if (attribute !== undefined && attribute.column.kind !== 'text' && attribute.column.kind !== 'enum') {
      throw new InvalidOption(place, `"search" names "${name}", which is not text`)
    }
    return attribute ?? []
  })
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
  const modelsOf = ({ catalog }: Registration): string[] =>
    Object.values(catalog.sequelize.models)
      .filter(catalog.has)
      .map((model) => model.name)
  assertKnown('Routes, option "resources"', 'model with schemas named', [name], candidates.flatMap(modelsOf))
  const owners = candidates.filter((candidate) => modelsOf(candidate).includes(name))
  if (new Set(owners.map(({ catalog }) => catalog.sequelize)).size > 1) {
    throw new InvalidOption(
      `Resource ${name}`,
      'two databases have such a model. Choose one with the "sequelize" option'
    )
  }
  return owners.at(-1)!
}

/** The listed resources. A model that is only embedded becomes one with no routes, rules or embeds of its own. */
export function createResources(registrations: Registration[], routesOptions: SequelizeRoutesOptions): Resource[] {
  const resources = new Map<Entity, Resource>()

  function relationOf(source: Resource, alias: string, registration: Registration): Relation {
    const { catalog } = registration
    const association = source.entity.model.associations[alias]
    const joining = joiningOf(association)
    if (!catalog.has(joining.target)) {
      throw new ConflictingOptions(
        `Resource ${source.entity.model.name}`,
        `"embed" names "${alias}", whose model is switched off in "models". Remove one of them`
      )
    }
    const resource = resourceOf(
      joining.target,
      registration,
      source.entity.associations.find((candidate) => candidate.alias === alias)?.target()
    )
    const through = joining.through?.model
    return {
      ...joining,
      jsonName: source.entity.jsonName(alias),
      singular: singularOf(association),
      resource,
      where: resource.sql.and(joining.scope, targetScopeOf(association)),
      join: through && {
        resource: resourceOf(through, registration),
        jsonName: resource.entity.jsonName(through.name),
        shown: catalog.has(through)
      }
    }
  }

  /** A resource's own view comes first, then the one that the association chose. */
  function resourceOf(model: ModelClass, registration: Registration, chosen?: Entity): Resource {
    const { catalog, writers } = registration
    const place = `Resource ${model.name}`
    const options = own(routesOptions.resources, model.name) ?? {}
    const ownEntity = catalog.entity(model, options.view, place)
    const entity = options.view === undefined ? (chosen ?? ownEntity) : ownEntity
    return cached(resources, entity, () => {
      const keys = keysOf(entity)
      if (keys.length === 0) {
        throw new InvalidOption(
          place,
          'the model has no primary key, so its rows cannot be addressed or paged. Give it one'
        )
      }
      if (defaultIncludes(model).filtersByMany) {
        throw new InvalidOption(
          place,
          'its default scope filters by a to-many include, which cannot be paged. Move that condition to a "where"'
        )
      }
      assertKnown(`${place}, option "embed"`, 'association', options.embed ?? [], Object.keys(model.associations))
      const visible = visibleAttributes(entity, registration)
      const resource: Resource = {
        entity,
        writers,
        options,
        limits: limitsOf(place, options, routesOptions),
        sql: sqlFor(model),
        keys,
        visible,
        search: searchAttributes(place, entity, visible, options.search ?? [], entity === ownEntity),
        relations: once(
          () =>
            new Map(
              (options.embed ?? [])
                .map((alias) => relationOf(resource, alias, registration))
                .map((relation) => [relation.jsonName, relation])
            )
        ),
        listed: (other) => own(routesOptions.resources, other.name) && resourceOf(other, registration),
        cursorSecret: routesOptions.cursorSecret
      }
      return resource
    })
  }

  return Object.keys(routesOptions.resources).map((name) => {
    const registration = registrationFor(name, registrations, routesOptions)
    return resourceOf(registration.catalog.sequelize.models[name], registration)
  })
}
