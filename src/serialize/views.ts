// Which view an instance takes where no schema says: one that hides what any of the route's schemas for its model hide.
import { currentRequest, withRequest } from '../current-request.js'
import { mapAttributes, type Attribute, type Entity } from '../model/description.js'
import { NO_WARNINGS } from '../model/drop-warnings.js'
import { attributesOf } from '../model/variants.js'
import type { ModelClass } from '../sequelize/types.js'
import { allTests, cached, once } from '../util.js'

/** The entities that a route's schemas name. */
export interface Named {
  inResponses: Entity[]
  inRequests: Entity[]
}

export interface Views {
  /** The entity that stands for `base`, a model's own. `chosen` is a view of it that an association asks for. */
  narrowed(base: Entity, chosen?: Entity): Entity
  /** The same for the properties that a hand-written schema lists. Nothing, where those may be any. */
  declarable(base: Entity): Entity | undefined
  /** These views, and those of one more response schema. */
  with(entities: Entity[]): Views
  /** The entities that the schemas name themselves, those of requests first. */
  named(): Entity[]
  /** Whether a response schema leads to the entity. */
  answersWith(entity: Entity): boolean
  /** Set inside a union's branch, where a schema may list a hidden attribute only to choose by it. */
  isInBranch?: boolean
}

/** These entities, and all that their associations lead to. */
function byModel(roots: Entity[]): Map<ModelClass, Entity[]> {
  const reached = new Set(roots)
  const found = new Map<ModelClass, Entity[]>()
  for (const entity of reached) {
    cached(found, entity.model, () => []).push(entity)
    for (const { target, join } of entity.associations) {
      reached.add(target())
      if (join !== undefined) reached.add(join.entity())
    }
  }
  return found
}

/** A formatter may hide part of a value, so one in any of the views holds. */
function shownByAll(attribute: Attribute, entities: Entity[]): Attribute[] {
  const inEachView = entities.map((entity) => attributesOf(entity, 'read').find(({ name }) => name === attribute.name))
  if (inEachView.includes(undefined)) return []
  const formatter = inEachView.find((other) => other!.formatter?.get)?.formatter ?? attribute.formatter
  return [{ ...attribute, formatter }]
}

function withTestsOfAll(attribute: Attribute, entities: Entity[]): Attribute {
  const inEachView = entities.map(({ allAttributes }) => allAttributes.find(({ name }) => name === attribute.name))
  const mayRead = allTests(inEachView.map((other) => other?.mayRead))
  return mayRead === attribute.mayRead ? attribute : { ...attribute, mayRead }
}

/** Has the names of the first view. The model's own entity adds nothing, but what it hides stays hidden. */
function intersection(base: Entity, views: Entity[], narrow: (entity: Entity) => Entity): Entity {
  const first = mapAttributes(views[0], (attribute) => withTestsOfAll(attribute, [...views, base]))
  const attributes = attributesOf(first, 'read').flatMap((attribute) => shownByAll(attribute, [...views, base]))
  const computed = first.computed.filter(({ name }) =>
    views.every((view) => view.computed.some((other) => other.name === name))
  )
  const associations = first.associations
    .filter(({ alias }) => views.every((view) => view.associations.some((other) => other.alias === alias)))
    .map(({ target, join, ...association }) => ({
      ...association,
      target: once(() => narrow(target())),
      join: join && { name: join.name, jsonName: join.jsonName, entity: once(() => narrow(join.entity())) }
    }))
  return { ...first, attributes, computed, associations, drops: NO_WARNINGS }
}

function narrowerFor(named: () => Map<ModelClass, Entity[]>): Views['narrowed'] {
  const made = new Map<Entity, Entity>()
  const namesNoView = once(() => [...named().values()].flat().every((entity) => entity.base() === entity))

  function narrowed(base: Entity, chosen?: Entity): Entity {
    const views = [...new Set([chosen ?? [], named().get(base.model) ?? []].flat())]
    // The usual case shares its writers with every other route.
    if (namesNoView() && views.every((view) => view === base)) return base
    const inner = (entity: Entity): Entity => narrowed(entity.base(), entity)
    return cached(made, chosen ?? base, () => intersection(base, views.length > 0 ? views : [base], inner))
  }
  return narrowed
}

/** `named` is asked only once an instance needs it. */
export function viewsOf(named: () => Named): Views {
  const inResponses = once(() => byModel(named().inResponses))
  const inBoth = once(() => {
    const found = byModel(named().inResponses)
    for (const entity of named().inRequests) cached(found, entity.model, () => []).push(entity)
    return found
  })
  // A view that only shapes a request does not overrule a property that the response's schema lists.
  return {
    narrowed: narrowerFor(inBoth),
    declarable: narrowerFor(inResponses),
    with: (entities) => viewsOf(() => ({ ...named(), inResponses: [...entities, ...named().inResponses] })),
    named: () => [...named().inRequests, ...named().inResponses],
    answersWith: ({ model, id }) =>
      inResponses()
        .get(model)
        ?.some((entity) => entity.id === id) ?? false
  }
}

export const NO_VIEWS: Views = {
  narrowed: (base, chosen) => chosen ?? base,
  declarable: (base) => base,
  with: (entities) => viewsOf(() => ({ inResponses: entities, inRequests: [] })),
  named: () => [],
  answersWith: () => false
}

/** For a route that names no model: its own schema says what it sends, and the models fill only the open parts. */
export const OPEN_PARTS_ONLY: Views = { ...NO_VIEWS, declarable: () => undefined }

let current: Views | undefined

/** Goes up with each response, so that a writer can tell its first row in one. */
export const responses = { count: 0 }

export const currentViews = (): Views | undefined => current

/** For a value that is read after the call that made it: gives `read` with that call's views and request. */
export function resumable<Value, Result>(read: (value: Value) => Result): (value: Value) => Result {
  const views = current ?? NO_VIEWS
  const request = currentRequest()
  return (value) => withRequest(request, () => withViews(views, read, value))
}

/** Writers are shared by all routes and never wait, so a route's views are set around the call. */
export function withViews<Value, Result>(views: Views, write: (value: Value) => Result, value: Value): Result {
  const outer = current
  if (outer === undefined) responses.count++
  current = views
  try {
    return write(value)
  } finally {
    current = outer
  }
}

const branchViews = new WeakMap<Views, Views>()

/** Writes a value under the branch that a union has chosen for it. */
export function inBranch<Value, Result>(write: (value: Value) => Result, value: Value): Result {
  const views = current ?? NO_VIEWS
  const marked = views.isInBranch ? views : cached(branchViews, views, () => ({ ...views, isInBranch: true }))
  return withViews(marked, write, value)
}
