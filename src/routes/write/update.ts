// Changes rows that are locked, and reads them back.
import { isDeepStrictEqual } from 'node:util'
import type { Model } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { checkpoint } from '../../model/setter-trials.js'
import { attributesOf } from '../../model/variants.js'
import type { Row } from '../../sequelize/types.js'
import { copyOfData, type Dictionary, unlessFailing } from '../../util.js'
import type { ValidationIssue } from '../../validate/check.js'
import { type Deferred, setChecked } from '../../validate/deferred.js'
import { withStoredSecrets } from '../models/kept-secrets.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { addFailures, otherFailuresOf, storingRow } from './failed-rows.js'
import type { Linker } from './insert.js'
import { isMistake } from './other-mistakes.js'
import { lockParents, movedBy } from './parents.js'
import { readBack } from './read-back.js'
import type { WriteRules } from './rules.js'
import { copyToSameColumns, deferredFor, merged, refusalOf, save } from './save.js'
import { markAsMeant } from './shown.js'
import { type ClientView, clientViewOf, hasOwnOutput, isSameOnWire, shownIn } from './unchanged-values.js'

export interface Update {
  resource: Resource
  rules: WriteRules
  sent: Dictionary
  /** Where the values stand in the body, if not at its root. */
  path?: string
  /** For a row that is replaced: values to store as they are, where no setter has changed the attribute. */
  defaultsFor?(masked: Attribute[]): Dictionary
}

/** One value of a body. */
interface Sent {
  attribute: Attribute
  value: unknown
  deferred?: Deferred
}

function setSent(instance: Model, { attribute, value, deferred }: Sent): ValidationIssue | undefined {
  const { name, hasSetter, hideSecrets } = attribute
  // What a client cannot read inside a value, it cannot send back. Only a setter takes the form that a getter gives.
  const held = (): unknown => (hasSetter ? unlessFailing(() => instance.get(name)) : instance.getDataValue(name))
  const complete = hideSecrets && ((passed: unknown) => withStoredSecrets(attribute, passed, held()))
  return setChecked(instance, attribute, value, { deferred, complete })
}

/**
 * For a value that was sent back, and reads otherwise since an earlier one was set. A secret must be sealed with the
 * new key, but `fullName` must not bring the old `firstName` back.
 */
function setAgain(instance: Model, sent: Sent): void {
  const names = instance.changed() || []
  const changes = (): unknown[] => names.map((name) => copyOfData(instance.getDataValue(name)))
  const before = changes()
  const undo = checkpoint(instance)
  const isRefused = setSent(instance, sent) !== undefined
  if (isRefused || !isDeepStrictEqual(changes(), before)) undo()
}

/** A driver may give the number 3 for the BIGINT '3', which Sequelize would take for a change. */
const holdsAlready = (instance: Model, { attribute, value, deferred }: Sent): boolean =>
  !attribute.hasSetter && !deferred?.isRefused && isSameOnWire(attribute, value, instance.getDataValue(attribute.name))

function isAsShown(resource: Resource, instance: Model, sent: Sent, { request }: Call, sight: ClientView): boolean {
  const { attribute, value, deferred } = sent
  if (!resource.visible.has(attribute.jsonName) || attribute.mayRead?.(request, instance) === false) return false
  const shown = shownIn(instance, attribute, sight)
  return isSameOnWire(attribute, value, shown) || isSameOnWire(attribute, deferred?.sent, shown)
}

/** Whether each of the values is what the client reads in this locked row. */
export async function isSentBack(
  resource: Resource,
  instance: Model,
  values: Dictionary,
  call: Call
): Promise<boolean> {
  const entries = Object.entries(values)
  if (entries.length === 0) return true
  const sight = await clientViewOf(resource, instance, call)
  return entries.every(([name, value]) => {
    const attribute = attributeNamed(resource, name)
    if (attribute === undefined) return true
    const deferred = deferredFor(call, resource, name, value)
    return isAsShown(resource, instance, { attribute, value, deferred }, call, sight)
  })
}

/** Sets the values in their order, but for those that are sent back. Without `sight`, each is meant. */
function change(update: Update, instance: Model, call: Call, sight?: ClientView): void {
  const { resource, rules, path } = update
  const values = { sent: update.sent, filled: rules.filled }
  const given = Object.entries(merged(resource, values))
  const all = given.map(([name, value]): Sent | undefined => {
    const attribute = attributeNamed(resource, name)
    return attribute && { attribute, value, deferred: deferredFor(call, resource, name, value) }
  })
  function readsAs({ attribute, value, deferred }: Sent): boolean {
    const hasCode = attribute.hasSetter || hasOwnOutput(attribute) || sight?.has(attribute) || deferred?.isRefused
    if (sight === undefined || !hasCode) return false
    return isAsShown(resource, instance, { attribute, value, deferred }, call, sight)
  }
  const sentBack = all.filter((sent) => sent !== undefined && readsAs(sent))

  const issues: ValidationIssue[] = []
  function setClients(sent: Sent): void {
    const { attribute } = sent
    const readsWhatItSets = attribute.hasSetter && hasOwnOutput(attribute) && !sight?.has(attribute)
    if (readsWhatItSets && readsAs(sent)) return
    if (sentBack.includes(sent)) return readsWhatItSets ? setAgain(instance, sent) : undefined
    if (sight !== undefined && holdsAlready(instance, sent)) return
    const issue = setSent(instance, sent)
    if (issue === undefined) return
    issues.push(issue.under(attribute.jsonName))
    if (!sent.deferred?.allErrors) throw refusalOf(call, issues, path)
  }

  for (const [index, [name, value]] of given.entries()) {
    const sent = all[index]
    if (sent !== undefined && !Object.hasOwn(values.filled, name)) setClients(sent)
    else if (sent === undefined || !holdsAlready(instance, sent)) instance.set(name, value)
  }
  if (issues.length > 0) throw refusalOf(call, issues, path)
  const filled = Object.keys(values.filled)
  markAsMeant(instance, sight === undefined ? given.map(([name]) => name) : filled)
  copyToSameColumns(resource, instance, [...filled, ...resource.keys.map(({ name }) => name)])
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
  const { resource, rules, sent, path = '' } = update
  const { filled } = rules
  const sight = onlyClears(update) ? undefined : await clientViewOf(resource, instance, call)
  const defaults = update.defaultsFor?.([...(sight?.keys() ?? [])]) ?? {}

  change(update, instance, call, sight)
  const untouched = Object.keys(defaults).filter((name) => !instance.changed(name as never))
  for (const name of untouched) instance.setDataValue(name, defaults[name])
  await rules.checkKeys?.(instance, [], call, path)
  // A null among the defaults is meant, and is stored in spite of `omitNull`.
  const values = { sent: { ...defaults, ...sent }, filled }
  const inBody = { entity: resource.entity, path, values: sent }
  await storingRow(inBody, () => save(resource, instance, values, call))
}

/** Each row gets its own copy of the values, for hooks to change. Leaves it to the caller to check the scope. */
export async function storeChanges(update: Update, instances: Model[], call: Call): Promise<void> {
  await lockParents([movedBy(update.resource, instances, { ...update.sent, ...update.rules.filled })])
  for (const instance of instances) await updateRow(update, instance, call)
}

/** Changes locked rows, and gives them as they are then stored. `links` are those of the one row. */
export async function updateRows(update: Update, instances: Model[], call: Call, links?: Linker): Promise<Row[]> {
  const setLinks = links?.relinking(instances[0])
  try {
    await storeChanges(update, instances, call)
    await setLinks?.()
  } catch (error) {
    if (links === undefined || !isMistake(error)) throw error
    // A key of no row is another kind of refusal, which must not replace this one.
    const others = await links.refusals(instances[0]).catch(() => [])
    throw addFailures(error as Error, [...otherFailuresOf(error), ...others])
  }
  return readBack(update.resource, instances, update.rules.scope, call)
}
