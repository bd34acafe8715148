// The one way for rows to leave: every writer and filter gets an instance's output from here.
import { isDeepStrictEqual } from 'node:util'
import { Unwritable } from '../errors.js'
import { entityAnyway, type Catalog } from '../model/catalog.js'
import type { Entity, Join } from '../model/description.js'
import { revealingKeys, spreadKeys } from '../sequelize/error-contents.js'
import { includedIn, instanceBehind } from '../sequelize/included-copies.js'
import { outputOf } from '../sequelize/instances.js'
import { isInstance, modelOfInstance } from '../sequelize/model-facts.js'
import type { ModelClass, Row } from '../sequelize/types.js'
import { cached, isObject, type Dictionary } from '../util.js'
import { anyWriter } from './any.js'
import { dropWatcher } from './drop-watcher.js'
import { joinMember, membersOf, type Member } from './members.js'
import { refusePromise } from './promises.js'
import { denies } from './read-access.js'
import { isPlainData, replaceInstances } from './replace-instances.js'
import { compileRowWriter, type RowFallbacks } from './row-code.js'
import { deeper, type Writer } from './text.js'
import { currentViews, NO_VIEWS, resumable, type Views } from './views.js'
import { allowanceOf, isRowOf, mapPlainRows, stripped, withoutDenied } from './visible-values.js'

export interface Writers extends RowFallbacks {
  /** Generated on first use, and shared by all routes. */
  row(entity: Entity): Writer
  /** Writes a model's rows where no schema says which view. */
  modelRow(model: ModelClass): Writer
  /** A model's own entity. */
  baseOf(model: ModelClass): Entity
  members(entity: Entity): readonly Member[]
  /** The keys of an object that must not go out, such as an error's copy of a row's values. */
  hiddenKeys(value: Dictionary): string[] | undefined
  /** For plain rows of a model that a hand-written schema lists properties of. `whole` is the row of a part. */
  stripPlain(held: unknown, model: ModelClass, whole?: Row): unknown
  /** For a serializer with no schema: the value, with each instance as its model's writer gives it. */
  filter(value: unknown): unknown
  /** The same for a hand-written schema, which converts values itself and may ask for any that is not hidden. */
  filterDeclared(value: unknown): unknown
}

const viewsNow = (): Views => currentViews() ?? NO_VIEWS
const modelOf = (row: Row): ModelClass => modelOfInstance(instanceBehind(row))

/** `catalogs` are those that an instance's model is looked up in, the writers' own first. */
export function createWriters(catalogs: () => readonly Catalog[]): Writers {
  const memberLists = new WeakMap<Entity, Member[]>()
  const rowWriters = new WeakMap<Entity | Join, Writer>()
  const baseOf = (model: ModelClass): Entity => entityAnyway(catalogs(), model)
  const narrowedOf = (model: ModelClass): Entity => viewsNow().narrowed(baseOf(model))

  function hides(instance: Row, name: string): boolean {
    const entity = narrowedOf(modelOf(instance))
    if (denies(entity, name, instance)) return true
    const { hidden, formatters } = allowanceOf(entity)
    const values = outputOf(instance)
    const goesOutAsStored = isObject(values) && isDeepStrictEqual(values[name], instance.dataValues[name])
    return hidden.has(name) || formatters.get(name) !== undefined || !goesOutAsStored
  }

  function hiddenKeys(value: Dictionary): string[] | undefined {
    const spread = spreadKeys(value)
    if (spread !== undefined) catalogs()[0].warn('FST_SEQ_SPREAD_INSTANCE')
    return spread ?? revealingKeys(value, hides)
  }

  function output(held: Row): unknown {
    const values = outputOf(held)
    const instance = instanceBehind(held)
    if (instance === undefined || !isObject(values) || isInstance(values)) return values
    const added = Object.keys(values).filter((name) => !Object.hasOwn(instance.dataValues, name))
    const included = added.length === 0 ? [] : includedIn(instance)
    const isSecret = (name: string): boolean =>
      included.some((other) => isDeepStrictEqual(other.dataValues[name], values[name]) && hides(other, name))
    const takenOver = added.filter(isSecret)
    if (takenOver.length === 0) return values
    return Object.fromEntries(Object.entries(values).filter(([name]) => !takenOver.includes(name)))
  }

  /** The application's code has shaped the copy of an included row, so it only loses what is hidden. */
  function strippedCopy(copy: Row): unknown {
    const values = output(copy)
    if (!isObject(values)) return values
    const instance = instanceBehind(copy)
    const allowed = withoutDenied(modelOf(copy), values, { row: instance, entityOf: narrowedOf })
    return { ...stripped(modelOf(copy), instance, allowed, { entityOf: narrowedOf, onHidden: () => {} }) }
  }

  const writeAnyRow: Writer = (held, depth) =>
    isInstance(held) ? modelRow(modelOf(held))(held, depth) : any(strippedCopy(held), deeper(depth))
  const any = anyWriter({ writeRow: writeAnyRow, writePromise: refusePromise, hiddenKeys })

  const members = (entity: Entity): Member[] =>
    cached(memberLists, entity, () => membersOf(entity, any, row, catalogs()[0].warn))

  function membersWith(entity: Entity, join?: Join): Member[] {
    if (join === undefined) return members(entity)
    // The join row takes the place of an association of the same name, as it does in Sequelize.
    return [...members(entity).filter(({ jsonName }) => jsonName !== join.jsonName), joinMember(join, row)]
  }

  function row(entity: Entity, join?: Join): Writer {
    return cached(rowWriters, join ?? entity, () => {
      const all = membersWith(entity, join)
      return compileRowWriter(entity.model, all, writers, dropWatcher(entity, all))
    })
  }

  function modelRow(model: ModelClass): Writer {
    const hasSchema = catalogs().some((catalog) => catalog.has(model))
    if (!hasSchema) throw new Unwritable(`it holds a row of ${model.name}, which has no schema`)
    return row(narrowedOf(model))
  }

  function declarableOf(
    model: ModelClass,
    source: Row,
    values: Dictionary,
    asked: readonly Member[],
    whole?: Row
  ): Dictionary {
    const views = viewsNow()
    const tested = whole ?? instanceBehind(source) ?? values
    const allowed = withoutDenied(model, values, { row: tested, entityOf: narrowedOf, asked })
    if (views.declarable(baseOf(model)) === undefined) return allowed
    return stripped(model, source, allowed, {
      asked,
      entityOf: (other) => views.declarable(baseOf(other))!,
      onHidden(name, { id }) {
        if (!views.isInBranch) catalogs()[0].warn('FST_SEQ_HIDDEN_PROPERTY', name, id)
      }
    })
  }

  /** Lists what the entity's writer would send, and answers for the other values too when asked by name. */
  function declaredForm(held: Row, entity: Entity, join?: Join): unknown {
    if (Array.isArray(held)) return held.map((item) => declaredForm(item, entity, join))
    if (!isObject(held) || !isRowOf(held, entity)) return filterDeclared(held)
    const values = output(held)
    if (!isObject(values) || !isRowOf(values, entity)) return filterDeclared(values)
    const source = instanceBehind(held) ?? held
    const unlisted = declarableOf(entity.model, source, values, [])
    const form: Dictionary = {}
    const subject = instanceBehind(held) ?? values
    const filterLater = resumable(filterDeclared)
    for (const name of Object.getOwnPropertyNames(unlisted)) {
      if (denies(entity, name, subject)) continue
      Object.defineProperty(form, name, { get: () => filterLater(unlisted[name]), configurable: true })
    }
    for (const { name, jsonName, guard, derive } of membersWith(entity, join)) {
      if (guard?.(subject) === false) continue
      const given = derive === undefined ? values[name] : derive(source, values[name])
      const association = entity.associations.find(({ alias }) => alias === name && alias !== join?.name)
      const value = association ? declaredForm(given, association.target(), association.join) : filterDeclared(given)
      if (value !== undefined) Object.defineProperty(form, jsonName, { value, enumerable: true, configurable: true })
    }
    return form
  }

  function filterWith(value: unknown, replace: (held: Row, entity: Entity) => unknown): unknown {
    if (isPlainData(value, hiddenKeys)) return value
    const replaceRow = (held: Row): unknown => replace(held, narrowedOf(modelOf(held)))
    return replaceInstances(value, { replace: resumable(replaceRow), hiddenKeys: resumable(hiddenKeys) })
  }

  const written = (held: Row, entity: Entity): unknown =>
    JSON.parse(isInstance(held) ? row(entity)(held, 0) : any(held, 0))
  const filterDeclared = (value: unknown): unknown => filterWith(value, declaredForm)

  const writers: Writers = {
    any,
    row,
    modelRow,
    baseOf,
    members,
    hiddenKeys,
    output,
    stripPlain: (held, model, whole) => mapPlainRows(held, (plain) => declarableOf(model, plain, plain, [], whole)),
    filter: (value) => filterWith(value, written),
    filterDeclared,
    declarable: (instance, values, asked) => declarableOf(modelOf(instance), instance, values, asked)
  }
  return writers
}
