// The request bodies of the routes: what the document shows, and the step that checks it.
import { OWN_STEP } from '../compose/own.js'
import type { Compilers } from '../fastify/compilers.js'
import type { JsonSchema } from '../json-schema.js'
import { idOf } from '../model/description.js'
import { entitySchema, referenceTo } from '../schema/variants.js'
import { Refusal } from '../validate/check.js'
import { rowRules, type RowRules, rowStep } from '../validate/rows.js'
import type { Step } from '../validate/run.js'
import { eachItem, nullOr } from '../validate/steps.js'
import { jsonNamesOf } from './resources/attributes.js'
import type { ManyToMany, Resource } from './resources/resource.js'

export const MAX_BATCH = 1000

const stepOf = ({ entity }: Resource, rules: RowRules, checkOf: Compilers['checkOf']): Step =>
  rowStep(rules, (attribute) => checkOf(attribute, entity.model.name))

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

function newRowSchema({ entity, options }: Resource): JsonSchema {
  const { required = [], ...optional } = entitySchema(entity, 'create')
  const serverMayFillRequired = options.set !== undefined && required.length > 0
  if (!serverMayFillRequired) return referenceTo(idOf(entity, 'create'))
  return { ...optional, description: `Required unless the server fills them in: ${required.join(', ')}.` }
}

export function createBody(resource: Resource): JsonSchema {
  const allRules = rowRules(resource.entity, 'create')
  // With `set`, only the handler knows what is missing.
  const rules = resource.options.set === undefined ? allRules : { ...allRules, required: [] }
  const row = newRowSchema(resource)
  return {
    oneOf: [row, { type: 'array', items: row, minItems: 1, maxItems: MAX_BATCH }],
    [OWN_STEP]: (checkOf: Compilers['checkOf']): Step => oneOrBatch(stepOf(resource, rules, checkOf))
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
    [OWN_STEP]: (checkOf: Compilers['checkOf']): Step =>
      nullOr(stepOf(resource, { ...rules, attributes, required: [] }, checkOf))
  }
}
