// The aliases in `links`, in bodies and in answers.
import type { JsonSchema } from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import { entitySchema, generatedSchema, withJoinRow } from '../../schema/entity-schemas.js'
import { isObject } from '../../util.js'
import { ValidationIssue } from '../../validate/check.js'
import { type Extra, rowRules, type RowRules } from '../../validate/row-rules.js'
import { type CheckOf, rowStep } from '../../validate/row-steps.js'
import type { Step } from '../../validate/run.js'
import { testStep } from '../../validate/steps.js'
import { COUNT } from '../query/counts.js'
import { comparedOrIssue } from '../query/values.js'
import { TRUNCATED } from '../read/present.js'
import { jsonNamesOf } from '../resources/attributes.js'
import { withoutSet } from '../resources/input.js'
import { isOfPair, linksOf, MAX_LINKS } from '../resources/links.js'
import type { ManyToMany, Resource } from '../resources/resource.js'
import { parameterType } from './parameter-schemas.js'
import { writtenRow } from './response-schemas.js'

/** The join row's own attributes. The link gives its keys, and one that exists already needs none of them. */
export function joinRowRules(relation: ManyToMany): RowRules {
  const { resource, shown } = relation.join
  const rules = rowRules(withoutSet(resource), 'create')
  const attributes = rules.attributes.filter((attribute) => shown && !isOfPair(relation, attribute))
  return { ...rules, attributes, nested: [], required: [] }
}

export function joinRowSchema(relation: ManyToMany): JsonSchema {
  const { attributes } = joinRowRules(relation)
  const { properties, additionalProperties } = entitySchema(relation.join.resource.entity, 'create')
  const required = jsonNamesOf(attributes.filter((attribute) => attribute.required))
  return {
    type: 'object',
    description: required.length > 0 ? `Required for a new link: ${required.join(', ')}.` : 'May be left out.',
    properties: Object.fromEntries(attributes.map(({ jsonName }) => [jsonName, properties[jsonName]])),
    ...(additionalProperties !== undefined && { additionalProperties })
  }
}

const NO_KEY = new ValidationIssue('invalid', 'must be a key')

const keyStep = ({ column }: Attribute): Step =>
  testStep((given) => {
    const value = typeof given === 'object' ? NO_KEY : comparedOrIssue(column, given)
    return value instanceof ValidationIssue ? value : undefined
  })

/** A key, or an object that holds one. Of that, only the join row is taken too. */
function itemStep(relation: ManyToMany, checkOf: CheckOf): Step {
  const { resource, join, through } = relation
  const { pathKeys, entity } = resource
  const keys = pathKeys.map((key): Extra => ({ ...key, many: false, isRequired: true, step: keyStep(key) }))
  const joinStep = rowStep(joinRowRules(relation), checkOf)
  const joinRow = { name: through.model.name, jsonName: join.jsonName, many: false, step: joinStep }
  const rules: RowRules = {
    ...rowRules(entity, 'params'),
    attributes: [],
    extras: [...keys, joinRow],
    required: pathKeys.map((key) => [key]),
    other: () => 'drop'
  }
  const asObject = rowStep(rules, checkOf)
  if (pathKeys.length > 1) return asObject
  return (holder, key, run) => (isObject(holder[key]) ? asObject : keys[0].step)(holder, key, run)
}

export function takingLinks(resource: Resource, rules: RowRules, checkOf: CheckOf): RowRules {
  const extras = linksOf(resource).map((relation): Extra => {
    return { name: relation.alias, jsonName: relation.jsonName, many: true, step: itemStep(relation, checkOf) }
  })
  // Both come back with a row that was read. The operation refuses the links that `_truncated` names.
  const forTruncated = extras.length > 0 ? 'keep' : 'drop'
  const other: RowRules['other'] = (name, value) => {
    if (name === TRUNCATED) return forTruncated
    return name === COUNT.jsonName ? 'drop' : rules.other(name, value)
  }
  return { ...rules, extras, other }
}

/** `where` ends the message, as in `cannot be set in a nested row`. */
export function refusingLinks(resource: Resource, rules: RowRules, where: string): RowRules {
  const { entity, options } = resource
  const names = (options.links ?? []).map((alias) => entity.jsonName(alias))
  const issue = new ValidationIssue('links', `cannot be set ${where}`)
  const other: RowRules['other'] = (name, value) => {
    if (name === TRUNCATED || name === COUNT.jsonName) return 'drop'
    return names.includes(name) ? issue.under(name) : rules.other(name, value)
  }
  return { ...rules, other }
}

function itemSchema(relation: ManyToMany): JsonSchema {
  const { pathKeys } = relation.resource
  const properties = Object.fromEntries(pathKeys.map((key) => [key.jsonName, parameterType(key)]))
  if (joinRowRules(relation).attributes.length > 0) properties[relation.join.jsonName] = joinRowSchema(relation)
  const object = { type: 'object', properties, required: jsonNamesOf(pathKeys) }
  return pathKeys.length > 1 ? object : { anyOf: [parameterType(pathKeys[0]), object] }
}

/** `[1]`, as a foreign key has. Swagger UI would make up `[0, { "id": 0 }]`, which names no row. */
export function keyListExamples(resource: Resource): JsonSchema {
  const [key, ...otherKeys] = resource.pathKeys
  const { examples } = generatedSchema(key, 'params')
  return examples === undefined || otherKeys.length > 0 ? {} : { examples: [examples.slice(0, 1)] }
}

function listsOf(resource: Resource, description: string, listOf: (relation: ManyToMany) => JsonSchema): JsonSchema {
  const lists = linksOf(resource).map((relation) => [
    relation.jsonName,
    { type: 'array', description, ...listOf(relation), maxItems: MAX_LINKS }
  ])
  return Object.fromEntries(lists)
}

export const linkProperties = (resource: Resource): JsonSchema =>
  listsOf(resource, 'All the rows to be linked. Leave it out to keep the links as they are.', (relation) => ({
    items: itemSchema(relation),
    ...keyListExamples(relation.resource)
  }))

function linkedRowSchema({ resource, join }: ManyToMany): JsonSchema {
  const row = writtenRow(resource)
  return join.shown ? withJoinRow(row, join.jsonName, writtenRow(join.resource)) : row
}

/** The answer to a write. */
export function withSentLinks(resource: Resource, row: JsonSchema): JsonSchema {
  if (linksOf(resource).length === 0) return row
  const properties = listsOf(resource, 'The linked rows, where the request has set them.', (relation) => ({
    items: linkedRowSchema(relation)
  }))
  return { allOf: [...(row.allOf ?? [row]), { type: 'object', properties }] }
}
