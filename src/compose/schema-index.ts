// Where each of the application's schemas stands, and what can be referred to by id or by anchor.
import { type JsonSchema, subschemasOf } from '../json-schema.js'

/** A schema with an id of its own, against which the references inside it resolve. */
export interface SchemaResource {
  id: string
  root: JsonSchema
}

export interface Index {
  resources: Map<JsonSchema, SchemaResource>
  byId: Map<string, JsonSchema>
}

export const absolute = (id: string, base: string): string => (URL.canParse(id, base) ? new URL(id, base).href : id)

export function addToIndex(index: Index, node: JsonSchema, outer: SchemaResource): void {
  if (index.resources.has(node)) return
  const id = typeof node.$id === 'string' ? node.$id.replace(/#$/, '') : ''
  const isAnchor = id.startsWith('#')
  const resource = id === '' || isAnchor ? outer : { id: absolute(id, outer.id), root: node }
  index.resources.set(node, resource)
  if (id !== '') index.byId.set(isAnchor ? outer.id + id : resource.id, node)
  for (const [subschema] of subschemasOf(node)) addToIndex(index, subschema, resource)
}

export function indexOf(schemas: JsonSchema[]): Index {
  const index: Index = { resources: new Map(), byId: new Map() }
  for (const schema of schemas) addToIndex(index, schema, { id: '', root: schema })
  return index
}
