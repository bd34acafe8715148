// Changes and stores instances, so that the model's setters, validators and hooks run.
import type { InstanceRestoreOptions, Model, QueryTypes, SaveOptions } from 'sequelize'
import { cascadesWithHooks, runHooks, SAVE_HOOKS } from '../../sequelize/hooks.js'
import { isSqlExpression } from '../../sequelize/instances.js'
import { type Dictionary, isObject, setOwn } from '../../util.js'
import { omitsNull, storingNulls, unscoped } from '../models/intercepted-queries.js'
import { versionOf } from '../models/model-columns.js'
import { type Call, sequelizeOptions } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { markOwnRow } from '../transactions/joined-queries.js'
import { markHooksRun, noteHooks } from '../transactions/retries.js'
import { forgetShown, isOnlyShown } from './shown.js'
import { alreadyReadsAs, isShownByCode } from './unchanged-values.js'

/** The values of one row: the client's, and those that the server decides. */
export interface Values {
  sent: Dictionary
  filled: Dictionary
}

/** The attributes that stand for the same columns as these, themselves among them. */
export function sameColumns({ entity: { allAttributes } }: Resource, names: readonly string[]): string[] {
  const stored = allAttributes.filter(({ virtual }) => !virtual)
  const fields = stored.filter(({ name }) => names.includes(name)).map(({ field }) => field)
  return [...new Set([...names, ...stored.filter(({ field }) => fields.includes(field)).map(({ name }) => name)])]
}

/** The server's values go last, so that no setter of the client's can replace them. */
export function merged(resource: Resource, { sent, filled }: Values): Dictionary {
  const decided = sameColumns(resource, Object.keys(filled))
  const kept = Object.entries(sent).filter(([name]) => !decided.includes(name))
  return { ...Object.fromEntries(kept), ...filled }
}

/** A second attribute on a column would otherwise be stored in place of the first. */
function copyToSameColumns(resource: Resource, instance: Model, names: string[]): void {
  for (const name of names) {
    const twins = sameColumns(resource, [name]).filter((twin) => !names.includes(twin))
    for (const twin of twins) instance.setDataValue(twin, instance.getDataValue(name))
  }
}

export function build(resource: Resource, values: Values): Model {
  const { model } = resource.entity
  const instance = (omitsNull(model) ? unscoped(model) : model).build(merged(resource, values))
  copyToSameColumns(resource, instance, Object.keys(values.filled))
  return instance
}

/** For a getter beside a setter. In their order, as the getter may read what an earlier value has changed. */
function setUnlessEchoed(resource: Resource, instance: Model, values: Values): void {
  let waiting: Dictionary = {}
  for (const [name, value] of Object.entries(merged(resource, values))) {
    const attribute = attributeNamed(resource, name)
    if (isShownByCode(resource, attribute) && attribute.hasSetter && !Object.hasOwn(values.filled, name)) {
      instance.set(waiting)
      waiting = {}
      if (alreadyReadsAs(instance, attribute, value)) continue
    }
    setOwn(waiting, name, value)
  }
  instance.set(waiting)
}

export function change(resource: Resource, instance: Model, values: Values, { mayEcho }: { mayEcho: boolean }): void {
  if (mayEcho) setUnlessEchoed(resource, instance, values)
  else instance.set(merged(resource, values))
  copyToSameColumns(resource, instance, [...Object.keys(values.filled), ...resource.keys.map(({ name }) => name)])
}

/** Only PostgreSQL gives back a key that the database makes up, so the others are asked for it first. */
async function makeUpKeys(resource: Resource, instance: Model, call: Call): Promise<void> {
  const sql = sqlOf(resource)
  if (sql.dialect.returnsRows) return
  for (const { name, column } of resource.keys) {
    const value: unknown = instance.getDataValue(name)
    if (!isObject(value) || !isSqlExpression(value)) continue
    const options = { type: 'SELECT' as QueryTypes.SELECT, transaction: call.transaction }
    const driverWouldRound = sql.dialect.roundsBigints && column.kind === 'bigint'
    const expression = driverWouldRound ? sql.asText(sql.value(value)) : sql.value(value)
    const [{ made }] = await instance.sequelize.query<Dictionary>(`SELECT ${expression} AS made`, options)
    instance.setDataValue(name, made)
  }
}

/** The attributes to store. As in `instance.update`, a hook may add to them. */
function fieldsOf({ entity }: Resource, instance: Model, given: Dictionary): object {
  if (instance.isNewRecord) return {}
  const isToStore = (name: string): boolean => Object.hasOwn(given, name) || !isOnlyShown(instance, name)
  const isAttribute = (name: string): boolean => Object.hasOwn(entity.model.getAttributes(), name)
  const fields = (instance.changed() || []).filter((name) => isAttribute(name) && isToStore(name))
  // Where only a hook changes the row, Sequelize would count the version up from nothing.
  const version = versionOf(entity.model)
  if (version !== undefined && fields.length === 0) fields.push(version)
  return { fields, defaultFields: fields }
}

export async function save(resource: Resource, instance: Model, values: Values, call: Call): Promise<void> {
  const { model, allAttributes } = resource.entity
  if (instance.isNewRecord) await makeUpKeys(resource, instance, call)
  const given = merged(resource, values)
  const nulls = allAttributes.filter(({ name }) => given[name] === null).map(({ field }) => field)
  noteHooks(call.transaction, model, SAVE_HOOKS)
  markOwnRow(instance)
  const options = {
    ...sequelizeOptions(call, resource),
    ...fieldsOf(resource, instance, given),
    ...(omitsNull(model) && storingNulls(nulls))
  }
  await instance.save(options as SaveOptions)
}

/** Stores a new instance in a softly deleted row, which keeps its key. To validators and hooks it is a create. */
export async function createInPlaceOf(resource: Resource, row: Model, fresh: Model, call: Call): Promise<void> {
  const { keys } = resource
  const { model, allAttributes } = resource.entity
  const options = { ...sequelizeOptions(call, resource), fields: allAttributes.map(({ name }) => name), hooks: true }
  noteHooks(call.transaction, model, SAVE_HOOKS)
  for (const { name } of keys) fresh.setDataValue(name, row.getDataValue(name))
  await fresh.validate(options)
  await runHooks(model, 'beforeCreate', fresh, options)

  for (const { name, primaryKey, managed, generated } of allAttributes) {
    if (primaryKey || managed || generated) continue
    row.setDataValue(name, fresh.getDataValue(name) ?? null)
    row.changed(name as never, true)
  }
  await row.restore({ transaction: call.transaction, hooks: false, validate: false } as InstanceRestoreOptions)
  await runHooks(model, 'afterCreate', row, options)
}

export async function destroy(resource: Resource, instance: Model, call: Call): Promise<void> {
  const { model } = resource.entity
  noteHooks(call.transaction, model, ['beforeDestroy', 'afterDestroy'])
  if (cascadesWithHooks(model)) markHooksRun(call.transaction!)
  forgetShown(instance)
  await instance.destroy(sequelizeOptions(call, resource))
}

export async function restore(resource: Resource, instance: Model, call: Call): Promise<void> {
  const { model } = resource.entity
  noteHooks(call.transaction, model, ['beforeRestore', 'afterRestore'])
  forgetShown(instance)
  await instance.restore(sequelizeOptions(call, resource))
}
