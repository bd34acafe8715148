// The document's shared schemas: their names, and the references that lead to them.
import { decode, follow, type JsonSchema, pointerKeys } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { claimName } from '../names.js'
import { componentName } from '../schema/dialects.js'
import { isObject } from '../util.js'
import { ID_MARK, unescapeKeys, OVERRIDABLE } from './marks.js'

export type EntryOf = (id: string) => Entry | undefined

export interface Components {
  /** What a reference has before a component's name. */
  prefix: string
  /** By name. */
  schemas: Record<string, JsonSchema>
  /** By schema id. */
  names: Map<string, string>
  /** By name, for the components that are models. */
  entries: Map<string, Entry>
}

function eachObject(value: unknown, visit: (object: JsonSchema) => void): void {
  if (typeof value !== 'object' || value === null) return
  if (!Array.isArray(value)) visit(value)
  for (const item of Object.values(value)) eachObject(item, visit)
}

/** The name of the component that a reference leads into, and the rest of its pointer. */
export function splitReference(reference: unknown, prefix: string): [name: string, pointer: string] | [] {
  if (typeof reference !== 'string' || !reference.startsWith(prefix)) return []
  const [, name, pointer] = /^([^/]*)(.*)$/s.exec(reference.slice(prefix.length))!
  return [decode(name), pointer]
}

/** What a schema's reference leads to. It has an entity where that is the whole of a model's component. */
export function referredBy(
  node: JsonSchema,
  { prefix, schemas, entries }: Components
): { schema?: JsonSchema; entity?: Entity } {
  const [name, pointer = ''] = splitReference(node.$ref, prefix)
  if (name === undefined) return {}

  const schema = follow(schemas[name], pointerKeys(pointer))
  if (!isObject(schema)) return {}
  return { schema, entity: pointer === '' ? entries.get(name)?.entity : undefined }
}

/** `target` in place of the reference. The title stays with the component, as generators name a type after it. */
export const writtenOut = ({ $ref, ...siblings }: JsonSchema, { title, ...target }: JsonSchema): JsonSchema => ({
  ...target,
  ...siblings
})

/** For a reference that is still in the form `Id#/pointer`. */
export function referenceById(reference: string, { prefix, names }: Components): string {
  const [id, pointer = ''] = reference.split('#')
  const name = names.get(decode(id))
  return name === undefined ? reference : prefix + name + pointer
}

/** Adds to `names` each component that `value` refers to. */
export function addReferences(value: unknown, prefix: string, names: Set<string>): void {
  eachObject(value, (object) => {
    const [name] = splitReference(object.$ref, prefix)
    if (name !== undefined) names.add(name)
  })
}

export const componentsOf = (document: JsonSchema): Record<string, JsonSchema> =>
  document.definitions ?? document.components?.schemas ?? {}

export function placeOfComponents(document: JsonSchema): { holder: JsonSchema; key: string; prefix: string } {
  if (document.swagger) return { holder: document, key: 'definitions', prefix: '#/definitions/' }
  return { holder: document.components, key: 'schemas', prefix: '#/components/schemas/' }
}

/** Adds, in place, those of `lifted` that the document refers to by their ids. */
export function addLifted(document: JsonSchema, lifted: ReadonlyMap<string, JsonSchema>): void {
  if (lifted.size === 0) return
  const { holder, key } = placeOfComponents(document)
  const taken = new Set(Object.keys(holder[key]))
  const waiting = new Map(lifted)

  function addFor({ $ref }: JsonSchema): void {
    const id = decode(String($ref).replace(/#$/, ''))
    const schema = waiting.get(id)
    if (schema === undefined) return
    waiting.delete(id)
    holder[key][claimName(componentName(id), taken)] = { ...(unescapeKeys(schema) as JsonSchema), [ID_MARK]: id }
    eachObject(schema, addFor)
  }

  eachObject(document.paths, addFor)
  eachObject(holder[key], addFor)
}

/** A name from the application's own refResolver stays. */
const isChosen = (name: string): boolean => !/^def-\d+$/.test(name) && componentName(name) === name

const isOverridable = ([, schema]: [string, JsonSchema]): boolean => String(schema[ID_MARK]).includes(OVERRIDABLE)

/** Names each component after its id, in place, and points the references at the new names. */
export function nameComponents(document: JsonSchema, entryOf: EntryOf): Components {
  const { holder, key, prefix } = placeOfComponents(document)
  const components: Components = { prefix, schemas: {}, names: new Map(), entries: new Map() }
  const taken = new Set(Object.keys(holder[key]).filter(isChosen))
  const renamed = new Map<string | undefined, string>()
  const all = Object.entries<JsonSchema>(holder[key])
  for (const [given, schema] of [...all.filter((entry) => !isOverridable(entry)), ...all.filter(isOverridable)]) {
    const id = schema[ID_MARK]
    const keepsName = id === undefined || isChosen(given)
    const name = keepsName ? given : claimName(componentName(id.replace(OVERRIDABLE, '')), taken)
    // @fastify/swagger makes the id the title.
    if (String(schema.title).includes(OVERRIDABLE)) schema.title = name
    renamed.set(given, name)
    components.schemas[name] = schema
    if (id === undefined) continue
    components.names.set(id, name)
    const entry = entryOf(id)
    if (entry !== undefined) components.entries.set(name, entry)
  }
  holder[key] = components.schemas

  eachObject(document, (object) => {
    delete object[ID_MARK]
    const [name, pointer] = splitReference(object.$ref, prefix)
    if (renamed.has(name)) object.$ref = prefix + renamed.get(name) + pointer
    else if (typeof object.$ref === 'string') object.$ref = referenceById(object.$ref, components)
  })
  return components
}
