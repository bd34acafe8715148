// Decides which branch of an `if` or a union a response value takes.
import type { JsonSchema } from '../json-schema.js'
import { hiddenNames } from '../model/variants.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { modelOfInstance, storedValues } from '../sequelize/model-facts.js'
import { isPromise, refusePromise } from '../serialize/promises.js'
import { deeper } from '../serialize/text.js'
import type { Writers } from '../serialize/writers.js'
import { type Dictionary, isObject, once } from '../util.js'
import { propertiesIn, valueJudger } from './judged-values.js'
import type { Links } from './linker.js'
import { type Outline, outliner } from './outlines.js'
import type { Choice, Parts } from './parts.js'
import { type Strictness, writtenOut } from './written-out.js'

type Test = (value: unknown) => boolean

/** Compiles a schema that names no model into a test. */
export type Matcher = (schema: JsonSchema) => Test

interface Candidate {
  index: number
  outline: Outline
  holds: Test
}

/** The object's properties that are named at this place, by a model or by the application. */
function knownNames({ entities, names }: Outline, value: Dictionary): string[] {
  const instance = instanceBehind(value)
  const values = storedValues(instance ?? value)
  const fitting = entities.filter(({ model }) => instance === undefined || model === modelOfInstance(instance))
  const ofModels = fitting.flatMap((entity) => propertiesIn(entity, values))
  return [...new Set([...ofModels, ...[...names].filter((name) => values[name] !== undefined)])]
}

const knowsAny = (outline: Outline, value: Dictionary): boolean => knownNames(outline, value).length > 0

const sends = ({ isOpen, names }: Outline, name: string): boolean => isOpen || names.has(name)

/** Whether a plain object, which does not say what it is, is a row of `other` and only happens to pass `first`. */
function isRowOfOther(first: Outline, other: Outline, value: Dictionary): boolean {
  const sharesModel = first.entities.some(({ model }) => other.entities.some((entity) => entity.model === model))
  if (sharesModel) return false
  const holdsHidden = other.entities.flatMap(hiddenNames).some((name) => value[name] !== undefined)
  if (first.entities.length === 0) return first.isOpen && holdsHidden
  const [known, knownToOther] = [knownNames(first, value), knownNames(other, value)]
  return knownToOther.length > known.length && known.every((name) => knownToOther.includes(name))
}

/**
 * Every user passes `{ properties: { error } }`, and would go out as `{}`. So of two branches that hold, the first
 * gives way where it knows nothing of an object that the other knows, or takes a plain row for another model's.
 */
function givesWay(first: Outline, other: Outline, value: unknown, depth: number): boolean {
  const saysNothing = other.entities.length + other.names.size === 0 && !other.isOpen && !Array.isArray(value)
  if (first === other || saysNothing) return false
  if (Array.isArray(value)) {
    return value.some((item, index) => givesWay(first.item(index), other.item(index), item, deeper(depth)))
  }
  if (!isObject(value)) return false
  const isInstance = instanceBehind(value) !== undefined
  if (!isInstance && typeof value.toJSON === 'function') return givesWay(first, other, value.toJSON(), deeper(depth))
  if (knowsAny(other, value) && !knowsAny(first, value)) return !first.hasCondition
  if (isInstance) return false
  const sentByBoth = Object.keys(value).filter((name) => sends(first, name) && sends(other, name))
  return (
    isRowOfOther(first, other, value) ||
    sentByBoth.some((name) => givesWay(first.property(name), other.property(name), value[name], deeper(depth)))
  )
}

/** Gives the index of a value's branch, or -1 where it has none. `around` is what applies in every branch. */
export function branchPicker(
  { branches, condition }: Choice,
  around: Parts,
  { links, writers, matches }: { links: Links; writers: Writers; matches: Matcher }
): (value: unknown) => number {
  const outlineOf = outliner(links)
  const judged = valueJudger(writers)
  const entities = around.rows.map(({ entity }) => entity)
  const outlineWith = (nodes: JsonSchema[]): Outline => outlineOf([...nodes, ...around.plain], entities)

  function testOf(node: JsonSchema, strictness: Strictness, outline: Outline): Test {
    const test = once(() => matches(writtenOut(node, strictness, links)))
    return (value) => (isPromise(value) ? refusePromise() : test()(judged(value, outline)))
  }

  if (condition !== undefined) {
    const holds = testOf(condition, 'exact', outlineWith([condition, ...branches]))
    return (value) => (holds(value) ? 0 : 1)
  }

  const candidatesBy = (strictness: Strictness): Candidate[] =>
    branches.map((branch, index) => {
      const outline = outlineWith([branch])
      return { index, outline, holds: testOf(branch, strictness, outline) }
    })
  const lastResorts = candidatesBy('loose').filter(({ index }) => links.namesModel(branches[index]))
  const candidates = [...candidatesBy('exact'), ...lastResorts]

  return (value) => {
    let taken: Candidate | undefined
    for (const candidate of candidates) {
      const isOpenToIt = taken === undefined || givesWay(taken.outline, candidate.outline, value, 0)
      if (isOpenToIt && candidate.holds(value)) taken = candidate
    }
    return taken?.index ?? -1
  }
}
