// What every check of a request value has in common.
import { escapePointer } from '../json-schema.js'
import type { Trial } from '../model/description.js'

/** Why a value was refused. A check returns it rather than throwing, as issues are common and traces are slow. */
export class ValidationIssue {
  constructor(
    readonly keyword: string,
    readonly message: string,
    readonly path = '',
    readonly params: Record<string, unknown> = {}
  ) {}

  /** The same issue, seen from the object or array that holds the value. */
  under(key: string | number): ValidationIssue {
    return new ValidationIssue(this.keyword, this.message, `/${escapePointer(String(key))}${this.path}`, this.params)
  }
}

/**
 * `exact`: values must have their JSON type. `json`: a conversion that keeps the meaning is made.
 * `text`: the same, for paths and query strings, where a list of one item looks like that item.
 * `form`: text as a browser sends it, with blank fields, checkboxes and files.
 */
export type Source = 'exact' | 'json' | 'text' | 'form'

export const isText = (source: Source): boolean => source === 'text' || source === 'form'

export type TrySetter = (value: unknown, row?: Siblings) => Trial
export const TRY_SETTER = Symbol('try setter')

/** The object that holds a value. It may bring a way to run the value's setter, in place of a scratch instance. */
export type Siblings = Record<string, unknown> & { [TRY_SETTER]?: TrySetter }

/**
 * Gives the value for the handler, or an issue. Never changes its input. A column's check is never called with null.
 * `row` is the object that holds the value, where that is a model's.
 */
export type Check = (value: unknown, source: Source, row?: Siblings) => unknown

// These give the `params` that Ajv gives for the keyword, from which ajv-i18n words its messages. None holds a value.
export const badType = (type: string, message: string): ValidationIssue =>
  new ValidationIssue('type', message, '', { type })
export const badFormat = (format: string, message: string): ValidationIssue =>
  new ValidationIssue('format', message, '', { format })
export const wrongType = (expected: string, type: string): ValidationIssue => badType(type, `must be ${expected}`)

/** Ajv's keywords whose message ajv-i18n makes from `params`. */
const WORDED_FROM_PARAMS = [
  /^(?:min|max)(?:imum|Items|Length|Properties)$/,
  /^(?:exclusive|format|formatExclusive)(?:Minimum|Maximum)$/,
  /^(?:items|additionalItems|unevaluatedItems|uniqueItems|dependencies|dependentRequired|patternRequired)$/,
  /^(?:format|if|multipleOf|pattern|required|type)$/
]

/** A validator of the application's may bear the name of such a keyword, and has none of its `params`. */
export const keywordOfValidator = (name: string): string =>
  WORDED_FROM_PARAMS.some((keywords) => keywords.test(name)) ? `validate.${name}` : name

export const NOT_NULL = badType('not null', 'must not be null')
export const HAS_NUL = badFormat('text', 'must not contain the NUL character')
export const LONE_SURROGATE = badFormat('text', 'must be well-formed Unicode')

/** Checks each item, and copies the array only where one changes. */
export function checkItems(
  items: readonly unknown[],
  check: (item: unknown, index: number) => unknown
): readonly unknown[] | ValidationIssue {
  let copy: unknown[] | undefined
  for (let index = 0; index < items.length; index++) {
    const item = check(items[index], index)
    if (item instanceof ValidationIssue) return item.under(index)
    if (item === items[index]) continue
    copy ??= [...items]
    copy[index] = item
  }
  return copy ?? items
}
