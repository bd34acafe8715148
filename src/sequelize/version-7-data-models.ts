// Makes the command's own Sequelize 7 instance take a data model's associations, and the templates' calls, as 6 does.
// An application's instance is never changed.
import type { Sequelize } from 'sequelize'
import type { ModelClass } from '../model/description.js'
import { type Dictionary, mapValues, withoutUndefined } from '../util.js'
import { generatorOf, modelsOf } from './private-parts.js'
import type { ReferenceParts } from './private-types.js'
import { sevenOf } from './version-7.js'
import { withKeysAsOnSix } from './version-7-conditions.js'

type Kind = 'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany'

let unusedNames = 0

/** No name in a data model has a `~`. Sequelize makes another name from its singular. */
const unusedName = (): string => `~${++unusedNames}rows`

/** `uniqueKey` has no part in it, as a join's two keys are its primary key. */
function optionsOfSeven({ as, through, foreignKey, otherKey, onDelete, constraints }: Dictionary): Dictionary {
  const keyNamed = (name: unknown): Dictionary => withoutUndefined({ name, onDelete })
  const common = withoutUndefined({ as, foreignKey: keyNamed(foreignKey), foreignKeyConstraints: constraints })
  if (through === undefined) return common
  const sides = ['fromSource', 'toSource', 'fromTarget', 'toTarget'].map((side) => [side, unusedName()])
  return { ...common, through, otherKey: keyNamed(otherKey), throughAssociations: Object.fromEntries(sides) }
}

/** Takes the options of Sequelize 6, and makes that one association. Sequelize 7 would add its inverse. */
export function associate(source: ModelClass, kind: Kind, target: ModelClass, options: Dictionary): void {
  const make = (given: Dictionary): unknown => source[kind as 'hasMany'](target, given)
  if (!sevenOf(source.sequelize!)) {
    make(options)
  } else if (kind === 'belongsTo') {
    make(optionsOfSeven(options))
  } else {
    const inverse = { as: unusedName() }
    make({ ...optionsOfSeven(options), inverse })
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

/** For an instance whose models and associations are all defined. */
export function answerAsSix(sequelize: Sequelize): void {
  if (!sevenOf(sequelize)) return
  for (const [name, model] of Object.entries(modelsOf(sequelize))) {
    Object.defineProperty(sequelize.models, name, { value: model, enumerable: true, configurable: true })
    nameReferredTables(model)
  }
  const generator = generatorOf(sequelize)
  const whereText = generator.whereItemsQuery.bind(generator)
  generator.whereItemsQuery = (where, options) => whereText(withKeysAsOnSix(sequelize, where), options)
}
