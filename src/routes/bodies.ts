// The request bodies of the routes: what the document shows, and the step that checks it.
import { isDeepStrictEqual } from 'node:util'
import { OWN_STEP } from '../compose/own.js'
import type { JsonSchema } from '../json-schema.js'
import { idOf, requirementsOf } from '../model/description.js'
import { entitySchema, referenceTo } from '../schema/variants.js'
import { Refusal } from '../validate/check.js'
import { rowRules } from '../validate/row-rules.js'
import { type CheckOf, rowStep } from '../validate/rows.js'
import type { Step } from '../validate/run.js'
import { eachItem, nullOr } from '../validate/steps.js'
import { jsonNamesOf } from './resources/attributes.js'
import { checkedEntity, inputOf, serverMayFill } from './resources/input.js'
import type { ManyToMany, Resource } from './resources/resource.js'

export const MAX_BATCH = 1000

function oneOrBatch(one: Step): Step {
  const each = eachItem(one)!
  const sizeRule = `must have 1 to ${MAX_BATCH} rows`
  return (holder, key, run) => {
    const body = holder[key]
    if (!Array.isArray(body)) return one(holder, key, run)
    if (body.length === 0) return [new Refusal('minItems', sizeRule)]
    if (body.length > MAX_BATCH) return [new Refusal('maxItems', sizeRule)]
    return each(holder, key, run)
  }
}

function newRowSchema(resource: Resource): JsonSchema {
  const { entity } = resource
  const schema = entitySchema(checkedEntity(inputOf(resource)), 'create')
  if (isDeepStrictEqual(schema, entitySchema(entity, 'create'))) return referenceTo(idOf(entity, 'create'))
  const required = requirementsOf(entity, 'create').map((choice) => jsonNamesOf(choice).join(' or '))
  const isOpen = serverMayFill(resource) && required.length > 0
  return isOpen
    ? { ...schema, description: `Required unless the server fills them in: ${required.join(', ')}.` }
    : schema
}

export function createBody(resource: Resource): JsonSchema {
  const rules = rowRules(checkedEntity(inputOf(resource)), 'create')
  const row = newRowSchema(resource)
  return {
    oneOf: [row, { type: 'array', items: row, minItems: 1, maxItems: MAX_BATCH }],
    [OWN_STEP]: (checkOf: CheckOf): Step => oneOrBatch(rowStep(rules, checkOf))
  }
}

/** A versioned row may be sent with the version that the client read. */
export function updateBody({ entity, version }: Resource): JsonSchema {
  const row = referenceTo(idOf(entity, 'update'))
  if (version === undefined) return row
  const description = 'The version that was read. Where the row has changed since, the answer is 409.'
  const rules = rowRules(entity, 'update')
  return {
    allOf: [row, { type: 'object', properties: { [version.jsonName]: { type: 'integer', description } } }],
    [OWN_STEP]: (checkOf: CheckOf): Step => rowStep({ ...rules, attributes: [...rules.attributes, version] }, checkOf)
  }
}

/** The join row's own attributes. The path gives its keys, and a link that exists already needs none of them. */
export function linkBody({ join, through }: ManyToMany): JsonSchema {
  const { resource, shown } = join
  const given = [through.sourceKey, through.targetKey, ...Object.keys(through.scope ?? {})]
  const rules = rowRules(resource.entity, 'create')
  const attributes = rules.attributes.filter(({ name }) => shown && !given.includes(name))
  const { properties, additionalProperties } = entitySchema(resource.entity, 'create')
  const required = jsonNamesOf(attributes.filter((attribute) => attribute.required))
  return {
    type: 'object',
    description: required.length > 0 ? `Required for a new link: ${required.join(', ')}.` : 'May be left out.',
    properties: Object.fromEntries(attributes.map(({ jsonName }) => [jsonName, properties[jsonName]])),
    ...(additionalProperties !== undefined && { additionalProperties }),
    [OWN_STEP]: (checkOf: CheckOf): Step => nullOr(rowStep({ ...rules, attributes, nested: [], required: [] }, checkOf))
  }
}
