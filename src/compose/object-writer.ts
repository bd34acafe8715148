// Writes one object of a response: the models that describe it, and what the application's schema adds to them.
import { Unwritable } from '../errors.js'
import { asSchema, type JsonSchema } from '../json-schema.js'
import { attributesOf, hiddenNames } from '../model/variants.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { hasGetter, isInstance, modelOfInstance, storedValues } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { isLeftOut } from '../serialize/any.js'
import { dropWatcher } from '../serialize/drop-watcher.js'
import type { Member } from '../serialize/members.js'
import { guardsOf, hasReadTests, type Guard } from '../serialize/read-access.js'
import { compileRowWriter } from '../serialize/row-code.js'
import { deeper, withMembers, writeString, type Writer } from '../serialize/text.js'
import { allowanceOf, mapPlainRows } from '../serialize/visible-values.js'
import type { Writers } from '../serialize/writers.js'
import { allTests, isObject, once, type Dictionary } from '../util.js'
import type { Warn } from '../warnings.js'
import type { RegisteredEntry } from './entries.js'
import type { Links } from './linker.js'
import { attributesIn, mayListProperties, partsOf, rowsIn, type Parts } from './parts.js'

export interface ObjectTools {
  links: Links
  writers: Writers
  warn: Warn
  writerFor(nodes: JsonSchema[], settled?: readonly Guard[]): Writer
  /** Whether a schema helps to choose a union's branch, which a hidden value may do. */
  choosesBranch(node: JsonSchema): boolean
}

/** A request variant in a response has its own attributes, less those that responses never carry. */
function membersOf({ entity, variant, writers }: RegisteredEntry): readonly Member[] {
  const members = writers.members(entity)
  if (variant === 'read') return members
  const names = attributesOf(entity, variant).map(({ name }) => name)
  return members.filter(({ name }) => names.includes(name))
}

/** The names that `entries` hide, unless one of `rows` is a view of the same model that shows them. */
function hiddenBy(entries: RegisteredEntry[], rows: RegisteredEntry[]): string[] {
  return entries.flatMap(({ entity }) => {
    const shown = rows.filter((row) => row.entity.model === entity.model).flatMap(membersOf)
    const isShown = (name: string): boolean => shown.some((member) => member.name === name || member.jsonName === name)
    return hiddenNames(entity).filter((name) => !isShown(name))
  })
}

/** The tests of all these models and views for what a row holds under a name. */
const guardIn = (entries: RegisteredEntry[], name: string): Guard | undefined =>
  allTests(entries.map(({ entity }) => guardsOf(entity).get(name)))

/** A plain object may be a row of another branch's model. An instance knows its model, and has passed its tests. */
function rivalGuard(rivals: RegisteredEntry[], name: string): Guard | undefined {
  const guard = guardIn(rivals, name)
  return guard && ((row) => isInstance(row) || guard(row))
}

/**
 * In `{ id: order.id, email: user.email }` the object is no user. So a reference's test gets the row only where the
 * property has the attribute's name, in what is known to be a row of its model.
 */
function referenceGuard({ name, guard, askedOf }: Member, property: string, rows: RegisteredEntry[]): Guard {
  const isNamed = rows.some(({ entity }) => entity.model === askedOf)
  const isOfModel = (row: Row): boolean => (isInstance(row) ? modelOfInstance(row) === askedOf : isNamed)
  return (row) => guard!(name === property && isOfModel(row) ? row : undefined)
}

/** The references that decide whether a property is sent: its own, and those to an attribute of its name in a union. */
function guardedReferences(name: string, nodes: JsonSchema[], links: Links): Member[] {
  const namesakes = attributesIn(nodes, links).filter((member) => member.name === name)
  const all = [...partsOf(nodes, links).attributes, ...namesakes].filter(({ guard }) => guard !== undefined)
  return all.filter(({ guard }, index) => all.findIndex((other) => other.guard === guard) === index)
}

/** An association that is declared without its model must still not show what that model hides. */
function throughTarget(
  write: Writer,
  nodes: JsonSchema[],
  target: ModelClass,
  { writers, links }: ObjectTools
): Writer {
  const items = partsOf(nodes, links)
    .plain.flatMap((node) => node.items ?? [])
    .map(asSchema)
  if (rowsIn([...nodes, ...items], links).length > 0) return write
  if (nodes.some(mayListProperties)) return (value, depth) => write(writers.stripPlain(value, target), depth)
  return (value, depth) => {
    const asWritten = (row: Dictionary): unknown => JSON.parse(writers.modelRow(target)(row, depth))
    return write(mapPlainRows(value, asWritten), depth)
  }
}

/** A property that the application's schema declares. `heldAs` is its name in a row. */
function declaredMember(
  name: string,
  heldAs: string,
  nodes: JsonSchema[],
  { rows, plain }: Parts,
  tools: ObjectTools
): Member {
  const required = plain.some((node) => Array.isArray(node.required) && node.required.includes(name))
  const fallback = nodes.find((node) => node.default !== undefined)?.default
  const [pointed] = partsOf(nodes, tools.links).attributes
  const sameAttribute = pointed?.name === name ? pointed : undefined
  const format = sameAttribute?.derive

  // Raw rows hold an association's attributes as `alias.name`.
  const owner = rows.find(({ entity }) => name.includes('.') && allowanceOf(entity).related.has(name.split('.', 1)[0]))
  function shown(row: Row, value: unknown): unknown {
    if (owner === undefined) return value
    return (tools.writers.stripPlain({ [name]: value }, owner.entity.model, row) as Dictionary)[name]
  }

  function derive(row: Row, given: unknown): unknown {
    const held = shown(row, given)
    const isGiven = held !== undefined && !tools.writers.hiddenKeys(storedValues(row))?.includes(name)
    if (isGiven) return format === undefined ? held : format(row, held)
    if (required && fallback === undefined) throw new Unwritable(`"${name}" is required`)
    return fallback
  }

  const references = guardedReferences(heldAs, nodes, tools.links)
  const settled = references.map(({ guard }) => guard!)
  const write = tools.writerFor(nodes, settled)
  const ofPart = owner === undefined ? guardIn(rows, heldAs.split('.', 1)[0]) : undefined
  const [target] = rows.flatMap(({ entity }) => allowanceOf(entity).related.get(name) ?? [])
  return {
    name: heldAs,
    jsonName: name,
    guard: allTests([
      guardIn(rows, heldAs),
      ofPart,
      ...references.map((member) => referenceGuard(member, heldAs, rows))
    ]),
    viaGetter: rows.some(({ entity }) => hasGetter(entity.model, name)),
    askedOf: sameAttribute?.askedOf,
    derive,
    write: target === undefined ? write : throughTarget(write, nodes, target, tools)
  }
}

function declaredProperties(plain: JsonSchema[]): Map<string, JsonSchema[]> {
  const declared = new Map<string, JsonSchema[]>()
  for (const [name, schema] of plain.flatMap((node) => Object.entries(node.properties ?? {}))) {
    declared.set(name, [...(declared.get(name) ?? []), asSchema(schema)])
  }
  return declared
}

/** Gives the writer for a name that no schema lists, by `patternProperties` and `additionalProperties`. */
function otherWriters(
  plain: JsonSchema[],
  { writerFor }: ObjectTools
): ((name: string) => Writer | undefined) | undefined {
  const patterns = plain
    .flatMap((node) => Object.entries(node.patternProperties ?? {}))
    .map(([pattern, schema]) => ({ expression: new RegExp(pattern), write: writerFor([asSchema(schema)]) }))
  const additional = plain.map((node) => node.additionalProperties).filter((schema) => schema !== undefined)
  const takesAdditional = additional.length > 0 && !additional.includes(false)
  const writeAdditional = takesAdditional ? writerFor(additional.map(asSchema)) : undefined
  if (patterns.length === 0 && !takesAdditional) return undefined
  return (name) => patterns.find(({ expression }) => expression.test(name))?.write ?? writeAdditional
}

/** All that a value holds. Unless it is a row of the model that the schema names, its own model hides its share. */
function contentsOf(value: Row, { rows }: Parts, writers: Writers): Dictionary {
  let contents = value
  const isWrapper = instanceBehind(value) === undefined && typeof value.toJSON === 'function'
  if (isWrapper) contents = value.toJSON()
  const instance = instanceBehind(contents)
  if (instance !== undefined) {
    const isNamed = modelOfInstance(instance) === rows[0]?.entity.model
    contents = isNamed ? writers.output(contents) : writers.filter(contents)
  }
  if (!isObject(contents)) return {}
  const hidden = writers.hiddenKeys(contents) ?? []
  return Object.fromEntries(Object.entries(contents).filter(([name]) => !hidden.includes(name)))
}

interface Others {
  writerOf(name: string): Writer | undefined
  skipped: Set<string>
  guards: ReadonlyMap<string, Guard | undefined>
}

function withOthers(write: Writer, parts: Parts, { writerOf, skipped, guards }: Others, writers: Writers): Writer {
  // Raw rows hold an association's attributes as `alias.name`.
  const isSkipped = (name: string): boolean => skipped.has(name) || skipped.has(name.split('.', 1)[0])
  const isDenied = (name: string, row: Row): boolean =>
    guards.size > 0 && (guards.get(name) ?? guards.get(name.split('.', 1)[0]))?.(row) === false
  return (value, depth) => {
    const json = write(value, depth)
    const contents = contentsOf(value, parts, writers)
    const row = instanceBehind(value) ?? contents
    let others = ''
    for (const [name, held] of Object.entries(contents)) {
      const writeOther = writerOf(name)
      if (writeOther === undefined || isLeftOut(held) || isSkipped(name) || isDenied(name, row)) continue
      others += `,${writeString(name)}:${held === null ? 'null' : writeOther(held, deeper(depth))}`
    }
    return withMembers(json, others)
  }
}

/** `rivals` are the models of the branches not taken: a plain object could be one of them all the same. */
export function objectWriter(parts: Parts, otherBranches: RegisteredEntry[], tools: ObjectTools): Writer {
  const { rows, plain } = parts
  const [first] = rows
  const hidden = hiddenBy(rows, rows)
  const hiddenByAny = [...hidden, ...hiddenBy(otherBranches, rows)]
  const modelMembers = rows.flatMap(membersOf)
  const shown = modelMembers.filter(({ name }) => !hiddenByAny.includes(name))
  // Of one model's views in a union, the one that was taken decides.
  const isOfOtherModel = ({ entity }: RegisteredEntry): boolean =>
    !rows.some((row) => row.entity.model === entity.model)
  const guardedRivals = otherBranches.filter((entry) => isOfOtherModel(entry) && hasReadTests(entry.entity))
  const guardedNames = [...rows, ...guardedRivals].flatMap(({ entity }) => [...guardsOf(entity).keys()])
  const guards = new Map(
    guardedNames.map((name) => [name, allTests([guardIn(rows, name), rivalGuard(guardedRivals, name)])])
  )
  const members = new Map<string, Member>(
    shown.map((member) => [member.jsonName, { ...member, guard: guards.get(member.name) }])
  )
  const isUnchanged = members.size === modelMembers.length && guardedRivals.length === 0
  let isWholeRow = rows.length === 1 && first.variant === 'read' && isUnchanged

  for (const [name, nodes] of declaredProperties(plain)) {
    const modelMember = members.get(name)
    if (modelMember !== undefined && !nodes.some(tools.links.namesModel)) continue
    if (modelMember === undefined && hidden.includes(name)) {
      if (!nodes.every(tools.choosesBranch)) tools.warn('FST_SEQ_HIDDEN_PROPERTY', name, first.entity.id)
      continue
    }
    members.set(name, declaredMember(name, modelMember?.name ?? name, nodes, parts, tools))
    isWholeRow = false
  }

  const writerOf = otherWriters(plain, tools)
  const writer = once(() => {
    if (isWholeRow && writerOf === undefined) return first.writers.row(first.entity)
    const all = [...members.values()]
    const isDropped = (name: string): boolean => skipped.has(name) || writerOf?.(name) === undefined
    const watch = rows.length === 1 && first.variant === 'read' ? dropWatcher(first.entity, all, isDropped) : undefined
    return compileRowWriter(first?.entity.model, all, tools.writers, watch)
  })
  const related = [...rows, ...otherBranches].flatMap(({ entity }) => [
    ...allowanceOf(entity).related.keys(),
    ...entity.responseOnlyNames()
  ])
  const listed = [...members.values()].flatMap(({ name, jsonName }) => [name, jsonName])
  const skipped = new Set([...listed, ...hiddenByAny, ...related])
  const write: Writer = (value, depth) => writer()(value, depth)
  return writerOf === undefined ? write : withOthers(write, parts, { writerOf, skipped, guards }, tools.writers)
}
