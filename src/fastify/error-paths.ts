// Which row of a body an error is about. Sequelize gives no index, even from `bulkCreate`: at most its values.
import { escapePointer } from '../json-schema.js'
import type { Attribute, Entity } from '../model/description.js'
import { attributesNamed, type Failure, type Problem } from '../sequelize/database-errors.js'
import type { ModelClass } from '../sequelize/types.js'
import { cached, getOwn, isObject, unlessFailing, type Dictionary } from '../util.js'
import type { BodyRow } from './body-rows.js'

export interface Place {
  /** The entity whose names the client used there. */
  entity?: Entity
  path: string
  /** False where the path leads only to something that holds the value, or would. */
  isExact: boolean
}

export interface Body {
  value: unknown
  rows: BodyRow[]
  /** Where the error arose, if that is known for one that is about no row of the body. */
  path?: string
}

/** A database reports `7` as text, and a driver may give `'7'` for it. */
function textOf(value: unknown): string | null | undefined {
  if (value == null) return null
  return typeof value === 'object' ? unlessFailing(() => JSON.stringify(value)) : String(value)
}

/** Those whose value in an instance follows from what was sent: no setter has a say, and no default that is made. */
function comparable(rows: BodyRow[]): Attribute[] {
  const { model, allAttributes } = rows[0].entity
  const filled = allAttributes.flatMap(({ fills }) => fills)
  return allAttributes.filter(({ name, hasSetter, constantDefault }) => {
    const sentCount = rows.filter(({ values }) => values[name] !== undefined).length
    const isDefaultMade = constantDefault === undefined && model.getAttributes()[name].defaultValue != null
    const isKnown = sentCount === rows.length || (sentCount > 0 && !isDefaultMade)
    return isKnown && !hasSetter && !filled.includes(name)
  })
}

function groupedByValues<Item>(
  items: Item[],
  valuesOf: (item: Item) => Dictionary,
  attributes: Attribute[]
): Map<string, Item[]> {
  const groups = new Map<string, Item[]>()
  for (const item of items) {
    const values = valuesOf(item)
    const texts = attributes.map(({ name, constantDefault }) =>
      textOf(values[name] === undefined ? constantDefault : values[name])
    )
    cached(groups, JSON.stringify(texts), () => []).push(item)
  }
  return groups
}

/** Pairs each failed row with the one that was sent with its values. Of rows that are alike, all must have failed. */
function paired(failed: Dictionary[], rows: BodyRow[], attributes: Attribute[]): Map<Dictionary, BodyRow> {
  const sent = groupedByValues(rows, ({ values }) => values, attributes)
  const pairs = new Map<Dictionary, BodyRow>()
  for (const [key, alike] of groupedByValues(failed, (values) => values, attributes)) {
    const matching = sent.get(key) ?? []
    if (matching.length === alike.length) alike.forEach((values, index) => pairs.set(values, matching[index]))
  }
  return pairs
}

/** For a statement with many rows, whose error quotes only the values of the key that it broke. */
function rowWithKey(key: Dictionary, rows: BodyRow[]): BodyRow | undefined {
  const { model } = rows[0].entity
  const entries = Object.entries(key).map(([column, value]) => [attributesNamed(model, column).join(), value])
  const values: Dictionary = Object.fromEntries(entries)
  const attributes = comparable(rows).filter(({ name }) => Object.hasOwn(values, name))
  return paired([values], rows, attributes).get(values)
}

function commonPath(rows: BodyRow[]): string {
  const paths = rows.map(({ path }) => path.split('/'))
  const end = paths[0].findIndex((key, index) => paths.some((other) => other[index] !== key))
  return (end < 0 ? paths[0] : paths[0].slice(0, end)).join('/')
}

/** Gives the place of a problem with one attribute, or with the whole row. */
function placesAmong(rows: BodyRow[], attribute: string | undefined, failure: Failure): (problem: Problem) => Place {
  function placeIn({ entity, path, attribute: only }: BodyRow): Place {
    const isInside = attribute !== undefined && only === undefined
    return { entity, path: isInside ? `${path}/${escapePointer(entity.jsonName(attribute))}` : path, isExact: true }
  }
  if (rows.length === 1) return () => placeIn(rows[0])

  const failed = new Set(failure.problems.map(({ row }) => row).filter((row) => row !== undefined))
  const byValues = paired([...failed], rows, comparable(rows))
  const byKey = failure.key && rowWithKey(failure.key, rows)
  const around: Place = { path: commonPath(rows), isExact: false }
  return (problem) => {
    const row = (problem.row && byValues.get(problem.row)) ?? byKey
    return row === undefined ? around : placeIn(row)
  }
}

/** The rows and single attributes that could be meant. Branches of a union may describe one of them twice. */
function candidatesIn({ rows }: Body, model: ModelClass | undefined, attribute: string | undefined): BodyRow[] {
  const ofModel = rows.filter((row) => row.entity.model === model && (row.attribute ?? attribute) === attribute)
  return [...new Map(ofModel.toReversed().map((row) => [row.path, row])).values()].reverse()
}

/** A body that the application has described by hand counts where it has a property of that name. */
function placeOutsideRows({ value, rows, path }: Body, property: string | undefined): Place {
  const isRootByHand = path === undefined && isObject(value) && !rows.some((row) => row.path === '')
  const isThere = isRootByHand && property !== undefined && getOwn(value, property) !== undefined
  return isThere ? { path: `/${escapePointer(property)}`, isExact: true } : { path: path ?? '', isExact: false }
}

export type Locate = (problem: Problem, attribute?: string, property?: string) => Place

export function locator(body: Body, failure: Failure, model: ModelClass | undefined): Locate {
  const finders = new Map<string | undefined, (problem: Problem) => Place>()
  return (problem, attribute, property) => {
    const find = cached(finders, attribute, () => {
      const rows = candidatesIn(body, model, attribute)
      return rows.length === 0 ? () => placeOutsideRows(body, property) : placesAmong(rows, attribute, failure)
    })
    return find(problem)
  }
}

/** With no request, the row is taken for the whole body. */
export const locateAtRoot: Locate = (_problem, _attribute, property) => ({
  path: property === undefined ? '' : `/${escapePointer(property)}`,
  isExact: true
})
