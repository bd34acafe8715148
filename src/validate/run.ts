// One validation under way, and the changes that it makes to the value.
import type { Attribute } from '../model/description.js'
import type { Check, Source, ValidationIssue } from './check.js'
import { isPart } from './multipart.js'

export const REMOVE = Symbol('remove')

/** The object or array that holds a value, so that a step can replace it. */
export type Holder = Record<string | number, unknown>

/** `sent` and `sentKey` are the value and its name as the client gave them. */
export type Edit = [holder: Holder, key: string | number, value: unknown, sent?: unknown, sentKey?: string | number]

/** What an object or array held at one moment: under one key, or else under all. */
export interface Contents {
  holder: Holder
  key?: string | number
  entries: Array<[string, unknown]>
}

/** A value that was sent for an attribute which only some requests may write. */
export interface Guarded {
  attribute: Attribute
  holder: Holder
  /** As the handler gets it, and as it was sent. */
  key: string | number
  sentKey: string | number
  /** It counts only for a request that may write the attribute. */
  issue?: ValidationIssue
  /** The route's schema cannot do without it. */
  isRequired: boolean
}

/** Where an attribute's value is. */
export interface Place {
  holder: Holder
  key: string | number
  /** Its model will convert it, so no coercion by the application's validator may stay. */
  isSure: boolean
  /** Gives what that validator sees in its place. */
  show?: (value: unknown) => unknown
}

/** Runs a check, or as much of it as need not wait. */
export type Deferring = (modelName: string, attribute: Attribute, check: Check, sent: unknown, row: Holder) => unknown

export interface Run {
  source: Source
  /** A step stops once it has found so many: 1, unless Ajv has `allErrors` or the schema asks for more. */
  maxIssues: number
  /** The plugin's own changes wait until all of the value has passed, as a branch of a union may yet fail. */
  edits: Edit[]
  /** Conversions, and the application's validator, change values in place. In a branch, this keeps what they were. */
  undo?: Contents[]
  /** Kept where the schema has an attribute under `access`. */
  guarded?: Guarded[]
  /** The rows that models have converted so far. */
  rows?: Array<{ row: Holder; takes: ReadonlySet<string>; undecided: readonly string[] }>
  places?: Place[]
  /** Set for a body of the REST routes. */
  defer?: Deferring
  /** Set by each change in place. */
  hasChanged?: boolean
  /** Set where a model could not convert a value. */
  hasUnfit?: boolean
  /** Conversions drop nothing. */
  keepsAll?: boolean
}

/** Checks `holder[key]`, and gives nothing where it passes. */
export type Step = (holder: Holder, key: string | number, run: Run) => ValidationIssue[] | undefined

/** Its constructor gives the holder back, so a subclass puts its private fields there. */
const OnHolder = function (holder: Holder) {
  return holder
} as unknown as new (holder: Holder) => object

/** The edits made to a holder. A private field is as unseen as a WeakMap's entry, which costs each request far more. */
class Applied extends OnHolder {
  #edits: Edit[] = []

  static to(holder: Holder): Edit[] | undefined {
    return #edits in holder ? holder.#edits : undefined
  }

  static add(holder: Holder, edit: Edit): void {
    const edits = Applied.to(holder) ?? new Applied(holder).#edits
    edits.push(edit)
  }
}

export function applyEdits({ edits }: Run): void {
  // Removals go first: one attribute's JSON name may be another's own.
  for (const [holder, key, value] of edits) if (value === REMOVE) delete holder[key]
  for (const edit of edits) {
    const [holder, key, value] = edit
    if (value === REMOVE) continue
    holder[key] = value
    Applied.add(holder, edit)
  }
}

/** Whether an earlier validation converted or renamed something here, as for `validateInput` on a checked body. */
export const wasEdited = (holder: Holder): boolean => Applied.to(holder) !== undefined

/** The value as the client gave it, unless the application has replaced it since. */
export function asSent(holder: Holder, key: string | number): unknown {
  const edit = Applied.to(holder)?.findLast(([, name, value]) => name === key && value === holder[key])
  return edit === undefined ? holder[key] : edit[3]
}

/** A value as it was before an earlier validation converted or renamed its parts. The value itself, where none did. */
export function wholeAsSent(value: unknown): unknown {
  if (!isData(value) || isPart(value)) return value
  const sentKeyOf = (key: string): string => String(Applied.to(value)?.findLast((edit) => edit[1] === key)?.[4] ?? key)
  const keys = Array.isArray(value) ? Object.keys(value).map(Number) : Object.keys(value)
  const parts = keys.map((key) => wholeAsSent(asSent(value, key)))
  const isSame = !wasEdited(value) && keys.every((key, index) => Object.is(parts[index], value[key]))
  if (isSame) return value
  return Array.isArray(value)
    ? parts
    : Object.fromEntries(keys.map((key, index) => [sentKeyOf(String(key)), parts[index]]))
}

const contentsOf = (holder: Holder, key?: string | number): Contents =>
  key === undefined
    ? { holder, entries: Object.entries(holder) }
    : { holder, key, entries: [[String(key), holder[key]]] }

function restore({ holder, key, entries }: Contents): void {
  const names = key === undefined ? Object.keys(holder) : [key]
  const isUnchanged = names.length === entries.length && entries.every(([name, value]) => holder[name] === value)
  if (isUnchanged) return
  for (const name of names) delete holder[name]
  for (const [name, value] of entries) {
    Object.defineProperty(holder, name, { value, enumerable: true, writable: true, configurable: true })
  }
}

const isData = (value: unknown): value is Holder =>
  typeof value === 'object' && value !== null && !ArrayBuffer.isView(value) && !(value instanceof Date)

/** Keeps `holder[key]` and `depth` levels of what it holds, before something changes them in place. */
export function remember(holder: Holder, key: string | number, undo: Contents[], depth: number): void {
  undo.push(contentsOf(holder, key))
  const levels = new Map([holder[key]].filter(isData).map((value) => [value, 1]))
  for (const [inner, level] of levels) {
    undo.push(contentsOf(inner))
    const values = isPart(inner) ? [inner.value] : Object.values(inner)
    for (const value of values) if (level < depth && isData(value) && !levels.has(value)) levels.set(value, level + 1)
  }
}

/** For a change that the steps after it must see. A branch that fails takes it back. */
export function replaceNow(holder: Holder, key: string | number, value: unknown, run: Run): void {
  if (value === holder[key]) return
  run.undo?.push(contentsOf(holder, key))
  run.hasChanged = true
  holder[key] = value
}

export function removeNow(holder: Holder, keys: readonly string[], run: Run): void {
  if (keys.length === 0 || run.keepsAll) return
  run.undo?.push(contentsOf(holder))
  run.hasChanged = true
  for (const key of keys) delete holder[key]
}

/** Gives the function that makes the same changes again. */
export function undoForNow(undo: Contents[]): () => void {
  const changed = undo.map(({ holder, key }) => contentsOf(holder, key))
  undo.toReversed().forEach(restore)
  return () => changed.forEach(restore)
}
