// The `access` option → tests that fail closed.
import { types } from 'node:util'
import type { FastifyRequest } from 'fastify'
import { InvalidOption } from '../errors.js'
import type { ModelClass } from '../sequelize/types.js'
import { getOwn } from '../util.js'
import type { Warn } from '../warnings.js'
import type { Attribute } from './description.js'
import { latest, type Layer } from './layers.js'
import type { Access, AccessTest } from './model-options.js'

type Direction = 'read' | 'write'

function testIn(access: Access | undefined, direction: Direction): AccessTest | undefined {
  return typeof access === 'function' ? access : access?.[direction]
}

function failingClosed(test: AccessTest, onFault: (fault: string) => void): NonNullable<Attribute['mayRead']> {
  return (request, ...row) => {
    if (request === undefined) return false
    try {
      const verdict: unknown = test(request as FastifyRequest, ...row)
      if (!(verdict instanceof Promise)) return verdict === true
      verdict.catch(() => {})
      onFault('gave a promise')
    } catch {
      // Its message may quote the row, and would differ from one request to the next.
      onFault('threw')
    }
    return false
  }
}

/** For each direction, the latest layer that has a test holds. */
export function describeAccess(
  model: ModelClass,
  layers: readonly Layer[],
  name: string,
  warn: Warn
): Pick<Attribute, 'mayRead' | 'mayWrite'> {
  function testFor(direction: Direction): Attribute['mayRead'] {
    const test = latest(layers, ({ access }) => testIn(getOwn(access, name), direction))
    if (test === undefined) return undefined
    if (types.isAsyncFunction(test)) {
      const advice = 'Load what it needs in a preHandler hook, and put that on the request'
      throw new InvalidOption(`Model ${model.name}, attribute "${name}"`, `its test in "access" is async. ${advice}`)
    }
    return failingClosed(test, (fault) => warn('FST_SEQ_ACCESS_FAILED', `${model.name}.${name}`, fault))
  }
  return { mayRead: testFor('read'), mayWrite: testFor('write') }
}
