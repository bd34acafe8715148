// All the entities of one Sequelize instance under one set of options. Each is described on first use.
import type { Sequelize } from 'sequelize'
import {
  assertKnown,
  ConflictingOptions,
  IdClash,
  InvalidOption,
  ModelChanged,
  NoModels,
  NoSequelize
} from '../errors.js'
import { noteExpressionsOf } from '../sequelize/instances.js'
import { baseModel, isSequelize, joinsByTarget, modelsOf } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { cached, getOwn, once } from '../util.js'
import { warningsTo, type WarningSink } from '../warnings.js'
import type { Entity, ModelLookup } from './description.js'
import { describeEntity } from './entity.js'
import { checkLayer, markOf, type Layer } from './layers.js'
import {
  CATALOG_OPTIONS,
  checkOptions,
  type CatalogOptions,
  type ModelOptions,
  type ViewOptions
} from './model-options.js'
import { numberOfModel, parseReference, REFERENCE_OPTIONS, referenceText } from './references.js'
import { accessConflictOf, idOf, variantsOf, type Variant } from './variants.js'

export interface Entry {
  entity: Entity
  variant: Variant
}

export interface Catalog extends ModelLookup {
  sequelize: Sequelize
  options: CatalogOptions
  /** Those that have schemas, among the models that the instance has now. */
  models(): ModelClass[]
  /** Every schema, by id. Asking for it describes and checks every model. */
  entries: () => ReadonlyMap<string, Entry>
  /** Those of the entries, and the views that `ref()` has made so far. */
  entities(): Entity[]
  /** What a `ref()` stands for. Nothing, where its model has no schemas here. */
  referred(text: string): Entry | undefined
}

/** These would read as parts of a URI in a `$ref`. */
const safeId = (id: string): string => id.replace(/[#/?:%\\]/g, '_')

const placeOf = (model: ModelClass, view: string | undefined): string =>
  view === undefined ? `Model ${model.name}` : `Model ${model.name}, view ${view}`

const computedNames = (options: ModelOptions[]): string[] =>
  options.flatMap(({ computed }) => Object.keys(computed ?? {}))

export function createCatalog(sequelize: unknown, options: CatalogOptions, onWarning: WarningSink = () => {}): Catalog {
  if (!isSequelize(sequelize)) {
    throw new NoSequelize(
      'Expected a Sequelize instance. Pass it as in: app.register(sequelizeSchemas, { sequelize }).'
    )
  }
  const modelsByName = modelsOf(sequelize)
  const models = Object.values(modelsByName)
  if (models.length === 0) throw new NoModels()
  checkOptions('Options', options, CATALOG_OPTIONS)
  assertKnown('Option "models"', 'model', Object.keys(options.models ?? {}), Object.keys(modelsByName))

  noteExpressionsOf(sequelize)

  const joins = once(() => joinsByTarget(models))
  const entities = new Map<string, Entity>()
  const optionsOf = (model: ModelClass): ModelOptions => getOwn(options.models, model.name) || {}
  const viewsOf = (model: ModelClass): string[] => Object.keys({ ...options.views, ...optionsOf(model).views })

  function check(place: string, checked: ModelOptions, against: ModelClass[], below: ModelOptions[] = []): void {
    const names = (read: (model: ModelClass) => readonly string[]): string[] => [...new Set(against.flatMap(read))]
    const vocabulary = {
      attributes: names((model) => Object.keys(model.getAttributes())),
      aliases: names((model) => Object.keys(model.associations)),
      joins: names(catalog.joinsOn)
    }
    checkLayer(place, checked, vocabulary, computedNames([options, ...below, checked]))
    for (const [name, view] of Object.entries(checked.views ?? {})) {
      checkLayer(`${place}, view ${name}`, view, vocabulary, computedNames([options, checked, view]))
    }
  }

  function layersOf(model: ModelClass, view: string | undefined): Layer[] {
    const modelOptions = optionsOf(model)
    const views = view === undefined ? [] : [getOwn(options.views, view), getOwn(modelOptions.views, view)]
    return [
      ...[options, modelOptions].map((given) => ({ options: given, isView: false })),
      ...views.filter((given) => given !== undefined).map((given) => ({ options: given, isView: true }))
    ]
  }

  function describe(model: ModelClass, view: string | undefined): Entity {
    const layers = layersOf(model, view)
    const viewId = view === undefined ? undefined : layers.at(-1)!.options.id
    const id = viewId ?? (optionsOf(model).id ?? options.id ?? model.name) + (view ?? '')
    return describeEntity(placeOf(model, view), safeId((options.idPrefix ?? '') + id), model, layers, catalog)
  }

  const inlineViews = new Map<string, Entity>()

  function describeInline(named: Entity, view: string | undefined, given: ViewOptions): Entity {
    const { model } = named
    const place = `ref(${model.name})`
    const below = layersOf(model, view)
    check(
      place,
      given,
      [model],
      below.map((layer) => layer.options)
    )
    const id = `${named.id} (ref ${inlineViews.size + 1})`
    const entity = describeEntity(place, id, model, [...below, { options: given, isView: true }], catalog)
    for (const { target } of [...entity.associations, ...entity.nested]) target()
    const inputs = entity.attributes.filter(({ writable }) => writable).map(({ name }) => name)
    const unwritable = entity.allAttributes.find(
      ({ name }) => markOf([{ options: given, isView: true }], 'required', name) && !inputs.includes(name)
    )
    if (unwritable !== undefined) {
      throw new ConflictingOptions(place, `"required" names "${unwritable.name}", which is read-only or left out`)
    }
    return Object.assign(entity, { isInline: true, title: given.title })
  }

  function findReferred(text: string): Entry | undefined {
    const { name, modelNumber, options: all } = parseReference(text)
    const isMeant = (model: ModelClass): boolean =>
      modelNumber === undefined ? model.name === name : numberOfModel(model) === modelNumber
    const model = catalog.models().find(isMeant)
    if (model === undefined) return undefined
    if (!models.includes(model)) throw new ModelChanged(`A route refers to model ${model.name}, which was defined`)

    const place = `ref(${model.name})`
    checkOptions(place, all, REFERENCE_OPTIONS)
    const { view, variant = 'read', ...given } = all
    const named = catalog.entity(model, view, place)
    if (!variantsOf(named).includes(variant)) {
      throw new InvalidOption(place, 'the model has no primary key for "params"')
    }
    if (Object.keys(given).length === 0) return { entity: named, variant }
    const key = referenceText(model, { view, ...given })
    return { entity: cached(inlineViews, key, () => describeInline(named, view, given)), variant }
  }

  const referred = new Map<string, Entry | undefined>()

  function listEntries(): Map<string, Entry> {
    const entries = new Map<string, Entry>()
    for (const model of models.filter(catalog.has)) {
      for (const view of [undefined, ...viewsOf(model)]) {
        const entity = catalog.entity(model, view)
        for (const { target } of [...entity.associations, ...entity.nested]) target()
        const conflict = accessConflictOf(entity)
        if (conflict !== undefined) throw new ConflictingOptions(placeOf(model, view), conflict)
        for (const variant of variantsOf(entity)) {
          const id = idOf(entity, variant)
          const other = entries.get(id)
          if (other !== undefined) throw new IdClash(id, model.name, `model ${other.entity.model.name}`)
          entries.set(id, { entity, variant })
        }
      }
    }
    return entries
  }

  const catalog: Catalog = {
    sequelize,
    options,
    models: () => Object.values(modelsOf(sequelize)).filter(catalog.has),
    entries: once(listEntries),
    entities: () => [...new Set([...catalog.entries().values()].map(({ entity }) => entity)), ...inlineViews.values()],
    referred: (text) => cached(referred, text, () => findReferred(text)),
    has: (model) => model.sequelize === sequelize && getOwn(options.models, baseModel(model).name) !== false,
    joinsOn: (model) => joins().get(model.name) ?? [],
    entity(given, view, place = `Model ${given.name}`) {
      const model = baseModel(given)
      if (view !== undefined) assertKnown(place, `view of ${model.name} named`, [view], viewsOf(model))
      return cached(entities, `${model.name}\0${view ?? ''}`, () => describe(model, view))
    },
    warn: warningsTo(onWarning)
  }

  // A default may name what only some models have.
  check('Options', options, models)
  for (const [name, given] of Object.entries(options.models ?? {})) {
    if (given !== false) check(`Model ${name}`, given, [modelsByName[name]])
  }
  return catalog
}

const bareCatalogs = new WeakMap<Sequelize, Catalog>()

/** A model that was switched off, or is of another database, has no schemas. It still hides what it marks. */
export function entityAnyway(catalogs: readonly Catalog[], model: ModelClass): Entity {
  const sequelize = model.sequelize!
  const catalog =
    catalogs.find((candidate) => candidate.has(model)) ??
    catalogs.find((candidate) => candidate.sequelize === sequelize) ??
    cached(bareCatalogs, sequelize, () => createCatalog(sequelize, {}))
  return catalog.entity(model)
}
