// The document's shared schemas: their names, and the references that lead to them.
import { decode, follow, pointerKeys, type JsonSchema } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import { claimName } from '../names.js'
import { componentName } from '../schema/dialects.js'
import { isObject } from '../util.js'
import { ID_MARK, OVERRIDABLE } from './marks.js'

export type EntryOf = (id: string) => Entry | undefined

export interface Components {
  /** What a reference has before a component's name. */
  prefix: string
  /** By name. */
  schemas: Record<string, JsonSchema>
  /** By schema id. */
  names: Map<string, string>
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

/** What a schema's reference leads to. */
export function referredBy(node: JsonSchema, { prefix, schemas }: Components): JsonSchema | undefined {
  const [name, pointer = ''] = splitReference(node.$ref, prefix)
  const schema = name === undefined ? undefined : follow(schemas[name], pointerKeys(pointer))
  return isObject(schema) ? schema : undefined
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
    // A discriminator's `mapping` holds references too.
    for (const held of Object.values(object)) {
      const [name] = splitReference(held, prefix)
      if (name !== undefined) names.add(name)
    }
  })
}

export const componentsOf = (document: JsonSchema): Record<string, JsonSchema> =>
  document.definitions ?? document.components?.schemas ?? {}

export function placeOfComponents(document: JsonSchema): { holder: JsonSchema; key: string; prefix: string } {
  if (document.swagger) return { holder: document, key: 'definitions', prefix: '#/definitions/' }
  return { holder: document.components ?? {}, key: 'schemas', prefix: '#/components/schemas/' }
}

/** A name from the application's own refResolver stays. */
const isChosen = (name: string): boolean => !/^def-\d+(-|$)/.test(name) && componentName(name) === name

const isOverridable = ([, schema]: [string, JsonSchema]): boolean => String(schema[ID_MARK]).includes(OVERRIDABLE)

/** Names each component after its id, in place, and points the references at the new names. */
export function nameComponents(document: JsonSchema): Components {
  const { holder, key, prefix } = placeOfComponents(document)
  const components: Components = { prefix, schemas: {}, names: new Map() }
  const taken = new Set(Object.keys(componentsOf(document)).filter(isChosen))
  const renamed = new Map<string | undefined, string>()
  const all = Object.entries(componentsOf(document))
  for (const [given, schema] of [...all.filter((entry) => !isOverridable(entry)), ...all.filter(isOverridable)]) {
    const id = schema[ID_MARK]
    // @fastify/swagger makes the id the title, also that of a schema inside a route's.
    const wanted = id ?? (given.startsWith('def-') ? schema.title : undefined)
    const keepsName = wanted === undefined || isChosen(given)
    const name = keepsName ? given : claimName(componentName(wanted.replace(OVERRIDABLE, '')), taken)
    if (String(schema.title).includes(OVERRIDABLE)) schema.title = name
    renamed.set(given, name)
    components.schemas[name] = schema
    if (id !== undefined) components.names.set(id, name)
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
