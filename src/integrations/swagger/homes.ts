// Each context has its own copy of a shared schema, and the document has one component for them all.
import type { FastifyInstance } from 'fastify'
import { findEntry } from '../../compose/entries.js'
import type { Links } from '../../compose/linker.js'
import { DOCUMENT_ONLY, prebuiltOf } from '../../compose/prebuilt.js'
import { visibleFrom } from '../../fastify/registry.js'
import type { JsonSchema } from '../../json-schema.js'
import { cached } from '../../util.js'

export interface Shared {
  id: string
  schema: JsonSchema
  context: FastifyInstance
}

/** For each id of a shared schema that is no model's: the schema, in the context that its component speaks for. */
export function homesIn(
  contexts: readonly FastifyInstance[],
  linksOf: (context: FastifyInstance, schema: JsonSchema) => Links | undefined
): Map<string, Shared> {
  const candidates = new Map<string, Shared[]>()
  for (const context of contexts) {
    const registrations = visibleFrom(context)
    for (const [id, schema] of Object.entries(context.getSchemas() as Record<string, JsonSchema>)) {
      if (findEntry(registrations, id) === undefined) cached(candidates, id, () => []).push({ id, schema, context })
    }
  }

  const involvesModels = ({ context, schema }: Shared): boolean => linksOf(context, schema)?.involvesModels === true

  /** Not so a schema of the root that names a model which only a child has. */
  function needsNoModel({ context, schema }: Shared): boolean {
    const links = linksOf(context, schema)
    if (links === undefined || links.involvesModels) return false
    return links.reached().every((node) => node.$ref === undefined || links.targetOf(node) !== undefined)
  }

  function choose(given: Shared[]): Shared {
    const [first] = given
    if (given.length === 1 || prebuiltOf(first.schema)[DOCUMENT_ONLY]) return first
    // Routes that name no model are shown as they are, so the id stays theirs. @fastify/swagger would take the last.
    return given.findLast(needsNoModel) ?? given.find(involvesModels) ?? first
  }

  return new Map([...candidates].map(([id, given]) => [id, choose(given)]))
}
