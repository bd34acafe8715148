// Tells whether two uses of a schema can share a component.
import type { FastifyInstance } from 'fastify'
import { findEntry } from '../../compose/entries.js'
import { isModelItself } from '../../compose/linker.js'
import { visibleFrom } from '../../fastify/registry.js'
import { subschemasOf, type JsonSchema } from '../../json-schema.js'
import { isReferenceText } from '../../model/references.js'
import { cached } from '../../util.js'
import { idIn, type Scope } from './schema-transform.js'

export interface Meaning {
  /** Equal for two schemas that say the same, with all that they refer to. */
  text: string
  /** Whether it names a model as `User#` does, which is another form in a request. */
  hasTwoForms: boolean
}

const meanings = new WeakMap<Scope, Map<JsonSchema, Meaning>>()

function findMeaning(root: JsonSchema, context: FastifyInstance, { links, direction, modelIdOf }: Scope): Meaning {
  const registrations = visibleFrom(context)
  const nodes = new Set([root])
  const parts = new Set<unknown>([root])
  let hasTwoForms = false
  for (const node of nodes) {
    const target = links.targetOf(node)
    if (target?.kind === 'schema' && target.document !== undefined) {
      nodes.add(target.schema)
      parts.add(target.schema)
    } else if (target !== undefined) {
      const id = idIn(node.$ref ?? node.$id)
      hasTwoForms ||= findEntry(registrations, id)?.variant === 'read'
      // A `ref()` has no id, and differs between contexts as its model does.
      parts.add(modelIdOf(isReferenceText(id) ? findEntry(registrations, id)!.entity.base().id : id))
    }
    if (!isModelItself(node, target)) for (const [subschema] of subschemasOf(node)) nodes.add(subschema)
  }
  return { text: JSON.stringify([hasTwoForms && direction, ...parts]), hasTwoForms }
}

export function meaningOf(schema: JsonSchema, context: FastifyInstance, scope: Scope): Meaning {
  const known = cached(meanings, scope, () => new Map())
  return cached(known, schema, () => findMeaning(schema, context, scope))
}
