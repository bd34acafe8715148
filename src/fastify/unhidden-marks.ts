// Tells where a model's response schema calls a value write-only that the plugin would not hide.
import { linksIfSound, type Linker } from '../compose/linker.js'
import { InvalidOption } from '../errors.js'
import { marksWriteOnly, someSchema, type JsonSchema } from '../json-schema.js'
import type { Entity } from '../model/description.js'
import { attributesOf } from '../model/variants.js'
import { propertySchema } from '../schema/entity-schemas.js'
import { FIND_HOOKS, hasHooks } from '../sequelize/hooks.js'
import type { Views } from '../serialize/views.js'
import { withDescendants } from './internals.js'
import { linkerFor, type Registration } from './registry.js'

/** A schema that the application has given for a property of responses. */
interface Given {
  entity: Entity
  name: string
  schema: JsonSchema
  /** Its value is plain data, where a getter's may be instances, which their own model filters. */
  isStored: boolean
  /** The application's own code may take the value out. */
  runsCode: boolean
}

function givenSchemasOf(entity: Entity): Given[] {
  const changesRows = entity.overridesToJson || hasHooks(entity.model, FIND_HOOKS)
  const attributes = attributesOf(entity, 'read')
    .filter(({ schema, adjust, formatter }) => (schema ?? adjust ?? formatter?.schema) !== undefined)
    .map((attribute) => {
      const isStored = !attribute.virtual && !attribute.hasGetter && attribute.formatter?.get === undefined
      const schema = propertySchema(attribute, 'read')
      return { entity, name: attribute.name, schema, isStored, runsCode: changesRows || !isStored }
    })
  const computed = entity.computed.flatMap(({ name, schema, get }) =>
    schema === undefined ? [] : [{ entity, name, schema, isStored: false, runsCode: changesRows || get !== undefined }]
  )
  return [...attributes, ...computed]
}

const hasReference = (schema: JsonSchema): boolean => someSchema(schema, ({ $ref }) => typeof $ref === 'string')

const DIRECT_MARK =
  'its schema has a "writeOnly" that hides nothing there. To hide the whole attribute, list it in the option ' +
  '"writeOnly". To hide a part, mark that in the attribute\'s jsonSchema.schema'

const REFERRED_MARK =
  'its schema refers to one with a write-only value, which is not hidden through a $ref. ' +
  "Write that schema out in the attribute's jsonSchema.schema, or refer to one without the value"

function refersToMark({ schema, isStored }: Given, link: Linker): boolean {
  const links = linksIfSound(link, schema, 'response')
  if (links === undefined) return false

  const namesModelsSecret = (node: JsonSchema): boolean => {
    const target = links.targetOf(node)
    if (target?.kind === 'attribute') return target.attribute.hideSecrets !== undefined
    return target?.kind === 'row' && target.entry.entity.attributes.some(({ readable }) => !readable)
  }
  const reachesMark = links.reached().some(({ writeOnly }) => writeOnly === true)
  return reachesMark || (isStored && links.reached().some(namesModelsSecret))
}

/** Call it once the application is ready, as any context may add a shared schema. `views` are those of its routes. */
export function refuseUnhiddenMarks({ instance, catalog }: Registration, views: Views[]): void {
  const given = catalog.entities().flatMap(givenSchemasOf)
  function report(one: Given, fault: string): void {
    const place = `Schema ${one.entity.id}, property "${one.name}"`
    const isSureToLeak = !one.runsCode && views.some(({ answersWith }) => answersWith(one.entity))
    if (isSureToLeak) throw new InvalidOption(place, fault)
    catalog.warn('FST_SEQ_UNHIDDEN_MARK', place, fault)
  }

  for (const one of given) if (marksWriteOnly(one.schema)) report(one, DIRECT_MARK)
  const referring = given.filter(({ schema }) => hasReference(schema) && !marksWriteOnly(schema))
  if (referring.length === 0) return
  for (const link of withDescendants(instance).map(linkerFor)) {
    for (const one of referring) if (refersToMark(one, link)) report(one, REFERRED_MARK)
  }
}
