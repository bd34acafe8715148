// Warns where a hook in `routeOptions` is all that guards a resource's rows, and another resource's routes reach them.
import type { Operation } from './resources/options.js'
import { hasAccessRules } from './resources/access.js'
import { type Input, inputOf } from './resources/input.js'
import { operationsOf, type Resource } from './resources/resource.js'
import { guardingHooks, routeOptionsOf } from './route-options.js'

const hooksOf = (resource: Resource, operation: Operation): unknown[] =>
  guardingHooks(routeOptionsOf(resource, operation))

function warnIfPassed(source: Resource, from: Operation, target: Resource, operation: Operation): void {
  if (hasAccessRules(target) || !operationsOf(source).includes(from) || target.options === source.options) return
  // One function of the operation may make the same hook anew each time. Otherwise equal text says nothing:
  // `needs('admin')` and `needs('member')` have it.
  const sharesOptions = target.options.routeOptions === source.options.routeOptions
  const identify = (hook: unknown): unknown => (sharesOptions ? String(hook) : hook)
  const running = hooksOf(source, from).map(identify)
  const isPassed = hooksOf(target, operation).some((hook) => !running.includes(identify(hook)))
  if (isPassed) target.warn('FST_SEQ_HOOK_ONLY_GUARD', target.entity.model.name, source.entity.model.name)
}

function warnOfNested(source: Resource, { nested }: Input): void {
  for (const input of nested) {
    warnIfPassed(source, 'create', input.resource, 'create')
    warnOfNested(source, input)
  }
}

export function warnOfPassedHooks(source: Resource): void {
  const reached = new Set(source.relations().values())
  for (const { resource: target, many, join } of reached) {
    for (const from of ['list', 'read'] as const) {
      warnIfPassed(source, from, target, many ? 'list' : 'read')
      if (join !== undefined) warnIfPassed(source, from, join.resource, 'list')
    }
    for (const next of target.relations().values()) reached.add(next)
  }
  for (const { join } of source.relations().values()) {
    if (join !== undefined) warnIfPassed(source, 'update', join.resource, 'create')
  }
  warnOfNested(source, inputOf(source))
}
