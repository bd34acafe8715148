// Stops start-up where a model's response schema calls a value write-only that would still go out.
import type { FastifyInstance } from 'fastify'
import type { Linker } from '../compose/references.js'
import { InvalidOption } from '../errors.js'
import { type JsonSchema, marksWriteOnly, subschemasOf } from '../json-schema.js'
import type { Catalog } from '../model/catalog.js'
import { attributesOf, type Entity } from '../model/description.js'
import { propertySchema } from '../schema/variants.js'
import { withDescendants } from './internals.js'
import { linkerFor } from './mistakes.js'

/** A schema that the application has given for a property of responses. */
interface Given {
  place: string
  schema: JsonSchema
  /** Its value is plain data, where a getter's may be instances, which their own model filters. */
  isStored: boolean
}

function givenSchemasOf(entity: Entity): Given[] {
  const placeOf = (name: string): string => `Schema ${entity.id}, property "${name}"`
  const attributes = attributesOf(entity, 'read')
    .filter(({ schema, adjust, formatter }) => (schema ?? adjust ?? formatter?.schema) !== undefined)
    .map((attribute) => ({
      place: placeOf(attribute.name),
      schema: propertySchema(attribute, 'read'),
      isStored: !attribute.virtual && !attribute.hasGetter && attribute.formatter?.get === undefined
    }))
  const computed = entity.computed.flatMap(({ name, schema }) =>
    schema === undefined ? [] : [{ place: placeOf(name), schema, isStored: false }]
  )
  return [...attributes, ...computed]
}

const hasReference = (schema: JsonSchema): boolean =>
  typeof schema.$ref === 'string' || subschemasOf(schema).some(([inner]) => hasReference(inner))

function refuseOwnMark({ place, schema }: Given): void {
  if (!marksWriteOnly(schema)) return
  throw new InvalidOption(
    place,
    'its schema has a "writeOnly" that hides nothing there. To hide the whole attribute, list it in the option ' +
      '"writeOnly". To hide a part, mark that in the attribute\'s jsonSchema.schema'
  )
}

function refuseReferredMark({ place, schema, isStored }: Given, link: Linker): void {
  const links = link(schema, 'response')
  const hasWriteOnly = ({ attributes }: Entity): boolean => attributes.some(({ readable }) => !readable)
  const reachesMark = links.reached().some(({ writeOnly }) => writeOnly === true)
  if (!reachesMark && !(isStored && links.entities().some(hasWriteOnly))) return
  throw new InvalidOption(
    place,
    'its schema refers to one with a write-only value, which is not hidden through a $ref. ' +
      "Write that schema out in the attribute's jsonSchema.schema, or refer to one without the value"
  )
}

/** A shared schema may be added in any context that sees the models, and until the application is ready. */
export function refuseUnhiddenMarks(instance: FastifyInstance, catalog: Catalog): void {
  const entities = new Set([...catalog.entries().values()].map(({ entity }) => entity))
  const given = [...entities].flatMap(givenSchemasOf)
  given.forEach(refuseOwnMark)
  const referring = given.filter(({ schema }) => hasReference(schema))
  if (referring.length === 0) return
  for (const link of withDescendants(instance).map(linkerFor)) {
    for (const one of referring) refuseReferredMark(one, link)
  }
}
