// The check of an attribute that has a setter, where what the client sends need not be what is stored.
import { isDeepStrictEqual } from 'node:util'
import type { Attribute } from '../model/description.js'
import { ownMessageOf } from '../model/error-contents.js'
import type { Trial } from '../model/setters.js'
import { writeBare } from '../serialize/any.js'
import { type Check, isText, Refusal, type Source } from './check.js'
import { columnCheck } from './columns.js'
import { checkboxState } from './form-fields.js'
import type { Holder } from './run.js'

export interface SetterChecks {
  /** The check that the attribute would have without a setter. */
  asSent: Check
  /** The same, less Sequelize's validators. */
  convert: Check
  /** Judges what a setter stored for `sent`. With `isTidied`, the user's own keywords may pass either value. */
  stored(stored: unknown, sent: unknown, isTidied: boolean): Refusal | undefined
  /** Sequelize's validators alone. */
  rules(value: unknown): Refusal | undefined
}

/** Where no form of the value has passed. */
const NO_VERDICT = Symbol('no verdict')

const checkDepth = columnCheck({ kind: 'any' })

/** What a client would get for a getter's value. */
const onWire = (value: unknown): unknown => JSON.parse(writeBare(value, 0))

function threw(error: unknown, sent: unknown): Refusal {
  const reason = ownMessageOf(error, sent)
  return new Refusal('setter', `is not a value that its setter takes${reason === undefined ? '' : `: ${reason}`}`)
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
  const trySetter = attribute.trySetter!

  /** The form of the value that the getter gives back as it was sent, or why what that stores is refused. */
  function readingBack(sent: unknown, plain: unknown, source: Source, row?: Holder): unknown {
    for (const meant of meaningsOf(sent, source)) {
      const expected = onWire(meant)
      const isConverted = !(plain instanceof Refusal) && meant === sent
      for (const form of new Set([...(isConverted ? [plain] : []), ...formsOf(meant)])) {
        const trial = trySetter(form, row)
        const read = trial.outcome === 'set' ? trial.read() : undefined
        if (read === undefined || !isDeepStrictEqual(onWire(read), expected)) continue
        if (form === plain || (virtual && isConverted)) return form
        const { stored } = trial as Extract<Trial, { outcome: 'set' }>
        if (stored === undefined) return NO_VERDICT
        return checks.stored(stored, meant, false) ?? form
      }
    }
    return NO_VERDICT
  }

  /** Setting the result again leaves it, which is true of trimming and false of hashing. */
  function tidied(sent: unknown, source: Source, row?: Holder): unknown {
    const converted = checks.convert(sent, source)
    const given = converted instanceof Refusal ? sent : converted
    const first = trySetter(given, row)
    if (first.outcome !== 'set' || first.stored === undefined) return NO_VERDICT
    const second = trySetter(first.stored, row)
    // Many a setter that makes null of blank text cannot take null itself.
    const isStable =
      first.stored === null || (second.outcome === 'set' && isDeepStrictEqual(second.stored, first.stored))
    if (!isStable) return NO_VERDICT
    return checks.stored(first.stored, sent, true) ?? given
  }

  function unlessItThrows(value: unknown, row?: Holder): unknown {
    const trial = trySetter(value, row)
    return trial.outcome === 'threw' ? threw(trial.error, value) : value
  }

  /** A hash takes long, and says nothing about the password. So the setter is tried only where it decides. */
  const writeOnlyCheck: Check = (sent, source, row) => {
    const plain = checks.asSent(sent, source)
    if (sent === null) return plain instanceof Refusal ? plain : unlessItThrows(null, row)
    const mayTakeOtherForm =
      hasGetter && (column.kind === 'blob' || (plain instanceof Refusal && plain.keyword === 'type'))
    if (!mayTakeOtherForm || checkDepth(sent, source) instanceof Refusal) return plain
    const form = readingBack(sent, plain, source, row)
    return form === NO_VERDICT ? plain : (checks.rules(sent) ?? form)
  }

  const readableCheck: Check = (sent, source, row) => {
    const plain = checks.asSent(sent, source)
    const isRefused = plain instanceof Refusal
    // Sequelize copies what it is given recursively.
    if (isRefused && checkDepth(sent, source) instanceof Refusal) return plain
    const form = hasGetter ? readingBack(sent, plain, source, row) : NO_VERDICT
    if (form !== NO_VERDICT) return form
    if (!isRefused) return unlessItThrows(plain, row)
    const tidy = tidied(sent, source, row)
    return tidy === NO_VERDICT ? plain : tidy
  }

  return readable ? readableCheck : writeOnlyCheck
}
