// Builds and stores instances, so that the model's setters, validators and hooks run.
import type { InstanceRestoreOptions, Model, QueryTypes, SaveOptions } from 'sequelize'
import { asAjvError } from '../../compose/app-validator.js'
import { routeOfRequest, validationErrorOf } from '../../fastify/internals.js'
import type { Attribute } from '../../model/description.js'
import { cascadesWithHooks, runHooks, SAVE_HOOKS } from '../../sequelize/hooks.js'
import { isSqlExpression } from '../../sequelize/instances.js'
import { adapterOf } from '../../sequelize/versions.js'
import { type Dictionary, isObject } from '../../util.js'
import type { ValidationIssue } from '../../validate/check.js'
import { type Deferred, deferredIn, setChecked } from '../../validate/deferred.js'
import { omitsNull, storingNulls } from '../models/intercepted-queries.js'
import { versionOf } from '../models/model-columns.js'
import { type Call, sequelizeOptions } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { markOwnRow } from '../transactions/joined-queries.js'
import { markHooksRun, noteHooks } from '../transactions/retries.js'
import { forgetShown } from './shown.js'

/** The values of one row: the client's, and those that the server decides. */
export interface Values {
  sent: Dictionary
  filled: Dictionary
}

/** The attributes that stand for the same columns as these, themselves among them. */
export function sameColumns({ entity: { allAttributes } }: Resource, names: readonly string[]): string[] {
  if (names.length === 0) return []
  const stored = allAttributes.filter(({ virtual }) => !virtual)
  const fields = stored.filter(({ name }) => names.includes(name)).map(({ field }) => field)
  return [...new Set([...names, ...stored.filter(({ field }) => fields.includes(field)).map(({ name }) => name)])]
}

/** The server's values go last, so that no setter of the client's can replace them. */
export function merged(resource: Resource, { sent, filled }: Values): Dictionary {
  const decided = sameColumns(resource, Object.keys(filled))
  if (decided.length === 0) return sent
  const kept = Object.entries(sent).filter(([name]) => !decided.includes(name))
  return { ...Object.fromEntries(kept), ...filled }
}

/** A second attribute on a column would otherwise be stored in place of the first. */
export function copyToSameColumns(resource: Resource, instance: Model, names: string[]): void {
  for (const name of names) {
    const twins = sameColumns(resource, [name]).filter((twin) => !names.includes(twin))
    for (const twin of twins) instance.setDataValue(twin, instance.getDataValue(name))
  }
}

export const deferredFor = (call: Call, resource: Resource, name: string, value: unknown): Deferred | undefined =>
  deferredIn(call.deferrals, resource.entity.model.name, attributeNamed(resource, name), value)

/** The 400 of checks that have waited, worded as the route's others are. `path` is where the row stands in the body. */
export function refusalOf({ request }: Call, issues: ValidationIssue[], path = ''): Error {
  const validation = issues.map((issue) => ({ ...asAjvError(issue), instancePath: path + issue.path }))
  return validationErrorOf(routeOfRequest(request), validation, 'body')
}

/** `path` is where the row stands in the body. */
export function build(resource: Resource, values: Values, call: Call, path = ''): Model {
  const { model } = resource.entity
  const given = Object.entries(merged(resource, values))
  const isClients = (name: string): boolean =>
    !Object.hasOwn(values.filled, name) && attributeNamed(resource, name) !== undefined
  const mayBeRefused = ([name, value]: [string, unknown]): boolean =>
    isClients(name) &&
    (attributeNamed(resource, name).hasSetter || deferredFor(call, resource, name, value) !== undefined)
  // The constructor would not tell which setter threw. So from the first on, values are set one by one, as it would.
  const first = given.findIndex(mayBeRefused)
  const later = first < 0 ? [] : given.splice(first)
  const instance = model.build(Object.fromEntries(given))
  // It gives no default to an attribute that has a value.
  for (const [name] of later) delete instance.dataValues[name]
  const issues: ValidationIssue[] = []
  for (const [name, value] of later) {
    if (!isClients(name)) instance.set(name, value)
    else {
      const attribute = attributeNamed(resource, name)
      const issue = setChecked(instance, attribute, value, { deferred: deferredFor(call, resource, name, value) })
      if (issue !== undefined) issues.push(issue.under(attribute.jsonName))
    }
  }
  if (issues.length > 0) throw refusalOf(call, issues, path)
  copyToSameColumns(resource, instance, Object.keys(values.filled))
  return instance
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

/** Where only a hook changes the row, Sequelize would count the version up from nothing. */
function fieldsOf({ entity: { model } }: Resource, instance: Model): object {
  const version = versionOf(model)
  const isChanged = (instance.changed() || []).some((name) => Object.hasOwn(model.getAttributes(), name))
  if (instance.isNewRecord || isChanged || version === undefined) return {}
  const fields = [version]
  return { fields, defaultFields: fields }
}

/** With no validator and no hook, all that Sequelize 6 checks is for nulls, and for objects in place of text. */
function needsNoValidation({ entity: { model, allAttributes } }: Resource, { dataValues }: Model): boolean {
  const definitions = model.getAttributes()
  function passes({ name, nullable, managed, column }: Attribute): boolean {
    const { validate, autoIncrement } = definitions[name]
    const value: unknown = dataValues[name]
    if (validate !== undefined) return false
    if (value == null) return nullable || managed || Boolean(autoIncrement)
    return typeof value !== 'object' || column.kind === 'datetime' || column.kind === 'json'
  }
  return !adapterOf(model).checksValues && allAttributes.every(passes)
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
    ...fieldsOf(resource, instance),
    ...(omitsNull(model) && storingNulls(model, nulls))
  }
  // Only a model with no code is stored with no transaction.
  const isChecked = call.transaction === undefined && needsNoValidation(resource, instance)
  await instance.save((isChecked ? { ...options, validate: false } : options) as SaveOptions)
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
