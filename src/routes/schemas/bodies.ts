// The request bodies of the routes: what the document shows, and the step that checks it.
import { isDeepStrictEqual } from 'node:util'
import { PREBUILT_STEP } from '../../compose/prebuilt.js'
import type { JsonSchema } from '../../json-schema.js'
import { type Attribute, type Entity, mapAttributes } from '../../model/description.js'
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
import { linksOf, MAX_LINKS } from '../resources/links.js'
import type { ManyToMany, Resource } from '../resources/resource.js'
import { isShownByCode, mayBeStored } from '../write/unchanged-values.js'
import { changeRules, newRowRules } from './dropped-rows.js'
import {
  joinRowRules,
  joinRowSchema,
  keyListExamples,
  linkProperties,
  refusingLinks,
  takingLinks
} from './link-schemas.js'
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

function withProperties(row: JsonSchema, properties: JsonSchema): JsonSchema {
  if (Object.keys(properties).length === 0) return row
  if ('$ref' in row) return { allOf: [row, { type: 'object', properties }] }
  return { ...row, properties: { ...row.properties, ...properties } }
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

const newRowStep = (input: Input, checkOf: CheckOf): Step =>
  rowStep(takingLinks(input.resource, newRowRules(input, rowRules(checkedEntity(input), 'create')), checkOf), checkOf)

const newRowWithLinks = (input: Input): JsonSchema =>
  withProperties(newRowSchema(input), linkProperties(input.resource))

/** It takes an array too. A client that is generated from the document would then not know which it gets back. */
export const createBody = (input: Input): JsonSchema => ({
  ...newRowWithLinks(input),
  [PREBUILT_STEP]: (checkOf: CheckOf): Step => deferring(oneOrBatch(newRowStep(input, checkOf)))
})

export const batchBody = (input: Input): JsonSchema => ({
  type: 'array',
  items: newRowWithLinks(input),
  minItems: 1,
  maxItems: MAX_BATCH,
  [PREBUILT_STEP]: (checkOf: CheckOf): Step => deferring(batchStep(newRowStep(input, checkOf)))
})

/** A filter may match no row, so a value for many rows does not wait to be compared with a stored one. */
function changeStep(resource: Resource, step: Step, { isForMany = false } = {}): Step {
  const joins = linksOf(resource).map(({ join }) => join.resource)
  const ownerOf = (attribute: Attribute): Resource =>
    joins.find(({ entity }) => entity.attributes.includes(attribute)) ?? resource
  return deferring(step, (attribute, sent, result) => {
    const owner = ownerOf(attribute)
    return isShownByCode(owner, attribute) || (!isForMany && mayBeStored(owner, attribute, sent, result))
  })
}

const VERSION_READ = 'The version that was read. Where the row has changed since, the answer is 409.'

/** One row may be sent with its links, and with the version that the client read. */
function oneRowBody(row: JsonSchema, rules: RowRules, resource: Resource): JsonSchema {
  const { version } = resource
  const attributes = [...rules.attributes, version ?? []].flat()
  const changing = changeRules(resource, { ...rules, attributes })
  const properties = {
    ...(version && { [version.jsonName]: { type: 'integer', description: VERSION_READ } }),
    ...linkProperties(resource)
  }
  return {
    ...withProperties(row, properties),
    [PREBUILT_STEP]: (checkOf: CheckOf): Step =>
      changeStep(resource, rowStep(takingLinks(resource, changing, checkOf), checkOf))
  }
}

function changeSchema(resource: Resource): JsonSchema {
  const entity = withoutSet(resource)
  const { title, ...inline } = entitySchema(entity, 'update')
  return entity === resource.entity ? referenceTo(idOf(entity, 'update')) : inline
}

export const updateBody = (resource: Resource): JsonSchema =>
  oneRowBody(changeSchema(resource), rowRules(withoutSet(resource), 'update'), resource)

/** Many rows have no one `version`, and no one list of links. */
export function updateManyBody(resource: Resource): JsonSchema {
  const changing = changeRules(resource, rowRules(withoutSet(resource), 'update'))
  const rules = refusingLinks(resource, changing, 'for many rows at once')
  return {
    ...changeSchema(resource),
    [PREBUILT_STEP]: (checkOf: CheckOf): Step => changeStep(resource, rowStep(rules, checkOf), { isForMany: true })
  }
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
  // As in a change, embedded rows that come back are no rows to create.
  const rules = { ...rowRules(entity, 'create'), other: rowRules(entity, 'update').other }
  return oneRowBody(row, rules, resource)
}

export function keysBody(resource: Resource): JsonSchema {
  const { pathKeys } = resource
  const properties = Object.fromEntries(pathKeys.map((key) => [key.jsonName, parameterType(key)]))
  const composite = { type: 'object', properties, required: jsonNamesOf(pathKeys) }
  return {
    type: 'array',
    description: 'The keys of all the rows to be linked.',
    items: pathKeys.length === 1 ? parameterType(pathKeys[0]) : composite,
    ...keyListExamples(resource),
    maxItems: MAX_LINKS,
    [PREBUILT_STEP]: (): Step => listStep(undefined, 0, MAX_LINKS, 'keys')
  }
}

export const linkBody = (relation: ManyToMany): JsonSchema => ({
  ...joinRowSchema(relation),
  [OPTIONAL_BODY]: true,
  [PREBUILT_STEP]: (checkOf: CheckOf): Step =>
    changeStep(relation.join.resource, nullOr(rowStep(joinRowRules(relation), checkOf)))
})
