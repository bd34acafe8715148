// Changes rows that are locked, and reads them back.
import type { Model, Transaction } from 'sequelize'
import type { Row } from '../../model/description.js'
import { copyOfData, type Dictionary, mapValues } from '../../util.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { readBack } from './read-back.js'
import type { WriteRules } from './rules.js'
import { change, save } from './save.js'

export interface Update {
  resource: Resource
  rules: WriteRules
  sent: Dictionary
  /** Stored as they are, where no setter has changed the attribute. */
  defaults?: Dictionary
}

/** What a client cannot read inside a value, it cannot send back. */
function withSecretsKept(resource: Resource, sent: Dictionary, instance: Model): Dictionary {
  return mapValues(sent, (value, name) => {
    const keep = attributeNamed(resource, name)?.keepSecrets
    return keep === undefined ? value : keep(value, instance.get(name))
  })
}

/** Changes locked rows, and gives them as they are then stored. Each gets its own copy, for hooks to change. */
export async function updateRows(
  { resource, rules, sent, defaults = {} }: Update,
  instances: Model[],
  transaction: Transaction
): Promise<Row[]> {
  const { filled } = rules
  for (const instance of instances) {
    change(resource, instance, { sent: copyOfData(withSecretsKept(resource, sent, instance)), filled })
    const untouched = Object.keys(defaults).filter((name) => !instance.changed(name as never))
    for (const name of untouched) instance.setDataValue(name, defaults[name])
    await rules.checkKeys(instance, [], transaction)
    // A null among the defaults is meant, and is stored in spite of `omitNull`.
    await save(resource, instance, { sent: { ...defaults, ...sent }, filled }, transaction)
  }
  return readBack(resource, instances, rules.scope, transaction)
}
