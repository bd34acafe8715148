// The check of an attribute that has a setter, where what the client sends need not be what is stored.
import { isDeepStrictEqual } from 'node:util'
import type { Attribute, Trial } from '../model/description.js'
import { safeMessageOf } from '../sequelize/error-contents.js'
import { writeBare } from '../serialize/any.js'
import { once } from '../util.js'
import { type Check, isText, type Siblings, type Source, TRY_SETTER, type TrySetter, ValidationIssue } from './check.js'
import { columnCheck } from './column-checks.js'
import { checkboxState } from './form-fields.js'

export interface SetterChecks {
  /** The check that the attribute would have without a setter. */
  asSent: Check
  /** The same, less Sequelize's validators. */
  convert: Check
  /** Judges what a setter stored for `sent`. With `isTidied`, the user's own keywords may pass either value. */
  stored(stored: unknown, sent: unknown, isTidied: boolean): ValidationIssue | undefined
  /** Sequelize's validators alone. */
  rules(value: unknown): ValidationIssue | undefined
}

/** Where no form of the value has passed. */
const NO_VERDICT = Symbol('no verdict')

/** A setter that checks a password's strength, or wants a list, throws for this. */
const WEAK_TEXT = 'a'

const checkDepth = columnCheck({ kind: 'any' })

/** What a client would get for a getter's value. */
const onWire = (value: unknown): unknown => JSON.parse(writeBare(value, 0))

export function threw(error: unknown, sent: unknown): ValidationIssue {
  const reason = safeMessageOf(error, sent)
  return new ValidationIssue(
    'setter',
    `is not a value that its setter takes${reason === undefined ? '' : `: ${reason}`}`
  )
}

/** What the client may have meant: text stands for a number, a boolean or a list of one. */
function textMeanings(sent: unknown, source: Source): unknown[] {
  if (typeof sent !== 'string' || !isText(source)) return [sent]
  const isNumeral = sent.trim() !== '' && Number.isFinite(Number(sent))
  const isFlag = sent === 'true' || sent === 'false'
  return [sent, ...(isNumeral ? [Number(sent)] : []), ...(isFlag ? [sent === 'true'] : []), [sent]]
}

function meaningsOf(sent: unknown, source: Source): unknown[] {
  const meanings = textMeanings(sent, source)
  const ticked = source === 'form' ? checkboxState(sent) : undefined
  return ticked === undefined ? meanings : [...meanings, ticked]
}

/** The values that a response would send as this one. */
function formsOf(value: unknown): unknown[] {
  if (typeof value !== 'string') return [value]
  const others = [new Date(value), Buffer.from(value, 'base64'), /^-?\d{1,100}$/.test(value) && BigInt(value)]
  return [value, ...others.filter((form) => onWire(form) === value)]
}

export function setterCheck(attribute: Attribute, checks: SetterChecks): Check {
  const { readable, hasGetter, virtual, column } = attribute
  const trySetter: TrySetter = (value, row) => (row?.[TRY_SETTER] ?? attribute.trySetter!)(value, row)

  /** The form of the value that the getter gives back as it was sent, or why what that stores is refused. */
  function readingBack(sent: unknown, plain: unknown, source: Source, row?: Siblings): unknown {
    for (const meant of meaningsOf(sent, source)) {
      const expected = onWire(meant)
      const isConverted = !(plain instanceof ValidationIssue) && meant === sent
      for (const form of new Set([...(isConverted ? [plain] : []), ...formsOf(meant)])) {
        const trial = trySetter(form, row)
        const read = trial.outcome === 'set' ? trial.read() : undefined
        if (read === undefined || !isDeepStrictEqual(onWire(read), expected)) continue
        if (form === plain || (virtual && isConverted)) return form
        const { stored } = trial as Extract<Trial, { outcome: 'set' }>
        const isPassedOn = column.kind !== 'blob' && isDeepStrictEqual(stored, sent)
        if (stored === undefined || isPassedOn) return NO_VERDICT
        return checks.stored(stored, meant, false) ?? form
      }
    }
    return column.kind === 'blob' ? asText(sent, row) : NO_VERDICT
  }

  function readOf(value: unknown, row?: Siblings): unknown {
    const trial = trySetter(value, row)
    return trial.outcome === 'set' ? trial.read() : undefined
  }

  /** A BLOB that reads as text holds text, even where its setter changes that. Decoded as base64, it would be lost. */
  function asText(sent: unknown, row?: Siblings): unknown {
    if (typeof sent !== 'string') return NO_VERDICT
    const trial = trySetter(sent, row)
    if (trial.outcome !== 'set' || trial.stored === undefined) return NO_VERDICT
    const read = trial.read()
    if (typeof read !== 'string') return NO_VERDICT
    // A getter that encodes bytes does not give its own text back, and one that links to them gives the same for all.
    const holdsText = readOf(read, row) === read && readOf(`${read}1`, row) !== read
    return holdsText ? (checks.stored(trial.stored, sent, false) ?? sent) : NO_VERDICT
  }

  /** Setting the result again leaves it, which is true of trimming and false of hashing. */
  function tidied(sent: unknown, source: Source, row?: Siblings): unknown {
    const converted = checks.convert(sent, source)
    const given = converted instanceof ValidationIssue ? sent : converted
    const first = trySetter(given, row)
    if (first.outcome !== 'set' || first.stored === undefined) return NO_VERDICT
    // What the setter passes on untouched has been judged already.
    if (isDeepStrictEqual(first.stored, sent)) return NO_VERDICT
    const second = trySetter(first.stored, row)
    // Many a setter that makes null of blank text cannot take null itself.
    const isStable =
      first.stored === null || (second.outcome === 'set' && isDeepStrictEqual(second.stored, first.stored))
    if (!isStable) return NO_VERDICT
    return checks.stored(first.stored, sent, true) ?? given
  }

  function unlessItThrows(value: unknown, row?: Siblings): unknown {
    const trial = trySetter(value, row)
    return trial.outcome === 'threw' ? threw(trial.error, value) : value
  }

  const isChoosy = once(() => trySetter(WEAK_TEXT).outcome === 'threw')

  /** A hash takes long, and says nothing about the password. So the setter is tried only where it may refuse. */
  function unlessItRefuses(plain: unknown, row?: Siblings): unknown {
    if (plain instanceof ValidationIssue) return plain
    const isWords = typeof plain === 'string' && plain !== ''
    const isOnScratch = row?.[TRY_SETTER] === undefined
    return isWords && isOnScratch && !isChoosy() ? plain : unlessItThrows(plain, row)
  }

  const writeOnlyCheck: Check = (sent, source, row) => {
    const plain = checks.asSent(sent, source)
    const isOtherType = plain instanceof ValidationIssue && plain.keyword === 'type'
    const mayTakeOtherForm = sent !== null && hasGetter && (column.kind === 'blob' || isOtherType)
    if (!mayTakeOtherForm || checkDepth(sent, source) instanceof ValidationIssue) return unlessItRefuses(plain, row)
    const form = readingBack(sent, plain, source, row)
    return form === NO_VERDICT ? unlessItRefuses(plain, row) : (checks.rules(sent) ?? form)
  }

  const readableCheck: Check = (sent, source, row) => {
    const plain = checks.asSent(sent, source)
    const isRefused = plain instanceof ValidationIssue
    // Sequelize copies what it is given recursively.
    if (isRefused && checkDepth(sent, source) instanceof ValidationIssue) return plain
    const form = hasGetter ? readingBack(sent, plain, source, row) : NO_VERDICT
    if (form !== NO_VERDICT) return form
    if (!isRefused) return unlessItThrows(plain, row)
    const tidy = tidied(sent, source, row)
    return tidy === NO_VERDICT ? plain : tidy
  }

  return readable ? readableCheck : writeOnlyCheck
}
