// The keys that a filter may follow into a JSON or HSTORE attribute.
import type { JsonSchema } from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import { getOwn } from '../../util.js'
import { badParameter } from './refusals.js'

const MAX_KEYS = 8

/** No database's path syntax gives any of these a meaning inside quotes. */
const KEY = /^[\p{L}\p{M}\p{N}_ :@#$+/-]{1,100}$/u

/** A getter, or the `properties` option, may keep any part of the value from responses. */
export const hasKeys = ({ column, hasGetter, adjust }: Attribute): boolean =>
  (column.kind === 'json' || column.kind === 'hstore') && !hasGetter && adjust === undefined

/** Responses hold only what an attribute's own schema declares, and the text of an object would hold the rest too. */
function isDeclared(schema: JsonSchema | undefined, [key, ...deeper]: string[]): boolean {
  if (schema === undefined || schema.writeOnly) return false
  if (key === undefined) return [schema.type ?? 'object'].flat().every((type) => type !== 'object' && type !== 'array')
  const isIndex = /^\d+$/.test(key) && schema.items !== undefined
  return isDeclared(isIndex ? schema.items : getOwn<JsonSchema>(schema.properties, key), deeper)
}

export function assertKeys(parameter: string, { column, schema }: Attribute, keys: string[]): void {
  const most = column.kind === 'hstore' ? 1 : MAX_KEYS
  if (keys.length > most) throw badParameter(parameter, `must not go more than ${most} keys deep`)
  if (!keys.every((key) => KEY.test(key))) {
    throw badParameter(parameter, 'must have keys of 1 to 100 letters, digits, spaces and _ - : @ # $ + /')
  }
  if (schema !== undefined && !isDeclared(schema, keys)) {
    throw badParameter(parameter, "must name a text, number or boolean that the attribute's schema declares")
  }
}
