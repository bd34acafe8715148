// `rows.map(async …)` without `Promise.all` gives promises, which JSON writes as `{}`.
import { Unwritable } from '../errors.js'
import type { Row } from '../sequelize/types.js'

export const isPromise = (value: Row): boolean => typeof value?.then === 'function'

export function refusePromise(): never {
  throw new Unwritable('it holds a promise. Await it, or a list of them with Promise.all')
}

/** Takes a promise's place for another serializer, and fails only once it is read: a schema may leave it out. */
export const UNAWAITED: object = Object.create(Promise.prototype, {
  toJSON: { value: refusePromise },
  toString: { value: refusePromise },
  value: { get: refusePromise, enumerable: true }
})
