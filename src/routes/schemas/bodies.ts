// The request bodies of the routes: what the document shows, and the step that checks it.
import { isDeepStrictEqual } from 'node:util'
import { PREBUILT_STEP } from '../../compose/prebuilt.js'
import type { JsonSchema } from '../../json-schema.js'
import { type Entity, mapAttributes } from '../../model/description.js'
import { idOf, requirementsOf } from '../../model/variants.js'
import { OPTIONAL_BODY } from '../../openapi/parameters.js'
import { entitySchema, referenceTo } from '../../schema/entity-schemas.js'
import { ValidationIssue, wrongType } from '../../validate/check.js'
import { deferring } from '../../validate/deferred.js'
import { rowRules, type RowRules } from '../../validate/row-rules.js'
import { type CheckOf, rowStep } from '../../validate/row-steps.js'
import type { Step } from '../../validate/run.js'
import { eachItem, nullOr } from '../../validate/steps.js'
import { jsonNamesOf } from '../resources/attributes.js'
import { checkedEntity, type Input, MAX_BATCH, serverMayFill, withoutSet } from '../resources/input.js'
import type { ManyToMany, Resource } from '../resources/resource.js'
import { MAX_LINKS } from '../write/link-sets.js'
import { isShownByCode, mayBeStored } from '../write/unchanged-values.js'
import { parameterType } from './parameter-schemas.js'

function listStep(each: Step | undefined, least: number, most: number, items: string): Step {
  const sizeRule = `must have ${least} to ${most} ${items}`
  return (holder, key, run) => {
    const body = holder[key]
    if (!Array.isArray(body)) return [wrongType('an array', 'array')]
    if (body.length < least) return [new ValidationIssue('minItems', sizeRule, '', { limit: least })]
    if (body.length > most) return [new ValidationIssue('maxItems', sizeRule, '', { limit: most })]
    return each?.(holder, key, run)
  }
}

const batchStep = (one: Step): Step => listStep(eachItem([], one), 1, MAX_BATCH, 'rows')

function oneOrBatch(one: Step): Step {
  const batch = batchStep(one)
  return (holder, key, run) => (Array.isArray(holder[key]) ? batch : one)(holder, key, run)
}

function newRowSchema(input: Input): JsonSchema {
  const { resource, entity } = input
  const schema = entitySchema(checkedEntity(input), 'create')
  if (isDeepStrictEqual(schema, entitySchema(resource.entity, 'create'))) return referenceTo(idOf(entity, 'create'))
  const required = requirementsOf(entity, 'create').map((choice) => jsonNamesOf(choice).join(' or '))
  const isOpen = serverMayFill(resource) && required.length > 0
  return isOpen
    ? { ...schema, description: `Required unless the server fills them in: ${required.join(', ')}.` }
    : schema
}

const newRowStep = (input: Input, checkOf: CheckOf): Step => rowStep(rowRules(checkedEntity(input), 'create'), checkOf)

/** It takes an array too. A client that is generated from the document would then not know which it gets back. */
export const createBody = (input: Input): JsonSchema => ({
  ...newRowSchema(input),
  [PREBUILT_STEP]: (checkOf: CheckOf): Step => deferring(oneOrBatch(newRowStep(input, checkOf)))
})

export const batchBody = (input: Input): JsonSchema => ({
  type: 'array',
  items: newRowSchema(input),
  minItems: 1,
  maxItems: MAX_BATCH,
  [PREBUILT_STEP]: (checkOf: CheckOf): Step => deferring(batchStep(newRowStep(input, checkOf)))
})

/** A filter may match no row, so a value for many rows does not wait to be compared with a stored one. */
const changeStep = (resource: Resource, step: Step, isForMany = false): Step =>
  deferring(
    step,
    (attribute, sent, result) =>
      isShownByCode(resource, attribute) || (!isForMany && mayBeStored(resource, attribute, sent, result))
  )

/** A versioned row may be sent with the version that the client read. */
function withVersion(row: JsonSchema, rules: RowRules, resource: Resource, isForMany = false): JsonSchema {
  const version = isForMany ? undefined : resource.version
  const attributes = [...rules.attributes, version ?? []].flat()
  const makeStep = (checkOf: CheckOf): Step =>
    changeStep(resource, rowStep({ ...rules, attributes }, checkOf), isForMany)
  if (version === undefined) return { ...row, [PREBUILT_STEP]: makeStep }
  const description = 'The version that was read. Where the row has changed since, the answer is 409.'
  return {
    allOf: [row, { type: 'object', properties: { [version.jsonName]: { type: 'integer', description } } }],
    [PREBUILT_STEP]: makeStep
  }
}

/** Many rows have no one `version`. */
export function updateBody(resource: Resource, { isForMany = false } = {}): JsonSchema {
  const entity = withoutSet(resource)
  const { title, ...inline } = entitySchema(entity, 'update')
  const row = entity === resource.entity ? referenceTo(idOf(entity, 'update')) : inline
  return withVersion(row, rowRules(entity, 'update'), resource, isForMany)
}

/** The path gives the key, and a row that exists keeps what cannot be read or changed. The handler knows if it does. */
function asReplaced(resource: Resource): Entity {
  const { entity, pathKeys, visible } = resource
  const replaced = mapAttributes(entity, (attribute) => {
    const { primaryKey, createOnly, jsonName, required, writable, mayRead } = attribute
    const isInPath = pathKeys.includes(attribute)
    const mayStay = isInPath || primaryKey || createOnly || !visible.has(jsonName) || mayRead !== undefined
    return { ...attribute, required: required && !mayStay, writable: writable && !(isInPath && primaryKey) }
  })
  return { ...withoutSet(resource, replaced), nested: [], requiresNothing: serverMayFill(resource) }
}

export function replaceBody(resource: Resource): JsonSchema {
  const entity = asReplaced(resource)
  const { title, ...row } = entitySchema(entity, 'create')
  // As in a change, embedded rows that come back are dropped with no warning.
  const rules = { ...rowRules(entity, 'create'), other: rowRules(entity, 'update').other }
  return withVersion(row, rules, resource)
}

export function keysBody({ pathKeys }: Resource): JsonSchema {
  const properties = Object.fromEntries(pathKeys.map((key) => [key.jsonName, parameterType(key)]))
  const composite = { type: 'object', properties, required: jsonNamesOf(pathKeys) }
  return {
    type: 'array',
    description: 'The keys of all the rows to be linked.',
    items: pathKeys.length === 1 ? parameterType(pathKeys[0]) : composite,
    maxItems: MAX_LINKS,
    [PREBUILT_STEP]: (): Step => listStep(undefined, 0, MAX_LINKS, 'keys')
  }
}

/** The join row's own attributes. The path gives its keys, and a link that exists already needs none of them. */
export function linkBody({ join, through }: ManyToMany): JsonSchema {
  const { resource, shown } = join
  const given = [through.sourceKey, through.targetKey, ...Object.keys(through.scope ?? {})]
  const rules = rowRules(withoutSet(resource), 'create')
  const attributes = rules.attributes.filter(({ name }) => shown && !given.includes(name))
  const { properties, additionalProperties } = entitySchema(resource.entity, 'create')
  const required = jsonNamesOf(attributes.filter((attribute) => attribute.required))
  return {
    type: 'object',
    description: required.length > 0 ? `Required for a new link: ${required.join(', ')}.` : 'May be left out.',
    properties: Object.fromEntries(attributes.map(({ jsonName }) => [jsonName, properties[jsonName]])),
    ...(additionalProperties !== undefined && { additionalProperties }),
    [OPTIONAL_BODY]: true,
    [PREBUILT_STEP]: (checkOf: CheckOf): Step =>
      changeStep(resource, nullOr(rowStep({ ...rules, attributes, nested: [], required: [] }, checkOf)))
  }
}
