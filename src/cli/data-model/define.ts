// Defines a data model's models on a Sequelize instance.
import type { ModelAttributes, Sequelize } from 'sequelize'
import { library } from '../../sequelize/installed.js'
import { adapterOf } from '../../sequelize/versions.js'
import { mapValues, type Dictionary } from '../../util.js'
import type { Resources } from '../api.js'
import type { DataModel } from './data-model.js'
import { associationOptions, DataType, definitionOf, resourceOptions } from './definitions.js'
import { loadTemplate } from './templates.js'

function resolved(value: unknown): unknown {
  if (!(value instanceof DataType)) return value
  const type = Reflect.get(library().DataTypes, value.name)
  return value.size.length === 0 ? type : type(...value.size)
}

/** Gives the options of the REST routes, by model. */
export async function defineModels(sequelize: Sequelize, dataModel: DataModel): Promise<Resources> {
  const { enforceInside } = await loadTemplate('inner-rules.js')
  const { withEmbeds } = await loadTemplate('resources.js')
  const descriptions = [...dataModel.models.values()]
  for (const description of descriptions) {
    const { attributes, options, innerRules } = definitionOf(dataModel, description)
    const columns = mapValues(attributes, (attribute) => mapValues(attribute as Dictionary, resolved))
    const model = sequelize.define(description.name, columns as unknown as ModelAttributes, options)
    if (innerRules.length > 0) enforceInside(model, innerRules)
  }
  const adapter = adapterOf(sequelize)
  const models = adapter.models(sequelize)
  for (const association of descriptions.flatMap(({ associations }) => associations)) {
    const { source, kind, target } = association
    adapter.associate(models[source], kind, models[target], associationOptions(association))
  }
  adapter.prepareForTemplates(sequelize)
  const served = descriptions.filter(({ isServed }) => isServed)
  const resources = served.map((model) => [model.name, resourceOptions(dataModel, model)!])
  return withEmbeds(sequelize, Object.fromEntries(resources))
}
