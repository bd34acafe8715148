// Two registrations in sibling contexts may both have `User`. Where they differ, the second is `User_2`.
import type { FastifyInstance } from 'fastify'
import { type Registration, visibleFrom } from '../../fastify/registry.js'
import { type JsonSchema, subschemasOf } from '../../json-schema.js'
import { claimName } from '../../names.js'
import { cached } from '../../util.js'
import { idIn } from './schema-transform.js'

/** One variant of a model, as some registrations have it. */
interface Version {
  id: string
  givenId: string
  registrations: Registration[]
}

export interface ModelIds {
  versions: Version[]
  /** The id that the document has for one that this context gives a model. Nothing, for any other. */
  of(context: FastifyInstance, givenId: string): string | undefined
}

function idsReferredTo(schema: JsonSchema): string[] {
  const inside = subschemasOf(schema).flatMap(([subschema]) => idsReferredTo(subschema))
  return typeof schema.$ref === 'string' ? [idIn(schema.$ref), ...inside] : inside
}

/** `taken` has the ids of the application's own schemas, and gains the models'. */
export function modelIdsIn(contexts: readonly FastifyInstance[], taken: Set<string>): ModelIds {
  const visible = new Map(contexts.map((context) => [context, visibleFrom(context)]))
  const registrations = [...new Set([...visible.values()].flat())]
  const numbers = new Map<string, number>()
  const contents = new Map<JsonSchema, { number: number; referred: string[] }>()

  function contentOf(schema: JsonSchema): { number: number; referred: string[] } {
    return { number: cached(numbers, JSON.stringify(schema), () => numbers.size), referred: idsReferredTo(schema) }
  }

  /** A `Post` differs where its `User` does. */
  function keyOf({ instance }: Registration, id: string): string {
    const isAlone = registrations.filter(({ catalog }) => catalog.entries().has(id)).length === 1
    if (isAlone) return id
    const ids = new Set([id])
    const reached: number[] = []
    for (const next of ids) {
      const schema = instance.getSchema(next) as JsonSchema | undefined
      if (schema === undefined) continue
      const { number, referred } = cached(contents, schema, () => contentOf(schema))
      reached.push(number)
      for (const other of referred) ids.add(other)
    }
    return `${id} ${reached}`
  }

  const versions = new Map<string, Version>()
  const ids = new Map(registrations.map((registration) => [registration, new Map<string, string>()]))
  for (const [registration, own] of ids) {
    for (const givenId of registration.catalog.entries().keys()) {
      const create = (): Version => ({ id: claimName(givenId, taken), givenId, registrations: [] })
      const version = cached(versions, keyOf(registration, givenId), create)
      version.registrations.push(registration)
      own.set(givenId, version.id)
    }
  }

  function of(context: FastifyInstance, givenId: string): string | undefined {
    const tables = cached(visible, context, () => visibleFrom(context)).map((registration) => ids.get(registration)!)
    return tables.find((table) => table.has(givenId))?.get(givenId)
  }

  return { versions: [...versions.values()], of }
}
