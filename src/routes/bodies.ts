// The request bodies of the routes: what the document shows, and the step that checks it.
import { OWN_STEP } from '../compose/own.js'
import type { Compilers } from '../fastify/compilers.js'
import type { JsonSchema } from '../json-schema.js'
import { idOf } from '../model/description.js'
import { entitySchema, referenceTo } from '../schema/variants.js'
import { Refusal } from '../validate/check.js'
import { rowRules, type RowRules, rowStep, type Step } from '../validate/rows.js'
import { eachItem, nullOr } from '../validate/steps.js'
import type { Relation, Resource } from './resources.js'

export const MAX_BATCH = 1000

const stepOf = ({ entity }: Resource, rules: RowRules, checkOf: Compilers['checkOf']): Step =>
  rowStep(rules, (attribute) => checkOf(attribute, entity.model.name))

export function createBody(resource: Resource): JsonSchema {
  const { entity, options } = resource
  const rules = rowRules(entity, 'create')
  const { required = [], ...optional } = entitySchema(entity, 'create')
  const row =
    options.set === undefined || required.length === 0
      ? referenceTo(idOf(entity, 'create'))
      : { ...optional, description: `Required unless the server fills them in: ${required.join(', ')}.` }
  return {
    oneOf: [row, { type: 'array', items: row, minItems: 1, maxItems: MAX_BATCH }],
    [OWN_STEP]: (checkOf: Compilers['checkOf']): Step => {
      const one = stepOf(resource, options.set === undefined ? rules : { ...rules, required: [] }, checkOf)
      const each = eachItem(one)!
      return (holder, key, run) => {
        const body = holder[key]
        if (!Array.isArray(body)) return one(holder, key, run)
        return body.length === 0 || body.length > MAX_BATCH
          ? [new Refusal(body.length === 0 ? 'minItems' : 'maxItems', `must have 1 to ${MAX_BATCH} rows`)]
          : each(holder, key, run)
      }
    }
  }
}

/** The join row's own attributes. The path gives its keys, and a link that exists already needs none of them. */
export function linkBody({ join, through }: Relation): JsonSchema {
  const { resource, shown } = join!
  const given = [through!.sourceKey, through!.targetKey, ...Object.keys(through!.scope ?? {})]
  const rules = rowRules(resource.entity, 'create')
  const attributes = rules.attributes.filter(({ name }) => shown && !given.includes(name))
  const { properties, additionalProperties } = entitySchema(resource.entity, 'create')
  const required = attributes.filter((attribute) => attribute.required).map(({ jsonName }) => jsonName)
  return {
    type: 'object',
    description: required.length > 0 ? `Required for a new link: ${required.join(', ')}.` : 'May be left out.',
    properties: Object.fromEntries(attributes.map(({ jsonName }) => [jsonName, properties[jsonName]])),
    ...(additionalProperties !== undefined && { additionalProperties }),
    [OWN_STEP]: (checkOf: Compilers['checkOf']): Step =>
      nullOr(stepOf(resource, { ...rules, attributes, required: [] }, checkOf))
  }
}
