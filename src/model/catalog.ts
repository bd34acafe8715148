// All the entities of one Sequelize instance under one set of options. Each is described on first use.
import type { Sequelize } from 'sequelize'
import { assertKnown, IdClash, NoModels, NoSequelize } from '../errors.js'
import { noteExpressionsOf } from '../sequelize/instances.js'
import { baseModel, isSequelize, joinsByTarget, modelsOf } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { cached, once, getOwn } from '../util.js'
import { type WarningSink, warningsTo } from '../warnings.js'
import type { Entity, ModelLookup } from './description.js'
import { describeEntity } from './entity.js'
import { checkLayer, type Layer } from './layers.js'
import { CATALOG_OPTIONS, type CatalogOptions, checkOptions, type ModelOptions } from './model-options.js'
import { idOf, type Variant, variantsOf } from './variants.js'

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
}

/** These would read as parts of a URI in a `$ref`. */
const safeId = (id: string): string => id.replace(/[#/?:%\\]/g, '_')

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

  function check(place: string, checked: ModelOptions, against: ModelClass[]): void {
    const names = (read: (model: ModelClass) => readonly string[]): string[] => [...new Set(against.flatMap(read))]
    const vocabulary = {
      attributes: names((model) => Object.keys(model.getAttributes())),
      aliases: names((model) => Object.keys(model.associations)),
      joins: names(catalog.joinsOn)
    }
    checkLayer(place, checked, vocabulary, computedNames([options, checked]))
    for (const [name, view] of Object.entries(checked.views ?? {})) {
      checkLayer(`${place}, view ${name}`, view, vocabulary, computedNames([options, checked, view]))
    }
  }

  function describe(model: ModelClass, view: string | undefined): Entity {
    const modelOptions = optionsOf(model)
    const viewOptions =
      view === undefined
        ? []
        : [getOwn(options.views, view), getOwn(modelOptions.views, view)].filter((given) => given !== undefined)
    const layers: Layer[] = [
      ...[options, modelOptions].map((given) => ({ options: given, isView: false })),
      ...viewOptions.map((given) => ({ options: given, isView: true }))
    ]
    const id = viewOptions.at(-1)?.id ?? (modelOptions.id ?? options.id ?? model.name) + (view ?? '')
    const place = `Model ${model.name}${view === undefined ? '' : `, view ${view}`}`
    return describeEntity(place, safeId((options.idPrefix ?? '') + id), model, layers, catalog)
  }

  function listEntries(): Map<string, Entry> {
    const entries = new Map<string, Entry>()
    for (const model of models.filter(catalog.has)) {
      for (const view of [undefined, ...viewsOf(model)]) {
        const entity = catalog.entity(model, view)
        for (const { target } of [...entity.associations, ...entity.nested]) target()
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
