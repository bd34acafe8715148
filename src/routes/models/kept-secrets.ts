// A client cannot read the secrets inside a value, so a new value that lacks them gets those of the stored one.
import { type JsonSchema, marksWriteOnly } from '../../json-schema.js'
import type { Attribute } from '../../model/description.js'
import {
  anyIsMarked,
  itemShown,
  itemsShown,
  ofItem,
  ofProperty,
  parsedIfText,
  withBranches
} from '../../model/inner-secrets.js'
import { cached, isObject, mapValues, getOwn } from '../../util.js'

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
  const given = mapValues(sent, (value, key) => withSecretsOf(getOwn(stored, key), value, ofProperty(schemas, key)))
  return { ...Object.fromEntries(secrets), ...given }
}

/** `sent`, with the stored value's secrets where it lacks them. */
export const withStoredSecrets = ({ schema }: Attribute, sent: unknown, stored: unknown): unknown =>
  withSecretsOf(parsedIfText(stored), sent, withBranches(schema))
