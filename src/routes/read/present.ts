// Writes a resource's rows with the fields and embeds that a request asked for.
import { isInstance, storedValues } from '../../sequelize/model-facts.js'
import type { Row } from '../../sequelize/types.js'
import { dropWatcher } from '../../serialize/drop-watcher.js'
import { compileRowWriter } from '../../serialize/row-code.js'
import { withMembers, writeList, type Writer, writeString, WRITTEN_BY } from '../../serialize/text.js'
import { cached, once } from '../../util.js'
import { COUNT } from '../query/counts.js'
import { type ManyToMany, type Relation, type Resource, showsJoinRow } from '../resources/resource.js'
import type { Embed, Embedded } from './embed.js'
import { isSortKeyAlias } from './scan.js'
import { isSourcesAlias } from './targets.js'

/** Lists the embeds of a row that have more rows than it shows. */
export const TRUNCATED = '_truncated'

/** `source` is the row that the embeds were loaded for, of which a hook may have made a copy. */
type Presenter = (row: Row, depth: number, source?: Row) => string

const MAX_CACHED_WRITERS = 100
const ownWriters = new WeakMap<Resource, Map<string, Writer>>()

/** Writes members to add to a row, each with a comma before it. */
type MembersWriter = (row: Row, depth: number) => string

const NO_MEMBERS: MembersWriter = () => ''

const labelOf = (name: string): string => `,${writeString(name)}:`

/** Associations are left to the embeds, which alone pass the target's access rules. */
function compileOwnWriter({ entity, writers }: Resource, fields: string[] | undefined): Writer {
  const isAssociation = (name: string): boolean => Object.hasOwn(entity.model.associations, name)
  const isAsked = (jsonName: string): boolean => fields === undefined || fields.includes(jsonName)
  const members = writers.members(entity).filter(({ name, jsonName }) => !isAssociation(name) && isAsked(jsonName))
  const isDropped = (name: string): boolean => !isAssociation(name) && !isSortKeyAlias(name) && !isSourcesAlias(name)
  return compileRowWriter(entity.model, members, writers, dropWatcher(entity, writers.members(entity), isDropped))
}

function ownWriter(resource: Resource, fields?: string[]): Writer {
  const known = cached(ownWriters, resource, () => new Map<string, Writer>())
  if (known.size >= MAX_CACHED_WRITERS) known.clear()
  return cached(known, JSON.stringify(fields ?? null), () => compileOwnWriter(resource, fields))
}

function joinRowWriter({ join, through }: ManyToMany): MembersWriter {
  const label = labelOf(join.jsonName)
  const write = ownWriter(join.resource)
  return (row, depth) => {
    const joinRow = storedValues(row)[through.model.name]
    return joinRow == null ? '' : label + write(joinRow, depth)
  }
}

/** Writes the rows that were found for one source: a list, or else one row or null. */
function targetsWriter({ relation, fields, embeds }: Embed): Writer {
  const write = presenter(relation.resource, fields, embeds, relation)
  if (relation.many) return (rows, depth) => writeList(rows, write, depth)
  return (rows, depth) => (rows.length > 0 ? write(rows[0], depth) : 'null')
}

const NOTHING: Embedded = { rows: [], isTruncated: false }

function embedsWriter(embeds: Embed[]): MembersWriter {
  const parts = embeds
    .filter(({ isCheck, counts }) => !isCheck && counts === undefined)
    .map((embed) => ({ embed, label: labelOf(embed.relation.jsonName), write: targetsWriter(embed) }))
  return (row, depth) => {
    const truncated: string[] = []
    let members = ''
    for (const { embed, label, write } of parts) {
      if (embed.isPartial && !embed.bySource.has(row)) continue
      const { rows, isTruncated } = embed.bySource.get(row) ?? NOTHING
      if (isTruncated) truncated.push(embed.relation.jsonName)
      members += label + write(rows, depth)
    }
    if (truncated.length > 0) members += labelOf(TRUNCATED) + JSON.stringify(truncated)
    return members
  }
}

function countsWriter(embeds: Embed[]): MembersWriter {
  const counted = embeds.filter(({ counts }) => counts !== undefined)
  if (counted.length === 0) return NO_MEMBERS
  return (row) => {
    const members = counted.map(({ relation, counts }) => `${writeString(relation.jsonName)}:${counts!.get(row) ?? 0}`)
    return `${labelOf(COUNT.jsonName)}{${members.join(',')}}`
  }
}

/** `via` is the relation that led to the rows, whose join row each may carry. */
export function presenter(resource: Resource, fields?: string[], embeds: Embed[] = [], via?: Relation): Presenter {
  const writeOwn = ownWriter(resource, fields)
  if (embeds.length === 0 && !showsJoinRow(via)) return writeOwn
  // `Dish.hasMany(Credits)` bears the name of the join row, and an object can hold only one of the two.
  const isEmbedded = (name: string): boolean =>
    embeds.some(({ relation, isCheck }) => !isCheck && relation.jsonName === name)
  const writeJoinRow = showsJoinRow(via) && !isEmbedded(via.join.jsonName) ? joinRowWriter(via) : NO_MEMBERS
  const writeEmbeds = embedsWriter(embeds)
  const writeCounts = countsWriter(embeds)
  return (row, depth, source = row) => {
    const added = writeJoinRow(row, depth) + writeEmbeds(source, depth) + writeCounts(source, depth)
    return withMembers(writeOwn(row, depth), added)
  }
}

/** Handlers return real rows, for the application's hooks to see. Each carries the way to write it. */
export function attachPresenter(rows: Row[], write: Presenter): void {
  for (const row of rows) row[WRITTEN_BY] = (given: Row, depth: number) => write(given, depth, row)
}

/** As an `include` would: `ticket.tags`, for the application's code and for a response schema that names the alias. */
export function includeEmbeds(rows: Row[], embeds: Embed[]): void {
  for (const { relation, bySource, embeds: inner } of embeds) {
    for (const row of rows.filter((candidate) => bySource.has(candidate))) {
      const { rows: targets } = bySource.get(row)!
      const included = relation.many ? targets : (targets[0] ?? null)
      row[relation.alias] = included
      storedValues(row)[relation.alias] = included
      includeEmbeds(targets, inner)
    }
  }
}

const MAX_WRAPPING = 4

/** Whether a hook has put the handler's rows inside an object of its own. */
function wrapsRows(value: Row, depth = 0): boolean {
  if (typeof value !== 'object' || value === null || isInstance(value) || depth > MAX_WRAPPING) return false
  return Object.values(value).some((held: Row) => held?.[WRITTEN_BY] !== undefined || wrapsRows(held, depth + 1))
}

/** Writes a row or an array of rows. One that a hook put there is written with no embeds. */
export function rowsWriter(resource: Resource): Writer {
  const plain = once(() => presenter(resource))
  const writeRow: Writer = (row, depth) => {
    if (row[WRITTEN_BY] !== undefined) return row[WRITTEN_BY](row, depth)
    const isRow = typeof row === 'object' && !wrapsRows(row)
    return isRow ? plain()(row, depth) : resource.writers.any(row, depth)
  }
  return (value, depth) => (Array.isArray(value) ? writeList(value, writeRow, depth) : writeRow(value, depth))
}

export function pageWriter(resource: Resource): Writer {
  const writeRows = rowsWriter(resource)
  const { any } = resource.writers
  return (page, depth) => {
    if (Array.isArray(page)) return writeRows(page, depth)
    if (!Array.isArray(page.data)) return any(page, depth)
    const { data, ...rest } = page
    const others = any(rest, depth)
    const ending = others === '{}' ? '}' : `,${others.slice(1)}`
    return `{"data":${writeRows(data, depth)}${ending}`
  }
}
