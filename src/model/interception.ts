// A class that stands for a model with no scope, and whose queries and hooks pass through functions of the caller's.
import type { QueryInterface } from 'sequelize'
import { queryInterfaceOf } from '../sequelize/private-parts.js'
import { sevenModelOf } from '../sequelize/version-7.js'
import type { ModelClass } from './description.js'

/** `run` runs the model's own hooks of that name. */
export type AroundHooks = (name: string, args: unknown[], run: () => unknown) => unknown

/** Sequelize 7's has private members, which only the original itself can reach. */
function withOverrides(original: QueryInterface, overrides: object): QueryInterface {
  return new Proxy(original, {
    get(target, key) {
      const member = Reflect.get(Object.hasOwn(overrides, key) ? overrides : target, key)
      return typeof member === 'function' ? member.bind(target) : member
    }
  })
}

function forSix(model: ModelClass, around: AroundHooks): [ModelClass, PropertyDescriptorMap] {
  const runOwnHooks = Reflect.get(model, 'runHooks') as (...args: unknown[]) => unknown
  function runHooks(this: ModelClass, name: string, ...args: unknown[]): unknown {
    return around(name, args, () => runOwnHooks.call(this, name, ...args))
  }
  return [model.unscoped(), { runHooks: { value: runHooks } }]
}

/** Its own `withoutScope` defines the model anew, and so loses each hook that was not among its options. */
function forSeven(model: ModelClass, around: AroundHooks): [ModelClass, PropertyDescriptorMap] {
  const { hooks, modelDefinition } = sevenModelOf(model)!
  const runAsync = async (name: string, ...args: unknown[]): Promise<unknown> =>
    around(name, args, () => hooks.runAsync(name, ...args))
  const members = {
    name: model.name,
    modelDefinition,
    isInitialized: () => true,
    _initialModel: model,
    _scope: {},
    scoped: true,
    hooks: { runAsync, hasListeners: (name: string) => hooks.hasListeners(name) }
  }
  const subclass = class extends (model as unknown as new () => object) {}
  return [subclass as unknown as ModelClass, Object.getOwnPropertyDescriptors(members)]
}

export function interceptedClass(model: ModelClass, overrides: object, around: AroundHooks): ModelClass {
  const [subclass, members] = (sevenModelOf(model) ? forSeven : forSix)(model, around)
  const queryInterface = withOverrides(queryInterfaceOf(model.sequelize!), overrides)
  return Object.defineProperties(subclass, { ...members, queryInterface: { value: queryInterface } })
}
