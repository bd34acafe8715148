// The `access` option → tests that fail closed.
import { types } from 'node:util'
import type { FastifyRequest } from 'fastify'
import { InvalidOption } from '../errors.js'
import { definitionsOf, isVirtual } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { allTests, getOwn } from '../util.js'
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

/** `userId` and the `UserId` that an association adds may be one column, so a test for one holds for both. */
function namesOfColumn(model: ModelClass, name: string): string[] {
  if (isVirtual(model, name)) return [name]
  const column = model.getAttributes()[name].field ?? name
  const sharing = definitionsOf(model).filter(([other, { field = other }]) => field === column)
  return sharing.map(([other]) => other).filter((other) => !isVirtual(model, other))
}

/** For each direction, the latest layer that has a test holds. */
export function describeAccess(
  model: ModelClass,
  layers: readonly Layer[],
  attribute: string,
  warn: Warn
): Pick<Attribute, 'mayRead' | 'mayWrite'> {
  function testOf(name: string, direction: Direction): Attribute['mayRead'] {
    const test = latest(layers, ({ access }) => testIn(getOwn(access, name), direction))
    if (test === undefined) return undefined
    if (types.isAsyncFunction(test)) {
      const advice = 'Load what it needs in a preHandler hook, and put that on the request'
      throw new InvalidOption(`Model ${model.name}, attribute "${name}"`, `its test in "access" is async. ${advice}`)
    }
    return failingClosed(test, (fault) => warn('FST_SEQ_ACCESS_FAILED', `${model.name}.${name}`, fault))
  }
  const names = namesOfColumn(model, attribute)
  const testFor = (direction: Direction): Attribute['mayRead'] => allTests(names.map((name) => testOf(name, direction)))
  return { mayRead: testFor('read'), mayWrite: testFor('write') }
}
