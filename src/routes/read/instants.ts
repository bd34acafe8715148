// PostgreSQL's driver spends a fifth of a list's time on its dates. So raw rows get them as text, to be read here.
import type { Attribute } from '../../model/description.js'
import type { Dictionary } from '../../util.js'
import { type InstantReader, instantReaderOf } from '../models/postgres-instants.js'
import type { Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { withheldBy } from './found.js'

/** The attributes to select as text, each with its way back. */
export type Instants = Map<Attribute, InstantReader>

/** Their columns have given text that only the driver can read. */
const unusual = new WeakSet<Attribute>()

export function instantsAmong({ entity }: Resource, attributes: Attribute[]): Instants {
  const instants: Instants = new Map()
  for (const attribute of attributes) {
    const { column, name } = attribute
    const hasZone = column.kind === 'datetime' && !column.zoneless
    const read = hasZone && !unusual.has(attribute) ? instantReaderOf(entity.model, name) : undefined
    if (read !== undefined) instants.set(attribute, read)
  }
  return instants
}

/** Turns the texts into Dates, in place. Gives false where the rows must be read again. */
export function parseInstants(rows: Dictionary[], instants: Instants): boolean {
  for (const [attribute, read] of instants) {
    const { name } = attribute
    for (const row of rows) {
      if (row[name] !== null) row[name] = read(row[name] as string)
      if (row[name] !== undefined) continue

      unusual.add(attribute)
      return false
    }
  }
  return true
}

/** Expressions that take the place of the times among a query's `attributes`, as its hooks have left those. */
export function parsableTimes(resource: Resource, entries: readonly unknown[]): Record<string, string> {
  const { dialect, column } = sqlOf(resource)
  if (dialect.parsableTime === undefined) return {}
  const withheld = withheldBy(resource, [], entries)
  const times = resource.entity.allAttributes.filter(
    ({ name, virtual, column: { kind } }) => kind === 'datetime' && !virtual && !withheld.includes(name)
  )
  return Object.fromEntries(times.map((time) => [time.name, dialect.parsableTime!(column(time))]))
}
