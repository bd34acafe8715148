// Notices models that change after their schemas were made.
import type { Catalog } from '../model/catalog.js'
import { leftOutByDefaultScope, modelsOf } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'

export interface Changes {
  /** Changes that make a registered schema wrong, in words. */
  outdated: string[]
  newModels: string[]
}

function factsOf(model: ModelClass, withAssociations: boolean): string[] {
  return [
    ...Object.entries(model.getAttributes()).map(
      ([name, { allowNull }]) => `the ${allowNull === false ? 'NOT NULL ' : ''}attribute "${name}"`
    ),
    ...leftOutByDefaultScope(model).map((name) => `a default scope without "${name}"`),
    ...Object.keys(withAssociations ? model.associations : {}).map((alias) => `the association "${alias}"`)
  ]
}

/** Call the result later to learn what has changed since this call. */
export function watchModels({ sequelize, options, models }: Catalog): () => Changes {
  const showsAssociations = (model: ModelClass): boolean => {
    const given = options.models?.[model.name] || {}
    return (
      Boolean(given.associations ?? options.associations) ||
      Object.values({ ...options.views, ...given.views }).some((view) => view.associations)
    )
  }
  const before = new Map(
    Object.values(modelsOf(sequelize)).map((model) => [
      model.name,
      { model, facts: factsOf(model, showsAssociations(model)) }
    ])
  )

  return () => {
    const changes: Changes = { outdated: [], newModels: [] }
    for (const model of models()) {
      const known = before.get(model.name)
      if (known === undefined) {
        changes.newModels.push(model.name)
        continue
      }
      const facts = factsOf(model, showsAssociations(model))
      if (known.model !== model) changes.outdated.push(`Model ${model.name} was defined again`)
      for (const fact of facts.filter((fact) => !known.facts.includes(fact))) {
        changes.outdated.push(`Model ${model.name} got ${fact}`)
      }
      for (const fact of known.facts.filter((fact) => !facts.includes(fact))) {
        changes.outdated.push(`Model ${model.name} lost ${fact}`)
      }
    }
    return changes
  }
}
