// Sample rows for a data model. All keys are made first, so refs can lead anywhere, in cycles too.
import { createHash } from 'node:crypto'
import { cached, type Dictionary } from '../../../util.js'
import { keyFieldOf, TIMESTAMPS, type DataModel, type Field, type ModelSpec, type ValueSpec } from '../data-model.js'
import type { Faker } from './believable.js'
import { drawing, itemCount, MAX_ITEMS, samplerOf, type Sources } from './sample-values.js'

export interface Wish {
  rows: number
  seed: number
  /** The keys of the models that have their rows already, and get no more. */
  existing: Map<string, unknown[]>
  /** Called before each model's rows are made. */
  onModel?: (name: string) => Promise<void>
}

export interface Samples {
  rows: Map<string, Dictionary[]>
  /** The rules that could not be met, in words. */
  notices: string[]
}

/** Dates are counted from here, so that a seed gives the same rows on any day. */
const TODAY = '2026-01-01T00:00:00Z'

async function loadFaker(): Promise<Faker> {
  const { faker } = await import('@faker-js/faker/locale/en')
  faker.setDefaultRefDate(TODAY)
  return faker
}

/** Each column has a sequence of its own, so that a new property changes no other's values. */
function seedFor(faker: Faker, seed: number, label: string): void {
  faker.seed(createHash('sha256').update(`${seed} ${label}`).digest().readUInt32BE())
}

const TIMESTAMP_FIELDS: Field[] = TIMESTAMPS.map((name) => ({ name, type: 'date', required: true }))
const RULES = ['unique', 'enum', 'pattern', 'minLength', 'maxLength', 'minimum', 'maximum', 'minItems'] as const

function reasonFor(spec: ValueSpec): string {
  if (spec.type === 'ref') return `there are too few rows of ${spec.model} to refer to`
  const rules = RULES.filter((rule) => spec[rule] !== undefined && spec[rule] !== false)
  return rules.length === 0 ? 'a part of it has no value' : `found too few values that meet ${rules.join(' and ')}`
}

interface Round extends Pick<Sources, 'faker' | 'keys'> {
  seed: number
  /** By path. */
  unmet: Map<string, string>
}

/** It ends early where a required field has no more values. */
function columnOf({ faker, seed, keys, unmet }: Round, model: string, field: Field, count: number): unknown[] {
  if (field.isGenerated && field.type === 'integer') return Array.from({ length: count }, (_, index) => index + 1)
  seedFor(faker, seed, `${model}.${field.name}`)
  const onUnmet = (path: string[], spec: ValueSpec): unknown => cached(unmet, path.join('.'), () => reasonFor(spec))
  const next = samplerOf({ faker, keys, onUnmet }, { ...field, unique: field.unique || field.isKey }, [
    model,
    field.name
  ])
  const column: unknown[] = []
  while (column.length < count) {
    const value = next()
    if (value === undefined && field.required) break
    column.push(value ?? null)
  }
  return column
}

/** Nobody is their own manager. Trading places with the next row keeps a unique column so. */
function leadAway(column: unknown[], keys: unknown[], isUnique: boolean): void {
  for (const row of column.keys()) {
    if (column[row] !== keys[row]) continue
    const next = (row + 1) % column.length
    column[row] = isUnique ? column[next] : keys[next]
    if (isUnique) column[next] = keys[row]
  }
}

function rowsOf(round: Round, { name, fields, timestamps }: ModelSpec): Dictionary[] {
  const keys = round.keys.get(name)!
  const key = fields.find(({ isKey }) => isKey)
  const all = timestamps ? [...fields, ...TIMESTAMP_FIELDS] : fields
  const columns = all.map((field) => (field === key ? keys : columnOf(round, name, field, keys.length)))
  for (const [index, field] of all.entries()) {
    if (field.model === name) leadAway(columns[index], keys, Boolean(field.unique))
  }
  const length = Math.min(...columns.map((column) => column.length))
  return Array.from({ length }, (_, row) =>
    Object.fromEntries(all.map((field, index) => [field.name, columns[index][row]]))
  )
}

function linksOf({ faker, seed, keys, unmet }: Round, join: ModelSpec): Dictionary[] {
  const [from, to] = join.fields
  const sources = keys.get(from.model!)!
  const targets = keys.get(to.model!)!
  const { minItems = 0 } = join.links!
  if (sources.length > 0 && minItems > Math.min(targets.length, MAX_ITEMS)) {
    unmet.set(`${from.model}.${join.associations[0].alias}`, 'has fewer links than minItems')
  }
  seedFor(faker, seed, join.name)
  return sources.flatMap((source) => {
    const length = Math.min(itemCount(faker, join.links!), targets.length)
    const next = drawing(faker, targets)
    return Array.from({ length }, () => ({ [from.name]: source, [to.name]: next() }))
  })
}

export async function makeSamples(dataModel: DataModel, wish: Wish): Promise<Samples> {
  const { rows: wanted, seed, existing, onModel } = wish
  const round: Round = { faker: await loadFaker(), seed, keys: new Map(existing), unmet: new Map() }
  const missing = [...dataModel.models.values()].filter(({ name }) => !existing.has(name))
  const models = missing.filter(({ links }) => links === undefined)
  for (const { name } of models) round.keys.set(name, columnOf(round, name, keyFieldOf(dataModel, name), wanted))

  // A model that falls short takes keys away that others may have used, so they are made again.
  const rows = new Map<string, Dictionary[]>()
  for (let isSettled = false; !isSettled;) {
    isSettled = true
    for (const model of models) {
      await onModel?.(model.name)
      const made = rowsOf(round, model)
      const keys = round.keys.get(model.name)!
      if (made.length < keys.length) isSettled = false
      round.keys.set(model.name, keys.slice(0, made.length))
      rows.set(model.name, made)
    }
  }
  for (const join of missing.filter(({ links }) => links !== undefined)) rows.set(join.name, linksOf(round, join))

  const short = models.filter(({ name }) => rows.get(name)!.length < wanted)
  const notices = [
    ...[...round.unmet].map(([path, reason]) => `${path}: ${reason}`),
    ...short.map(({ name }) => `${name} has ${rows.get(name)!.length} sample rows, not ${wanted}`)
  ]
  return { rows, notices }
}
