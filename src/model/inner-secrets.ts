// An attribute's own schema may mark properties inside its value as write-only. Responses lose those, and a change
// that lacks them keeps them.
import { type JsonSchema, mapSubschemas, marksWriteOnly, subschemasOf } from '../json-schema.js'
import { cached, isObject, mapValues, own } from '../util.js'
import { instanceBehind } from './copies.js'
import type { Attribute, Row } from './description.js'

/** The keywords whose schemas speak of the same value as the schema that holds them. */
const BRANCHES = ['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'dependencies', 'dependentSchemas']

/** The schema and its branches. What any of them hides is hidden. */
function withBranches(schema: unknown): JsonSchema[] {
  if (!isObject(schema)) return []
  const branches = subschemasOf(schema).filter(([, keyword]) => BRANCHES.includes(keyword))
  return [schema, ...branches.flatMap(([branch]) => withBranches(branch))]
}

const anyIsMarked = (schemas: JsonSchema[]): boolean => schemas.some(({ writeOnly }) => writeOnly === true)
const isSecret = (schema: unknown): boolean => anyIsMarked(withBranches(schema))

/** A pattern that only responses meet has never had to pass Ajv, which reads it in Unicode mode. */
function regExpOf(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    return new RegExp(pattern)
  }
}

function schemasOfProperty(schema: JsonSchema, key: string): unknown[] {
  const { properties, patternProperties = {}, additionalProperties, unevaluatedProperties } = schema
  const matching = Object.entries(patternProperties).filter(([pattern]) => regExpOf(pattern).test(key))
  const declared = [own(properties, key) ?? [], ...matching.map(([, inner]) => inner)].flat()
  return declared.length > 0 ? declared : [additionalProperties ?? unevaluatedProperties]
}

function schemasOfItem(schema: JsonSchema, index: number): unknown[] {
  const { prefixItems = [], items, additionalItems, unevaluatedItems, contains } = schema
  const [first, others] = Array.isArray(items) ? [items, additionalItems] : [prefixItems, items]
  return [first[index] ?? others ?? unevaluatedItems, contains]
}

const ofItem = (schemas: JsonSchema[], index: number): JsonSchema[] =>
  schemas.flatMap((schema) => schemasOfItem(schema, index)).flatMap(withBranches)

const itemShown = (item: unknown, schemas: JsonSchema[]): unknown =>
  anyIsMarked(schemas) ? null : withoutSecrets(item, schemas)

/** A secret before an item that is shown leaves a null, so that the item keeps its place. */
function itemsShown(list: unknown[], schemas: JsonSchema[]): unknown[] {
  const inner = list.map((_, index) => ofItem(schemas, index))
  const length = inner.findLastIndex((itemSchemas) => !anyIsMarked(itemSchemas)) + 1
  return list.slice(0, length).map((item, index) => itemShown(item, inner[index]))
}

const ofProperty = (schemas: JsonSchema[], key: string): JsonSchema[] =>
  schemas.flatMap((schema) => schemasOfProperty(schema, key)).flatMap(withBranches)

function propertiesShown(object: object, schemas: JsonSchema[]): object {
  const kept = Object.entries(object).flatMap(([key, held]) => {
    const inner = ofProperty(schemas, key)
    return anyIsMarked(inner) ? [] : [[key, withoutSecrets(held, inner)]]
  })
  return Object.fromEntries(kept)
}

function withoutSecrets(given: Row, schemas: JsonSchema[]): unknown {
  if (schemas.length === 0 || typeof given !== 'object' || given === null) return given
  // A copy of a row would no longer be known for one, and so show what its own model hides.
  if (given instanceof Date || ArrayBuffer.isView(given) || instanceBehind(given) !== undefined) return given
  const value = typeof given.toJSON === 'function' ? given.toJSON() : given
  if (Array.isArray(value)) return itemsShown(value, schemas)
  return isObject(value) ? propertiesShown(value, schemas) : value
}

const withKeysInOrder = (_key: string, value: unknown): unknown =>
  isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value

const tupleLengthOf = ({ prefixItems = [], items }: JsonSchema): number =>
  (Array.isArray(items) ? items : prefixItems).length

/** Equal for items that may stand for each other. No item of a tuple does, as another place may show its secret. */
function likenessesOf(items: unknown[], schemas: JsonSchema[]): string[] {
  const tupleLength = Math.max(...schemas.map(tupleLengthOf))
  return items.map((item, index) => `${Math.min(index, tupleLength)} ${JSON.stringify(item, withKeysInOrder)}`)
}

/** An item is the stored one that shows the same. Else, in a list as long as before, it is the one in its place. */
function placesOf(sent: unknown[], shown: unknown[], schemas: JsonSchema[]): Array<number | undefined> {
  const stored = likenessesOf(shown, schemas)
  const free = new Set(shown.keys())
  const places: Array<number | undefined> = sent.map(() => undefined)
  function claimEach(placeFor: (index: number) => number | undefined): void {
    for (const index of sent.keys()) {
      const place = places[index] === undefined ? placeFor(index) : undefined
      if (place !== undefined && free.delete(place)) places[index] = place
    }
  }

  // An item that brings a secret of its own may be a new one, so the others choose first.
  const sentAsShown = sent.map((item, index) => itemShown(item, ofItem(schemas, index)))
  for (const wanted of [likenessesOf(sent, schemas), likenessesOf(sentAsShown, schemas)]) {
    claimEach((index) => (wanted[index] === stored[index] ? index : undefined))
    const alike = new Map<string, number[]>()
    for (const place of [...free].reverse()) cached(alike, stored[place], () => []).push(place)
    claimEach((index) => alike.get(wanted[index])?.pop())
  }
  if (sent.length === shown.length) claimEach((index) => index)
  return places
}

function itemsKept(sent: unknown[], stored: unknown[], schemas: JsonSchema[]): unknown[] {
  const shown = itemsShown(stored, schemas)
  const items = placesOf(sent, shown, schemas).map((place, index) => {
    if (place === undefined) return sent[index]
    const inner = ofItem(schemas, index)
    const standsForSecret = sent[index] === null && anyIsMarked(inner)
    return standsForSecret ? stored[place] : withSecretsOf(stored[place], sent[index], inner)
  })
  return sent.length === shown.length ? [...items, ...stored.slice(shown.length)] : items
}

function withSecretsOf(stored: unknown, sent: unknown, schemas: JsonSchema[]): unknown {
  if (!schemas.some(marksWriteOnly) || anyIsMarked(schemas)) return sent
  if (Array.isArray(sent) && Array.isArray(stored)) return itemsKept(sent, stored, schemas)
  if (!isObject(sent) || !isObject(stored)) return sent

  const secrets = Object.entries(stored).filter(([key]) => anyIsMarked(ofProperty(schemas, key)))
  const given = mapValues(sent, (value, key) => withSecretsOf(own(stored, key), value, ofProperty(schemas, key)))
  return { ...Object.fromEntries(secrets), ...given }
}

/** A raw row holds JSON as text: on SQLite, and where a getter parses a text column. */
function parsedIfText(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value
  try {
    return JSON.parse(value)
  } catch {
    return value
  }
}

const secretNamesIn = (schema: JsonSchema): string[] =>
  withBranches(schema).flatMap(({ properties = {} }) =>
    Object.keys(properties).filter((name) => isSecret(properties[name]))
  )

/** The schema of what is left. A name that one branch hides is gone from all of them. */
function asShown(schema: JsonSchema, hidden = secretNamesIn(schema)): JsonSchema {
  const { properties, required, ...rest } = mapSubschemas(schema, (inner, keyword) => {
    if (BRANCHES.includes(keyword)) return asShown(inner, hidden)
    return isSecret(inner) ? { type: 'null' } : asShown(inner)
  })
  const isShown = (name: string): boolean => !hidden.includes(name)
  const shown = Object.entries(properties ?? {}).filter(([name]) => isShown(name))
  const stillRequired = required?.filter(isShown) ?? []
  return {
    ...rest,
    ...(properties !== undefined && { properties: Object.fromEntries(shown) }),
    ...(stillRequired.length > 0 && { required: stillRequired })
  }
}

/** Nothing, where its schema marks none. */
export function hidingOfInnerSecrets({
  name,
  jsonName,
  schema
}: Attribute): Pick<Attribute, 'formatter' | 'hideSecrets' | 'keepSecrets'> {
  if (schema === undefined || !marksWriteOnly(schema)) return {}
  const schemas = withBranches(schema)
  return {
    formatter: { name, jsonName, column: { kind: 'any' }, schema: asShown(schema) },
    hideSecrets: (value) => withoutSecrets(parsedIfText(value), schemas),
    keepSecrets: (sent, stored) => withSecretsOf(parsedIfText(stored), sent, schemas)
  }
}
