// Leaves out the components that nothing in a document leads to.
import type { JsonSchema } from '../json-schema.js'
import { addReferences, componentsOf, placeOfComponents } from './components.js'

function withComponents(document: JsonSchema, schemas: Record<string, JsonSchema>): JsonSchema {
  if (document.swagger) return { ...document, definitions: schemas }
  return { ...document, components: { ...document.components, schemas } }
}

/** A copy without those of the `optional` components that neither the rest of it nor a kept component refers to. */
export function withoutUnused(document: JsonSchema, optional: ReadonlySet<string>): JsonSchema {
  if (optional.size === 0) return document
  const schemas = componentsOf(document)
  const { prefix } = placeOfComponents(document)
  const kept = new Set(Object.keys(schemas).filter((name) => !optional.has(name)))
  addReferences(withComponents(document, {}), prefix, kept)
  for (const name of kept) addReferences(schemas[name], prefix, kept)
  return withComponents(document, Object.fromEntries(Object.entries(schemas).filter(([name]) => kept.has(name))))
}
