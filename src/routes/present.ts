// Writes a resource's rows with the fields and embeds that a request asked for.
import type { Row } from '../model/description.js'
import { storedValues } from '../model/internals.js'
import { compileRowWriter } from '../serialize/rows.js'
import { withMembers, writeList, type Writer, writeString } from '../serialize/values.js'
import { cached, once } from '../util.js'
import { type Embed, limitOf } from './embed.js'
import { identityOf } from './find.js'
import type { Relation, Resource } from './resources.js'

/** Lists the embeds of a row that have more rows than it shows. */
export const TRUNCATED = '_truncated'

/** Handlers return real rows, for the application's hooks to see. Each carries the way to write it. */
const PRESENTER = Symbol('presenter')

const MAX_CACHED_WRITERS = 100
const ownWriters = new WeakMap<Resource, Map<string, Writer>>()

/** Associations are left to the embeds, which alone pass the target's access rules. */
function ownWriter(resource: Resource, fields: string[] | undefined): Writer {
  const { entity, writers } = resource
  const known = cached(ownWriters, resource, () => new Map<string, Writer>())
  if (known.size >= MAX_CACHED_WRITERS) known.clear()
  return cached(known, JSON.stringify(fields ?? null), () =>
    compileRowWriter(
      entity.model,
      writers
        .members(entity)
        .filter(
          ({ name, jsonName }) =>
            !Object.hasOwn(entity.model.associations, name) && (fields?.includes(jsonName) ?? true)
        ),
      writers.any
    )
  )
}

export function presenter(resource: Resource, fields?: string[], embeds: Embed[] = [], via?: Relation): Writer {
  const write = ownWriter(resource, fields)
  const join = via?.join?.shown
    ? {
        label: `,${writeString(via.join.jsonName)}:`,
        name: via.through!.model.name,
        write: ownWriter(via.join.resource, undefined)
      }
    : undefined
  if (embeds.length === 0 && join === undefined) return write
  const inner = embeds.map((embed) => ({
    ...embed,
    limit: limitOf(resource, embed.relation),
    write: presenter(embed.relation.resource, undefined, embed.embeds, embed.relation)
  }))

  return (row, depth) => {
    const values = storedValues(row)
    const truncated: string[] = []
    let extra = join === undefined || values[join.name] == null ? '' : join.label + join.write(values[join.name], depth)
    for (const { relation, rows, limit, write } of inner) {
      const key = values[relation.sourceKey]
      const found = (key != null && rows.get(identityOf(key))) || []
      if (relation.many && found.length > limit) truncated.push(relation.jsonName)
      extra += `,${writeString(relation.jsonName)}:${relation.many ? writeList(found.slice(0, limit), write, depth) : found.length > 0 ? write(found[0], depth) : 'null'}`
    }
    if (truncated.length > 0) extra += `,"${TRUNCATED}":${JSON.stringify(truncated)}`
    return withMembers(write(row, depth), extra)
  }
}

export function presented(rows: Row[], write: Writer): Row[] {
  for (const row of rows) row[PRESENTER] = write
  return rows
}

/** Writes a row or an array of rows. One that a hook put there is written with no embeds. */
export function rowsWriter(resource: Resource): Writer {
  const plain = once(() => presenter(resource))
  const writeRow: Writer = (row, depth) => (row[PRESENTER] ?? plain())(row, depth)
  return (value, depth) => (Array.isArray(value) ? writeList(value, writeRow, depth) : writeRow(value, depth))
}

export function pageWriter(resource: Resource): Writer {
  const writeRows = rowsWriter(resource)
  return ({ data, ...rest }, depth) => {
    const others = resource.writers.any(rest, depth)
    return `{"data":${writeRows(data, depth)}${others === '{}' ? '}' : `,${others.slice(1)}`}`
  }
}
