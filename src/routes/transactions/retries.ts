// A write that lost a deadlock is tried again, unless some of the application's hooks have run in it.
import { setTimeout } from 'node:timers/promises'
import type { Transaction } from 'sequelize'
import { hasHooks } from '../../sequelize/hooks.js'
import type { ModelClass } from '../../sequelize/types.js'

export const MAX_ATTEMPTS = 4

const withHooks = new WeakSet<Transaction>()

export const markHooksRun = (transaction: Transaction): unknown => withHooks.add(transaction)
export const haveHooksRun = (transaction: Transaction): boolean => withHooks.has(transaction)

/** Call it before anything that would run hooks of these names. */
export function noteHooks(transaction: Transaction | undefined, model: ModelClass, names: readonly string[]): void {
  if (transaction !== undefined && hasHooks(model, names)) markHooksRun(transaction)
}

/** At random, so that two rivals do not meet again. */
export const pauseAfter = (attempt: number): Promise<void> => setTimeout(Math.random() * 10 * 2 ** attempt)
