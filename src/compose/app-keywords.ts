// One schema beside or around a model → the keywords that the application's validator gets of it.
import {
  asSchema,
  isAnnotation,
  isDefinitions,
  isFormatLimit,
  SAME_VALUE,
  typesBesideNull,
  typesOf,
  type JsonSchema
} from '../json-schema.js'
import { itemColumn } from '../model/column-kinds.js'
import type { Attribute } from '../model/description.js'
import { requestForm } from '../schema/entity-schemas.js'
import { withoutUndefined } from '../util.js'
import { digitKeywords, digitTypeTest, holdsDigits } from '../validate/digit-keywords.js'
import type { Step } from '../validate/run.js'
import { allOf, testStep } from '../validate/steps.js'
import {
  alwaysOf,
  columnsOf,
  hasKeyword,
  listedNames,
  namesOfRow,
  nodesOf,
  requiredNames,
  rowsOf,
  standsBesideRow,
  withSchema,
  type Declared
} from './declared-names.js'
import type { Links } from './linker.js'

const SAY_NOTHING = ['$id', '$schema', 'default', 'errorMessage']

export const judgesValues = (keyword: string): boolean =>
  !isAnnotation(keyword) && !isDefinitions(keyword) && !SAY_NOTHING.includes(keyword)

export const judgesAnything = (schema: JsonSchema): boolean => Object.keys(schema).some(judgesValues)

/** Beside a model these see nothing that a conversion changes, and neither do the others on a list or an envelope. */
const COMBINING = ['$ref', 'allOf', 'anyOf', 'oneOf', 'nullable', 'discriminator']
const ENCLOSING = [...COMBINING, 'type', 'required', 'minItems', 'maxItems', 'minProperties', 'maxProperties']
export const HOLD_CHILDREN = [
  'properties',
  'patternProperties',
  'additionalProperties',
  'items',
  'prefixItems',
  'additionalItems'
]

export function seesModelValues(node: JsonSchema, declared: Declared): boolean {
  const isModelValue = rowsOf(declared).length + columnsOf(declared).length > 0
  const blind = isModelValue ? COMBINING : [...ENCLOSING, ...HOLD_CHILDREN]
  const keywords = Object.keys(node).filter(judgesValues)
  return keywords.some((keyword) => !blind.includes(keyword) && node[keyword] !== 'object')
}

/** `type: 'number'` would have Ajv turn a DECIMAL's text into a double, so that is judged here too. */
export function withoutDigitKeywords(schema: JsonSchema, declared: Declared): { rest: JsonSchema; judge?: Step } {
  const column = columnsOf(declared).find(holdsDigits)
  if (column === undefined) return { rest: schema }
  const { rest, test } = digitKeywords(column, schema)
  const { type, nullable, ...untyped } = rest
  const types = [...typesOf(rest), ...(nullable ? ['null'] : [])]
  const tests = [type === undefined ? undefined : digitTypeTest(types), test]
  return { rest: untyped, judge: allOf(tests.map((one) => one && testStep(one))) }
}

/** Where the model's schema stood beside them, `minimum` would have its type, and `formatMinimum` its format. */
export function hintsFor(schema: JsonSchema, attribute: Attribute): JsonSchema {
  const { column, hasSetter, schema: replaced, adjust } = attribute
  const keywords = Object.keys(schema).filter(judgesValues)
  if (keywords.every((keyword) => SAME_VALUE.includes(keyword))) return {}
  const form = requestForm(attribute)
  const format = keywords.some(isFormatLimit) ? form.format : undefined
  const isPlain = !hasSetter && replaced === undefined && adjust === undefined && schema.nullable === undefined
  const hasOneType = typesBesideNull(form).length === 1 && itemColumn(column).kind !== 'blob'
  return withoutUndefined({ type: isPlain && hasOneType ? form.type : undefined, format })
}

/**
 * Lists the names whose schemas the validator does not get. Without them, `additionalProperties`,
 * `unevaluatedProperties` and `removeAdditional: 'all'` would take an attribute for unknown, and a strict Ajv would
 * refuse to require one.
 */
export function withNamesListed(schema: JsonSchema, node: JsonSchema, declared: Declared, links: Links): JsonSchema {
  const isBesideRow = standsBesideRow(node, links)
  const { additionalProperties, ...open } = schema
  const isModelOption = isBesideRow && typeof additionalProperties === 'boolean'
  const result = isModelOption ? open : schema

  const speaksOfNames = ['properties', 'required', 'additionalProperties'].some((keyword) => keyword in result)
  // In a member of its own, `additionalProperties` means what it says of the names beside it.
  const isLiteral = !isBesideRow && additionalProperties !== undefined
  const names = node.unevaluatedProperties === undefined ? [] : namesInModelBranches(node, links)
  if (rowsOf(declared).length > 0 && speaksOfNames && !isLiteral) {
    // What only a branch lists is evaluated only where that branch is taken.
    const listing = hasKeyword(declared, 'unevaluatedProperties') ? alwaysOf(declared) : declared
    names.push(...rowsOf(declared).flatMap(namesOfRow), ...listedNames(listing), ...requiredNames(listing))
  }
  if (names.length === 0) return result
  const listed = Object.fromEntries(names.map((name) => [name, true]))
  return { ...result, properties: { ...listed, ...result.properties } }
}

/** Those of its models, and all that a schema lists which is judged apart for naming one. */
function namesInModelBranches(node: JsonSchema, links: Links): string[] {
  const declared = withSchema([], node, links)
  const apart = nodesOf(declared).filter((part) => part !== node && links.namesModel(part))
  const unions = nodesOf(declared).flatMap(({ anyOf = [], oneOf = [], then, else: otherwise }) => [
    anyOf,
    oneOf,
    [then, otherwise]
  ])
  const branches = unions.filter((union) => union.some(links.namesModel)).flat()
  const listed = [...apart, ...branches].flatMap((part) => listedNames(withSchema([], asSchema(part), links)))
  return [...rowsOf(declared).flatMap(namesOfRow), ...listed]
}
