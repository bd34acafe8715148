// Makes an operation's parameters valid in the document.
import { pickKeywords, type JsonSchema } from '../json-schema.js'
import { toDialect, type Dialect } from '../schema/dialects.js'
import { mapValues } from '../util.js'
import { unescapeName } from './marks.js'

/** Marks an object that stands for many query parameters, which Swagger 2.0 cannot say. It holds an example as JSON. */
export const FREE_FORM = 'x-free-form'
/** Marks a body that may be left out. @fastify/swagger requires every one. */
export const OPTIONAL_BODY = 'x-optional-body'
/** Marks a route that takes `If-Match`. A headers schema would reach the application's validator. */
export const IF_MATCH = 'x-if-match'

const SWAGGER_KEYWORDS = [
  'type',
  'format',
  'items',
  'default',
  'enum',
  'pattern',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'uniqueItems',
  'multipleOf',
  'collectionFormat'
]

/** Outside the body, Swagger 2.0 has no schemas: only simple types and lists of them. */
function asSimpleType({ allOf = [], example, ...given }: JsonSchema): JsonSchema {
  const schema = Object.assign({}, ...allOf, given, example !== undefined && { 'x-example': example })
  const simple = pickKeywords(schema, (keyword) => SWAGGER_KEYWORDS.includes(keyword) || keyword.startsWith('x-'))
  if (simple.type === undefined || simple.type === 'object') simple.type = 'string'
  if (simple.type === 'array') simple.items = asSimpleType(simple.items ?? {})
  return simple
}

function asSwaggerParameter(parameter: JsonSchema): JsonSchema {
  if (parameter.in === 'body') return parameter
  const simple = asSimpleType(toDialect(parameter, 'swagger-2.0'))
  const repeats = simple.type === 'array' && (parameter.in === 'query' || parameter.in === 'formData')
  return {
    ...pickKeywords(parameter, (key) => ['name', 'in', 'required', 'description'].includes(key)),
    ...(repeats && { collectionFormat: 'multi' }),
    ...simple
  }
}

/** A response's headers, which @fastify/swagger passes on as they were written. */
export function fitHeaders({ responses = {} }: JsonSchema): void {
  for (const response of Object.values<JsonSchema>(responses)) {
    response.headers &&= mapValues<JsonSchema, JsonSchema>(response.headers, (header) => ({
      ...asSimpleType(toDialect(header, 'swagger-2.0')),
      ...pickKeywords(header, (keyword) => keyword === 'description')
    }))
  }
}

const asString = (isSwagger: boolean): JsonSchema => (isSwagger ? { type: 'string' } : { schema: { type: 'string' } })

/** A model's schema may have more or fewer properties than the path has parameters. */
function fittedToPath(given: JsonSchema[], path: string, isSwagger: boolean): JsonSchema[] {
  const inPath = [...path.matchAll(/\{([^}]+)\}/g)].map(([, name]) => name)
  const kept = given.filter((parameter) => parameter.in !== 'path' || inPath.includes(parameter.name))
  const described = kept.filter((parameter) => parameter.in === 'path').map(({ name }) => name)
  const lacking = inPath.filter((name) => !described.includes(name))
  const added = lacking.map((name) => ({ name, in: 'path', required: true, ...asString(isSwagger) }))
  return [...kept, ...added]
}

function freeOptionalBody({ requestBody, parameters = [] }: JsonSchema): void {
  const body = requestBody ?? parameters.find((parameter: JsonSchema) => parameter.in === 'body')
  const holders: JsonSchema[] = requestBody ? Object.values(requestBody.content) : [body]
  for (const { schema } of holders.filter((holder) => holder?.schema?.[OPTIONAL_BODY])) {
    delete schema[OPTIONAL_BODY]
    body.required = false
  }
}

const isIfMatch = (parameter: JsonSchema): boolean =>
  parameter.in === 'header' && parameter.name.toLowerCase() === 'if-match'

function showIfMatch(operation: JsonSchema, isSwagger: boolean): void {
  const { parameters = [], [IF_MATCH]: isMarked } = operation
  delete operation[IF_MATCH]
  if (!isMarked || parameters.some(isIfMatch)) return
  const description = 'The `ETag` that was read. Where the row has changed since, the answer is 412.'
  const header = { name: 'If-Match', in: 'header', required: false, description, ...asString(isSwagger) }
  operation.parameters = [...parameters, header]
}

export function fitParameters(operation: JsonSchema, path: string, dialect: Dialect): void {
  freeOptionalBody(operation)
  const isSwagger = dialect === 'swagger-2.0'
  showIfMatch(operation, isSwagger)
  for (const parameter of operation.parameters ?? []) parameter.name &&= unescapeName(parameter.name)
  const parameters = fittedToPath(operation.parameters ?? [], path, isSwagger)
  for (const parameter of parameters.filter(({ schema }) => schema?.[FREE_FORM])) {
    const { [FREE_FORM]: example, ...schema } = parameter.schema
    // Without an example, a documentation UI makes up entries and sends them.
    Object.assign(parameter, { style: 'form', explode: true, schema: { ...schema, example: JSON.parse(example) } })
  }
  if (parameters.length === 0) {
    delete operation.parameters
  } else if (isSwagger) {
    operation.parameters = parameters.filter((parameter) => !parameter[FREE_FORM]).map(asSwaggerParameter)
  } else {
    operation.parameters = parameters
  }
}
