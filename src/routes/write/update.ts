// Changes rows that are locked, and reads them back.
import type { Model } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { attributesOf } from '../../model/variants.js'
import type { Row } from '../../sequelize/types.js'
import { copyOfData, type Dictionary, mapValues, unlessFailing } from '../../util.js'
import { withStoredSecrets } from '../models/kept-secrets.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { storingRow } from './failed-rows.js'
import { lockParents, movedBy } from './parents.js'
import { readBack } from './read-back.js'
import type { WriteRules } from './rules.js'
import { change, save } from './save.js'
import { clientViewOf, withoutMasks } from './unchanged-values.js'

export interface Update {
  resource: Resource
  rules: WriteRules
  sent: Dictionary
  /** For a row that is replaced: values to store as they are, where no setter has changed the attribute. */
  defaultsFor?(masked: Attribute[]): Dictionary
}

/** What a client cannot read inside a value, it cannot send back. */
function withSecretsKept(resource: Resource, sent: Dictionary, instance: Model): Dictionary {
  return mapValues(sent, (value, name) => {
    const attribute = attributeNamed(resource, name)
    if (attribute?.hideSecrets === undefined) return value
    // Only a setter takes the form that a getter gives.
    const held = attribute.hasSetter ? unlessFailing(() => instance.get(name)) : instance.getDataValue(name)
    return withStoredSecrets(attribute, value, held)
  })
}

/** Nothing but nulls, for less than the whole row. It is the one way to clear a value that is shown as null. */
function onlyClears({ resource: { entity, visible }, rules, sent, defaultsFor }: Update): boolean {
  if (defaultsFor !== undefined || Object.values(sent).some((value) => value !== null)) return false
  // One under `access` may be missing from a row that is sent back whole.
  const isLeftOut = ({ name, jsonName, mayRead, mayWrite }: Attribute): boolean =>
    visible.has(jsonName) &&
    (mayRead ?? mayWrite) === undefined &&
    !Object.hasOwn(sent, name) &&
    !Object.hasOwn(rules.filled, name)
  return attributesOf(entity, 'update').some(isLeftOut)
}

async function updateRow(update: Update, instance: Model, call: Call): Promise<void> {
  const { resource, rules } = update
  const { filled } = rules
  const mayEcho = !onlyClears(update)
  const sight = mayEcho ? await clientViewOf(resource, instance, call) : new Map()
  const sent = mayEcho ? withoutMasks(resource, update.sent, instance, sight) : update.sent
  const defaults = update.defaultsFor?.([...sight.keys()]) ?? {}

  change(resource, instance, { sent: copyOfData(withSecretsKept(resource, sent, instance)), filled }, { mayEcho })
  const untouched = Object.keys(defaults).filter((name) => !instance.changed(name as never))
  for (const name of untouched) instance.setDataValue(name, defaults[name])
  await rules.checkKeys?.(instance, [], call)
  // A null among the defaults is meant, and is stored in spite of `omitNull`.
  const values = { sent: { ...defaults, ...sent }, filled }
  const inBody = { entity: resource.entity, path: '', values: sent }
  await storingRow(inBody, () => save(resource, instance, values, call))
}

/** Changes locked rows, and gives them as they are then stored. Each gets its own copy, for hooks to change. */
export async function updateRows(update: Update, instances: Model[], call: Call): Promise<Row[]> {
  await lockParents([movedBy(update.resource, instances, { ...update.sent, ...update.rules.filled })])
  for (const instance of instances) await updateRow(update, instance, call)
  return readBack(update.resource, instances, update.rules.scope, call)
}
