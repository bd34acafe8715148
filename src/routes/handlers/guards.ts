// Warns at start-up where a guard may not do what it seems to, as a hook in `routeOptions` that other routes pass by.
import { attributesOf } from '../../model/variants.js'
import type { ModelClass } from '../../sequelize/types.js'
import { foreignKeysOf } from '../models/key-targets.js'
import { includeNamed } from '../models/model-scopes.js'
import { hasAccessRules } from '../resources/access.js'
import { type Input, inputOf, mayCreateAtKey, withoutSet } from '../resources/input.js'
import { linksOf } from '../resources/links.js'
import type { Operation } from '../resources/options.js'
import { keyParameters } from '../resources/paths.js'
import { inferenceOf, offers, operationsOf, reachableFrom, type Resource } from '../resources/resource.js'
import { guardingHooks, routeOptionsOf } from './route-options.js'

const hooksOf = (resource: Resource, operation: Operation): unknown[] =>
  guardingHooks(routeOptionsOf(resource, operation))

/** Warns where the routes for `from` lack a hook that is all that guards the target's `operation`. */
function compareHooks(
  source: Resource,
  from: Operation,
  target: Resource,
  operation: Operation,
  names: [string, string]
): void {
  if (hasAccessRules(target) || !offers(source, from)) return
  const running = hooksOf(source, from)
  const lacking = hooksOf(target, operation).filter((hook) => !running.includes(hook))
  if (lacking.length === 0) return
  // `(operation) => ({ onRequest: needs(role) })` gives a new hook each time, which may or may not be the same guard.
  const areMadeAnew = !hooksOf(target, operation).some((hook) => lacking.includes(hook))
  const mayBeSame = areMadeAnew && running.length > 0 && target.options.routeOptions === source.options.routeOptions
  target.warn(mayBeSame ? 'FST_SEQ_HOOK_NOT_COMPARED' : 'FST_SEQ_HOOK_ONLY_GUARD', ...names)
}

function warnIfPassed(source: Resource, from: Operation, target: Resource, operation: Operation): void {
  if (target.options === source.options) return
  compareHooks(source, from, target, operation, [target.entity.model.name, source.entity.model.name])
}

/** Each pair is an operation, and another of the same resource whose work it does. */
function overlapsOf(resource: Resource): Array<[Operation, Operation]> {
  const overlaps: Array<[Operation, Operation]> = [
    ['replace', 'update'],
    ['updateMany', 'update'],
    ['deleteMany', 'delete']
  ]
  if (mayCreateAtKey(resource)) overlaps.push(['replace', 'create'])
  if (offers(resource, 'restore')) overlaps.push(['list', 'restore'])
  return overlaps
}

function warnOfOwnRoutes(resource: Resource): void {
  const { name } = resource.entity.model
  for (const [from, operation] of overlapsOf(resource)) {
    const routes = from === 'list' ? '"list" with deleted=true' : `"${from}"`
    compareHooks(resource, from, resource, operation, [`"${operation}" of ${name}`, routes])
  }
}

function warnOfNested(source: Resource, { nested }: Input): void {
  for (const input of nested) {
    warnIfPassed(source, 'create', input.resource, 'create')
    warnOfNested(source, input)
  }
}

function warnOfLinking(source: Resource, from: Operation, target: Resource, join: Resource): void {
  warnIfPassed(source, from, target, 'read')
  for (const operation of ['create', 'update', 'delete'] as const) warnIfPassed(source, from, join, operation)
}

export function warnOfPassedHooks(source: Resource): void {
  const reached = new Set(source.relations().values())
  for (const { resource: target, many, join } of reached) {
    for (const from of ['list', 'read', 'updateMany', 'deleteMany'] as const) {
      warnIfPassed(source, from, target, many ? 'list' : 'read')
      if (join !== undefined) warnIfPassed(source, from, join.resource, 'list')
    }
    for (const next of target.relations().values()) reached.add(next)
  }
  for (const { resource: target, many, join } of source.relations().values()) {
    if (many && offers(target, 'restore')) warnIfPassed(source, 'read', target, 'restore')
    if (join !== undefined) warnOfLinking(source, 'update', target, join.resource)
  }
  for (const { resource: target, join } of linksOf(source)) {
    for (const from of ['create', 'update', 'replace'] as const) warnOfLinking(source, from, target, join.resource)
  }
  warnOfOwnRoutes(source)
  warnOfNested(source, inputOf(source))
}

/** A rule that reads the prefix's parameter would get the row's key, which the client chooses. */
export function warnOfSharedParameters(resource: Resource, prefix: string): void {
  const relations = [...resource.relations().values()].filter(({ join }) => join !== undefined)
  const own = [undefined, ...relations].flatMap((relation) => keyParameters(resource, relation))
  for (const [, name] of prefix.matchAll(/:(\w+)/g)) {
    if (own.some((key) => key.name === name)) {
      resource.warn('FST_SEQ_SHARED_PARAMETER', resource.entity.model.name, name)
    }
  }
}

export function warnOfUndeclared(resources: Resource[]): void {
  const listing = resources.filter((resource) => operationsOf(resource).length > 0)
  const undeclared = reachableFrom(listing).filter((resource) => inferenceOf(resource) !== undefined)
  const names = new Set(undeclared.map(({ entity }) => entity.model.name))
  if (names.size > 0) resources[0].warn('FST_SEQ_UNDECLARED_QUERIES', [...names].join(', '))
}

const SETTING_OPERATIONS: Operation[] = ['create', 'update', 'updateMany', 'replace']

/** A tenant's ticket could then be given to another tenant's agent, and show that agent. */
export function warnOfModelsWithoutRules(source: Resource): void {
  if (source.options.scope === undefined) return
  const { model } = source.entity
  const inputs = attributesOf(withoutSet(source), 'create').map(({ name }) => name)
  const keys = foreignKeysOf(model).filter(({ names }) => names.some((name) => inputs.includes(name)))
  const writes = operationsOf(source).some((operation) => SETTING_OPERATIONS.includes(operation))
  const ways = new Map<ModelClass, string>()
  for (const { target } of source.relations().values()) ways.set(target, 'embed')
  for (const target of writes ? keys.flatMap(({ targets }) => targets) : []) ways.set(target.model, 'set a key to')
  for (const [target, way] of ways) {
    if (source.listed(target) === undefined) source.warn('FST_SEQ_MODEL_WITHOUT_RULES', target.name, model.name, way)
  }
}

/** Only embeds pass the target's rules, so the rows that a model's scope includes are not sent. */
export function warnOfScopeIncludes(resources: Resource[]): void {
  const listing = resources.filter((resource) => operationsOf(resource).length > 0)
  for (const { entity, scope, options, warn } of reachableFrom(listing)) {
    const { model, associations, drops } = entity
    const includesAll = scope().includes.some((include) => Reflect.get(Object(include), 'all') === true)
    for (const alias of Object.keys(model.associations)) {
      const isIncluded = includesAll || includeNamed(model, scope(), alias) !== undefined
      const isExpected = associations.some((shown) => shown.alias === alias) || !drops.isDecided(alias)
      const isLost = isIncluded && isExpected && !options.embed?.includes(alias)
      if (isLost) warn('FST_SEQ_SCOPE_INCLUDE_DROPPED', model.name, alias)
    }
  }
}
