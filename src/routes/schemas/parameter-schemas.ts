// What the OpenAPI document shows of the routes' parameters.
import { PREBUILT_STEP } from '../../compose/prebuilt.js'
import type { JsonSchema } from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import { FREE_FORM } from '../../openapi/parameters.js'
import { typeSchema } from '../../schema/type-schemas.js'
import { cached, getOwn, withoutUndefined } from '../../util.js'
import { wrapperName } from '../query/conditions.js'
import { countedIn } from '../query/counts.js'
import { listedPaths } from '../query/declared-queries.js'
import { withJoinRowAlias } from '../query/join-rows.js'
import { hasKeys } from '../query/json-keys.js'
import { LIST_OPTIONS, MAX_OFFSET, offersDeleted, offersPage } from '../query/list.js'
import { filterOperatorsOf, isSortable } from '../query/operators.js'
import { MAX_DEPTH } from '../query/relations.js'
import { comparable } from '../query/values.js'
import { fieldNames, jsonNamesOf, offered } from '../resources/attributes.js'
import type { KeyParameter } from '../resources/paths.js'
import { embedLimitOf, offersFields, type Relation, type Resource } from '../resources/resource.js'

/** The handler reads these itself, after `authorize`. */
const shownOnly = (properties: JsonSchema, required?: string[]): JsonSchema => ({
  type: 'object',
  properties: withoutUndefined(properties),
  ...(required && { required }),
  [PREBUILT_STEP]: () => () => undefined
})

const quoted = (names: Iterable<string>): string => [...names].map((name) => `\`${name}\``).join(', ')

/** A path or a query string holds only text, so one type is enough to show. */
export function parameterType({ column }: Attribute): JsonSchema {
  const { type, format, enum: values } = typeSchema(comparable(column), 'response')
  return withoutUndefined({
    type: ['integer', 'number', 'boolean'].includes(type) ? type : 'string',
    format,
    enum: values
  })
}

export const paramsSchema = (parameters: KeyParameter[]): JsonSchema =>
  shownOnly(
    Object.fromEntries(parameters.map(({ name, attribute }) => [name, parameterType(attribute)])),
    parameters.map(({ name }) => name)
  )

function embedParameter(resource: Resource): JsonSchema | undefined {
  const relations = resource.relations()
  if (relations.size === 0) return undefined
  const choices = `Associations to embed, separated by commas: ${quoted(relations.keys())}.`
  return { type: 'string', description: `${choices} Dots go deeper, to ${MAX_DEPTH} levels.` }
}

const SORT = 'Attributes, separated by commas. A leading `-` sorts in descending order.'

const countsHint = (resource: Resource): string =>
  countedIn(resource).length > 0 ? " A list's alias and `._count` give the number of its rows." : ''

function rowParameters(resource: Resource): JsonSchema {
  const own = `Properties to send, separated by commas: ${quoted(fieldNames(resource))}.${countsHint(resource)}`
  const embedded = resource.relations().size > 0 ? ' Those of an embed follow its alias and a dot.' : ''
  const fields = offersFields(resource) ? { type: 'string', description: own + embedded } : undefined
  return { fields, embed: embedParameter(resource) }
}

export function rowQuerySchema(resource: Resource): JsonSchema {
  const lists = [...resource.relations().values()].filter(({ many }) => many)
  const shapes = lists.flatMap((relation) => [
    [`${relation.jsonName}.sort`, { type: 'string', description: SORT }],
    [`${relation.jsonName}.limit`, { type: 'integer', minimum: 1, maximum: embedLimitOf(resource, relation) }]
  ])
  return shownOnly({ ...rowParameters(resource), ...Object.fromEntries(shapes) })
}

function searchParameter({ search }: Resource): JsonSchema | undefined {
  if (search.length === 0) return undefined
  return { type: 'string', description: `Searches ${quoted(jsonNamesOf(search))}, ignoring case.` }
}

function describeFilters(resource: Resource, hasEmbeds: boolean): string {
  const attributes = offered(resource, 'filterable')
  const byOperators = new Map<string, string[]>()
  for (const attribute of attributes) {
    const operators = filterOperatorsOf(attribute).join(' ')
    cached(byOperators, operators, () => []).push(attribute.jsonName)
  }
  const lines = [...byOperators].map(([operators, names]) => `${quoted(names)}: ${operators}`)
  const withKeys = jsonNamesOf(attributes.filter(hasKeys))
  const relations = [...resource.relations().values()]
  const lists = jsonNamesOf(relations.filter(({ many }) => many && hasEmbeds))
  if (withKeys.length > 0) lines.push(`${quoted(withKeys)}, a dot and a key: a value inside, as text`)
  const paths = resource.options.filterable === undefined ? jsonNamesOf(relations) : listedPaths(resource, 'filterable')
  const rest = resource.options.filterable === undefined ? ', a dot and a filter' : ''
  if (paths.length > 0) lines.push(`${quoted(paths)}${rest}: on those rows`)
  const countsAny = resource.options.filterable === undefined && relations.some(({ many }) => many)
  if (countsAny) lines.push('the alias of a list and `._count`: the number of its rows, with the operators of a number')
  if (lists.length > 0) lines.push(`${quoted(lists)} with \`.sort\` or \`.limit\`: shapes that embed`)
  lines.push('`or.0.` or `or.1.` before a filter: a row must meet all the filters of one such group')
  const list = lines.map((line) => `- ${line}`).join('\n')
  return `Each entry is a query parameter of its own, in the form \`attribute.operator=value\`.\n\n${list}`
}

/** An attribute that is named like an option needs its operator spelt out. */
const equalityName = ({ jsonName }: Attribute): string =>
  LIST_OPTIONS.includes(jsonName) ? `${jsonName}.eq` : jsonName

const ANY_PARAMETERS = {
  type: 'object',
  additionalProperties: { anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }] }
}

/** One object for all the operators: a parameter for each attribute and operator would run to hundreds. */
function filterParameters(resource: Resource, isForReading: boolean): JsonSchema {
  const attributes = offered(resource, 'filterable')
  const equalities = attributes
    .filter(isSortable)
    .map((attribute) => [equalityName(attribute), parameterType(attribute)])
  // Tried as it stands, the example reads every row, and changes none.
  const neverNull = attributes.find(({ nullable }) => !nullable)
  const example = neverNull && { [`${neverNull.jsonName}.isNull`]: !isForReading }
  const filters = {
    ...ANY_PARAMETERS,
    description: describeFilters(resource, isForReading),
    [FREE_FORM]: JSON.stringify(example ?? {})
  }
  return { [wrapperName(resource)]: filters, ...Object.fromEntries(equalities) }
}

function sortParameter(resource: Resource): JsonSchema | undefined {
  if (resource.options.sortable === undefined) {
    const hasOwners = [...resource.relations().values()].some(({ many }) => !many)
    return {
      type: 'string',
      description: SORT + (hasOwners ? ' Dots go through to-one associations.' : '') + countsHint(resource)
    }
  }
  const names = [...jsonNamesOf(offered(resource, 'sortable')), ...listedPaths(resource, 'sortable')]
  return names.length === 0 ? undefined : { type: 'string', description: `${SORT} Choose from ${quoted(names)}.` }
}

export function listQuerySchema(resource: Resource, via?: Relation): JsonSchema {
  const queried = withJoinRowAlias(resource, via)
  return shownOnly({
    q: searchParameter(resource),
    sort: sortParameter(queried),
    ...rowParameters(resource),
    limit: { type: 'integer', minimum: 1, maximum: resource.limits.maxLimit, default: resource.limits.defaultLimit },
    cursor: { type: 'string', description: '`next` or `previous` from a page, or the word `last`.' },
    offset: { type: 'integer', minimum: 0, maximum: MAX_OFFSET, description: 'Rows to skip, in place of a cursor.' },
    ...(offersPage(resource) && { page: { type: 'integer', minimum: 1, description: 'In place of a cursor.' } }),
    count: { type: 'boolean', description: 'Also send `total`.' },
    ...(offersDeleted(resource) && { deleted: { type: 'boolean', description: 'Only the deleted rows.' } }),
    ...filterParameters(queried, true)
  })
}

export const bulkQuerySchema = (resource: Resource): JsonSchema =>
  shownOnly({ q: searchParameter(resource), ...filterParameters(resource, false) })

/** 200 models that refer to `User` give 200 routes like `/notes/:id/owner`, which must not each list 200 aliases. */
const MOST_REPEATED_ALIASES = 12

const BRIEF_DESCRIPTIONS: Record<string, string> = {
  fields: 'Properties to send, separated by commas. Those of an embed follow its alias and a dot.',
  embed: `Associations in the response's schema, separated by commas. Dots go deeper, to ${MAX_DEPTH} levels.`,
  sort: SORT
}

/** The same parameters with no list of names. Those that come with an alias go into the one free-form object. */
function withoutAliases(resource: Resource, { properties }: JsonSchema, isList: boolean): JsonSchema {
  const relations = [...resource.relations().values()]
  const owners = relations.filter(({ unbounded }) => !unbounded)
  const ofAliases = new Set([
    ...relations.flatMap(({ jsonName }) => [`${jsonName}.sort`, `${jsonName}.limit`]),
    ...owners.map(({ sourceKey }) => resource.entity.jsonName(sourceKey))
  ])
  const kept = Object.entries<JsonSchema>(properties).filter(([name]) => !ofAliases.has(name))
  const brief = kept.map(([name, schema]) => {
    const description = getOwn(BRIEF_DESCRIPTIONS, name)
    return [name, description === undefined ? schema : { ...schema, description }]
  })
  const forms = `${isList ? '`attribute.operator=value`, ' : ''}\`alias.sort\` or \`alias.limit\``
  const description = `Each entry is a query parameter of its own: ${forms}.`
  return shownOnly({
    ...Object.fromEntries(brief),
    [wrapperName(resource)]: { ...ANY_PARAMETERS, description, [FREE_FORM]: '{}' }
  })
}

/** For the route that gives the rows of a relation. */
export function relationQuerySchema(relation: Relation): JsonSchema {
  const { resource, many } = relation
  const schema = many ? listQuerySchema(resource, relation) : rowQuerySchema(resource)
  return resource.relations().size > MOST_REPEATED_ALIASES ? withoutAliases(resource, schema, many) : schema
}
