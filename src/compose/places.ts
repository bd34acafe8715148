// Keeps the application's validator from changing what an attribute's value is.
import { follow, isDefinitions, pointerKeys, subschemasOf, type JsonSchema } from '../json-schema.js'
import { itemColumn, type Column } from '../model/column-kinds.js'
import { attributesOf } from '../model/variants.js'
import { isObject } from '../util.js'
import { inBase64 } from '../validate/attribute-checks.js'
import { holdsDigits, speaksOfNumbers } from '../validate/digit-keywords.js'
import { contentsOfField, isUpload, withPlainText } from '../validate/multipart.js'
import { asNumber } from '../validate/numbers.js'
import { remember, replaceNow, type Step, type Place } from '../validate/run.js'
import { listedNames, type Declared } from './declared-names.js'
import { usesData } from './redaction.js'

type Kind = Pick<Place, 'isSure' | 'show'>

/** In what form the application's validator sees the values that are text or bytes to a handler. */
export interface Forms {
  digitsAsNumbers: boolean
  filesAsBase64: boolean
}

/** Under these, Ajv keeps a subschema to itself, so our exact tests of digits cannot take its keywords out. */
const KEPT_BY_AJV = [
  'discriminator',
  'unevaluatedProperties',
  'dependencies',
  'dependentSchemas',
  'patternProperties',
  'contains'
]

export function formsFor(nodes: JsonSchema[]): Forms {
  const isKeptByAjv = (node: JsonSchema): boolean => KEPT_BY_AJV.some((keyword) => keyword in node)
  return {
    digitsAsNumbers: nodes.some(usesData) || (nodes.some(isKeptByAjv) && nodes.some(speaksOfNumbers)),
    // @fastify/multipart's keyword wants the file itself.
    filesAsBase64: !nodes.some((node) => 'isFile' in node)
  }
}

const asNumbers = (value: unknown): unknown => (Array.isArray(value) ? value.map(asNumbers) : asNumber(value, 'text'))

const fileAsBase64 = (value: unknown): unknown =>
  [value].flat().some(isUpload) ? inBase64(contentsOfField(value)) : value

function kindOf(column: Column, isAlways: boolean, forms: Forms): Kind {
  const item = itemColumn(column)
  if (holdsDigits(item) && forms.digitsAsNumbers) return { isSure: true, show: asNumbers }
  if (item.kind === 'blob' && forms.filesAsBase64) return { isSure: true, show: fileAsBase64 }
  // No model converts what is inside JSON, so there the validator's coercion stands.
  return { isSure: isAlways && item.kind !== 'json' && item.kind !== 'any' }
}

/** Notes where the value, or else its attributes, are. */
export function notingPlaces(declared: Declared, forms: Forms): Step | undefined {
  const listed = listedNames(declared)
  const whole = declared.flatMap(({ column, group }) => (column ? kindOf(column, !group, forms) : []))
  const named = declared.flatMap(({ row, group }) => {
    const attributes = row === undefined ? [] : attributesOf(row.entity, row.variant)
    const formsOf = (name: string): Forms => ({ ...forms, filesAsBase64: forms.filesAsBase64 && listed.includes(name) })
    return attributes.map(({ jsonName, column }) => [jsonName, kindOf(column, !group, formsOf(jsonName))] as const)
  })
  if (whole.length + named.length === 0) return undefined

  return (holder, key, run) => {
    const value = holder[key]
    for (const { isSure, show } of whole) run.places!.push({ holder, key, isSure, show })
    if (!isObject(value)) return undefined
    for (const [name, { isSure, show }] of named) {
      // The model of a branch has not unwrapped its fields yet.
      if (run.source === 'form') replaceNow(value, name, withPlainText(value[name]), run)
      if (value[name] !== undefined) run.places!.push({ holder: value, key: name, isSure, show })
    }
    return undefined
  }
}

/** Puts back what was coerced. Gives whether the verdict rested on a value that nobody sent. */
function takeBack({ holder, key, isSure }: Place, shown: unknown): boolean {
  const now = holder[key]
  if (now === shown || now === undefined) return false
  const involvesNull = now === null || shown === null
  const involvesList = isSure && Array.isArray(now) !== Array.isArray(shown)
  const isCoerced = isSure && typeof now !== typeof shown
  if (involvesNull || involvesList || isCoerced) holder[key] = shown
  return involvesNull || involvesList
}

/** How many levels into a value a detached schema reaches. */
function reachOf(root: JsonSchema): number {
  const reaches = new Map<JsonSchema, number>()
  function reach(node: JsonSchema): number {
    if (reaches.has(node)) return reaches.get(node)!
    // Until it is known, which it is not for a schema that leads to itself.
    reaches.set(node, Infinity)
    const target = node.$ref === undefined ? {} : follow(root, pointerKeys(node.$ref.slice(1)))
    if (!isObject(target)) return Infinity
    const inner = subschemasOf(node).filter(([, keyword]) => !isDefinitions(keyword))
    const depths = inner.map(([subschema]) => 1 + reach(subschema))
    reaches.set(node, Math.max(node.$ref === undefined ? 1 : reach(target), ...depths))
    return reaches.get(node)!
  }
  return reach(root)
}

/**
 * Ajv coerces what it judges, and turns null into 0, '' or false and back, which would store what nobody sent. An
 * attribute's value is put back, and where the verdict depended on that, `exactly` has the last word.
 */
export function keepingAttributes(step: Step, exactly: Step, schema: JsonSchema): Step {
  const reach = reachOf(schema)
  return (holder, key, run) => {
    const { places = [], undo } = run
    if (undo !== undefined) remember(holder, key, undo, reach)
    const given = places.map((place) => place.holder[place.key])
    const shown = places.map(({ show }, index) => (show ? show(given[index]) : given[index]))
    const swapped = [...places.keys()].filter((index) => shown[index] !== given[index])
    for (const index of swapped) places[index].holder[places[index].key] = shown[index]

    const issues = step(holder, key, run)
    const misled = places.filter((place, index) => takeBack(place, shown[index]))
    const verdict = misled.length > 0 ? exactly(holder, key, run) : issues
    for (const index of swapped) places[index].holder[places[index].key] = given[index]
    return verdict
  }
}
