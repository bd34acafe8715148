// An entity's options come in layers: the defaults, the model's own, a view's. This file says how they add up.
import { assertKnown, ConflictingOptions, InvalidOption } from '../errors.js'
import { pickKeywords, type JsonSchema } from '../json-schema.js'
import { getOwn } from '../util.js'
import type { ViewOptions } from './model-options.js'

export interface Layer {
  options: ViewOptions
  isView: boolean
}

/** The names that options may use. */
export interface Vocabulary {
  attributes: string[]
  aliases: string[]
  joins: string[]
}

type Marks = ViewOptions['writeOnly'] | ViewOptions['includeAssociations']

const namesIn = (given: Marks): readonly string[] => (Array.isArray(given) ? given : Object.keys(given || {}))

function markIn(given: Marks, name: string): boolean | string | undefined {
  if (Array.isArray(given)) return given.includes(name) ? true : undefined
  return given ? getOwn(given as Record<string, boolean | string>, name) : undefined
}

const DESCRIBING = ['title', 'description', '$comment', 'examples', 'deprecated']
const describes = (keyword: string): boolean => DESCRIBING.includes(keyword) || keyword.startsWith('x-')

/** What `properties` says of an association. One name may be an attribute of another model, and have its rules. */
export function aliasAnnotations(layers: readonly Layer[], alias: string): JsonSchema {
  const given = layers.map(({ options }) => getOwn(options.properties, alias))
  return pickKeywords(Object.assign({}, ...given), describes)
}

/** Nothing would hold an association's rows to a rule, so the document must not show one. */
function assertOnlyDescribes(place: string, alias: string, given: object): void {
  if (typeof given !== 'function' && Object.keys(given).every(describes)) return
  const advice = `Give an object with ${DESCRIBING.join(', ')} or x- keywords`
  throw new InvalidOption(place, `"properties" can only describe the association "${alias}". ${advice}`)
}

/** Refuses names that do not exist and options that contradict each other, in one layer. */
export function checkLayer(
  place: string,
  options: ViewOptions,
  { attributes, aliases, joins }: Vocabulary,
  computed: string[]
): void {
  const known = (option: keyof ViewOptions, kind: string, names: readonly string[], choices: string[]): void =>
    assertKnown(`${place}, option "${option}"`, kind, names, choices)
  for (const option of ['include', 'exclude'] as const) {
    known(option, 'attribute', namesIn(options[option]), [...attributes, ...computed])
  }
  for (const option of ['readOnly', 'writeOnly', 'optional', 'createOnly', 'required'] as const) {
    known(option, 'attribute', namesIn(options[option]), attributes)
  }
  for (const option of ['includeAssociations', 'excludeAssociations', 'writableAssociations'] as const) {
    known(option, 'association', namesIn(options[option]), aliases)
  }
  known('access', 'attribute', Object.keys(options.access ?? {}), attributes)
  known('properties', 'attribute or association', Object.keys(options.properties ?? {}), [...attributes, ...aliases])
  for (const [name, given = {}] of Object.entries(options.properties ?? {})) {
    if (!attributes.includes(name)) assertOnlyDescribes(place, name, given)
  }
  known('rename', 'attribute or association', Object.keys(typeof options.rename === 'object' ? options.rename : {}), [
    ...attributes,
    ...aliases,
    ...joins,
    ...computed
  ])

  for (const [one, other] of [
    ['include', 'exclude'],
    ['readOnly', 'writeOnly'],
    ['required', 'optional'],
    ['required', 'readOnly'],
    ['required', 'exclude'],
    ['includeAssociations', 'excludeAssociations']
  ] as const) {
    const both = namesIn(options[one]).find((name) => markIn(options[one], name) && markIn(options[other], name))
    if (both !== undefined) {
      throw new ConflictingOptions(
        place,
        `"${both}" is in both "${one}" and "${other}". Remove it from one` +
          (one === 'required' ? '' : '; "exclude" hides an attribute in both directions')
      )
    }
  }
  const leftOut = namesIn(options.required).find(
    (name) => markIn(options.required, name) && options.include?.includes(name) === false
  )
  if (leftOut !== undefined) {
    throw new ConflictingOptions(place, `"${leftOut}" is in "required" and not in "include". Add it there`)
  }
  if (options.associations === false && namesIn(options.includeAssociations).length > 0) {
    throw new ConflictingOptions(
      place,
      '"includeAssociations" is set while "associations" is false. Remove one of them'
    )
  }
}

/** The value that the latest layer to speak gives. */
export function latest<T>(
  layers: readonly Layer[],
  read: (options: ViewOptions, layer: Layer) => T | undefined
): T | undefined {
  for (let index = layers.length - 1; index >= 0; index--) {
    const value = read(layers[index].options, layers[index])
    if (value !== undefined) return value
  }
  return undefined
}

/** Exclusions add up; a later `include` starts again from its own list. */
export const keepsAttribute = (layers: readonly Layer[], name: string): boolean =>
  latest(layers, ({ include, exclude }) => (exclude?.includes(name) ? false : include?.includes(name))) ?? true

/** A computed property stays unless a layer at or after the one that defines it leaves it out. */
export function keepsComputed(layers: readonly Layer[], name: string): boolean {
  const choice = latest(layers, ({ include, exclude, computed }) => {
    if (exclude?.includes(name)) return false
    const isAskedFor = include?.includes(name) || getOwn(computed, name) !== undefined
    return isAskedFor ? true : undefined
  })
  return choice ?? true
}

export const markOf = (
  layers: readonly Layer[],
  option: 'readOnly' | 'createOnly' | 'required',
  name: string
): boolean | undefined => latest(layers, (options) => markIn(options[option], name) as boolean | undefined)

/** Of `required` and `optional`, the later one holds. */
export const optionalMark = (layers: readonly Layer[], name: string): boolean | undefined =>
  latest(layers, ({ optional, required }) =>
    markIn(required, name) ? false : (markIn(optional, name) as boolean | undefined)
  )

export const writeOnlyMark = (layers: readonly Layer[], name: string): boolean | undefined =>
  latest(layers, ({ writeOnly }, { isView }) =>
    writeOnly === false && isView ? false : (markIn(writeOnly, name) as boolean | undefined)
  )

export const followsDefaultScope = (layers: readonly Layer[]): boolean =>
  !layers.some(({ options }) => options.writeOnly === false)

/** False where the association is left out, else true or the name of the target's view. */
export function associationChoice(layers: readonly Layer[], alias: string): boolean | string {
  const asked = latest(layers, ({ associations, includeAssociations }) => associations ?? (includeAssociations && true))
  if (!asked) return false
  const choice = latest(layers, ({ includeAssociations, excludeAssociations }) => {
    if (excludeAssociations?.includes(alias)) return false
    if (includeAssociations === undefined) return undefined
    return markIn(includeAssociations, alias) ?? false
  })
  return choice ?? true
}

/** The same for the rows of a create request. A later list starts again. */
export const nestedChoice = (layers: readonly Layer[], alias: string): boolean | string =>
  latest(
    layers,
    ({ writableAssociations }) => writableAssociations && (markIn(writableAssociations, alias) ?? false)
  ) ?? false

export const listsAssociation = (layers: readonly Layer[], alias: string): boolean =>
  layers.some(({ options }) => markIn(options.includeAssociations, alias))

export function jsonNameOf(place: string, layers: readonly Layer[], name: string): string {
  const renamed =
    latest(layers, ({ rename }) => (typeof rename === 'function' ? rename(name) : getOwn(rename, name))) ?? name
  if (typeof renamed !== 'string' || renamed === '' || renamed === '__proto__') {
    throw new InvalidOption(place, `"rename" gives no usable name for "${name}". Return a string`)
  }
  return renamed
}
