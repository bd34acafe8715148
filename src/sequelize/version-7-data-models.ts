// Makes the command's own Sequelize 7 instance take a data model's associations, and the templates' calls, as 6 does.
import type { Sequelize } from 'sequelize'
import { type Dictionary, mapValues, withoutUndefined } from '../util.js'
import type { AssociationKind } from './adapter.js'
import type { ReferenceParts } from './private-types.js'
import type { ModelClass } from './types.js'
import { withJsonPaths } from './version-7-conditions.js'
import { generator7, initialModels } from './version-7-parts.js'

let unusedNames = 0

/** No name in a data model has a `~`. Sequelize makes another name from its singular. */
const unusedName = (): string => `~${++unusedNames}rows`

/** `uniqueKey` has no part in it, as a join's two keys are its primary key. */
function translated({ as, through, foreignKey, otherKey, onDelete, constraints }: Dictionary): Dictionary {
  const keyNamed = (name: unknown): Dictionary => withoutUndefined({ name, onDelete })
  const common = withoutUndefined({ as, foreignKey: keyNamed(foreignKey), foreignKeyConstraints: constraints })
  if (through === undefined) return common
  const sides = ['fromSource', 'toSource', 'fromTarget', 'toTarget'].map((side) => [side, unusedName()])
  return { ...common, through, otherKey: keyNamed(otherKey), throughAssociations: Object.fromEntries(sides) }
}

/** Sequelize 7 adds an association's inverse, which is taken away again. */
export function associate(source: ModelClass, kind: AssociationKind, target: ModelClass, options: Dictionary): void {
  const make = (given: Dictionary): unknown => source[kind as 'hasMany'](target, given)
  if (kind === 'belongsTo') {
    make(translated(options))
  } else {
    const inverse = { as: unusedName() }
    make({ ...translated(options), inverse })
    delete target.associations[inverse.as]
  }
}

/** Sequelize 7 has a referred table in `table`, and throws where `model` is read. */
function nameReferredTables(model: ModelClass): void {
  const attributes = mapValues(model.getAttributes(), (definition) => {
    const references = definition.references as ReferenceParts | undefined
    return references ? { ...definition, references: { ...references, model: references.table } } : definition
  })
  Object.defineProperty(model, 'getAttributes', { value: () => attributes })
}

export function prepareForTemplates(sequelize: Sequelize): void {
  for (const [name, model] of Object.entries(initialModels(sequelize))) {
    Object.defineProperty(sequelize.models, name, { value: model, enumerable: true, configurable: true })
    nameReferredTables(model)
  }
  const generator = generator7(sequelize)
  const whereText = generator.whereItemsQuery.bind(generator)
  generator.whereItemsQuery = (where, options) => whereText(withJsonPaths(sequelize, where), options)
}
