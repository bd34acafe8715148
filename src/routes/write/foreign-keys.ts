// A foreign key that a client sets may point only at a row that this client could read.
import type { Model } from 'sequelize'
import { escapePointer } from '../../json-schema.js'
import { cached, type Dictionary } from '../../util.js'
import { type ForeignKey, foreignKeysOf, type KeyTarget } from '../models/key-targets.js'
import { noRowAt } from '../query/refusals.js'
import { findBare, findRows, keysInTable } from '../read/find.js'
import { identityOf } from '../read/found.js'
import { allowedRows } from '../read/scopes.js'
import { hasAccessRules, inAdvance, type Scope } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { among } from '../sql/where.js'
import { sameColumns } from './save.js'

/** `trusted` are the attributes that the server has set in this row. `path` is where it stands in the body. */
export interface KeyCheck {
  (instance: Model, trusted: string[], call: Call, path: string): Promise<void>
  /** Looks up the keys of many rows at once, so that their checks need no more queries. */
  prepare(instances: Model[], call: Call): Promise<void>
}

interface Guarded {
  target: KeyTarget
  resource: Resource
  /** Throws where the client may not read the model at all. */
  scope: () => Scope
  /** The identities of the values that have passed, for each attempt at the write. */
  passed: WeakMap<Call, Set<string>>
}

interface Guard {
  foreignKey: ForeignKey
  /** Those of its targets that have rules. */
  guarded: Guarded[]
}

const foreignKeys = new WeakMap<Resource, ForeignKey[]>()

export const foreignKeysIn = (resource: Resource): ForeignKey[] =>
  cached(foreignKeys, resource, () => foreignKeysOf(resource.entity.model))

function namesLaterRow(instances: Model[], names: string[], key: string): boolean {
  const positions = new Map(instances.map(({ dataValues }, index) => [identityOf(dataValues[key]), index]))
  const positionOf = (value: unknown): number => (value == null ? -1 : (positions.get(identityOf(value)) ?? -1))
  return instances.some(({ dataValues }, index) => names.some((name) => positionOf(dataValues[name]) > index))
}

/** Whether a row refers to a later one. A database may take that within one statement, but not row by row. */
export function refersAhead(resource: Resource, instances: Model[]): boolean {
  return foreignKeysIn(resource).some(({ names, targets }) =>
    targets.some(({ model, key }) => model === resource.entity.model && namesLaterRow(instances, names, key))
  )
}

/** The attributes that say which model a polymorphic key means. */
const typeNamesOf = ({ targets, isPolymorphic }: ForeignKey): string[] =>
  isPolymorphic ? targets.flatMap(({ when }) => when.flatMap(Object.keys)) : []

const isMeant = ({ when }: KeyTarget, values: Dictionary): boolean =>
  when.some((scope) => Object.entries(scope).every(([name, value]) => values[name] === value))

/** A collation may take for equal what differs in case, accents or trailing blanks. A scope may also use operators. */
function mayBeMeant({ when }: KeyTarget, values: Dictionary): boolean {
  const folded = (text: unknown): string => String(text).trim().toLowerCase()
  const mayEqual = (given: unknown, wanted: unknown): boolean =>
    typeof wanted === 'object' || /[^ -~]/.test(`${given}${wanted}`) || folded(given) === folded(wanted)
  return (
    when.length === 0 ||
    when.some((scope) => Object.entries(scope).every(([name, value]) => mayEqual(values[name], value)))
  )
}

async function isReadable({ target, resource, scope, passed }: Guarded, value: unknown, call: Call): Promise<boolean> {
  const known = cached(passed, call, () => new Set<string>())
  if (known.has(identityOf(value))) return true
  const sql = sqlOf(resource)
  const where = sql.and(scope(), among(sql, attributeNamed(resource, target.key), [value]))
  const isFound = (await findBare(resource, { where, call })) !== undefined
  if (isFound) known.add(identityOf(value))
  return isFound
}

async function noteReadable(guarded: Guarded, values: unknown[], call: Call): Promise<void> {
  const { target, resource, scope, passed } = guarded
  const sql = sqlOf(resource)
  const key = attributeNamed(resource, target.key)
  const where = sql.and(scope(), among(sql, key, values))
  const { found } = await findRows(resource, { where, call, fields: [], needed: [key] })
  const known = cached(passed, call, () => new Set<string>())
  for (const { stored } of found) known.add(identityOf(stored[key.name]))
}

async function prepareGuard({ foreignKey, guarded }: Guard, instances: Model[], call: Call): Promise<void> {
  for (const one of guarded) {
    const meaning = instances.filter(({ dataValues }) => !foreignKey.isPolymorphic || isMeant(one.target, dataValues))
    const values = meaning.flatMap(({ dataValues }) => foreignKey.names.flatMap((name) => dataValues[name] ?? []))
    if (values.length > 0) await noteReadable(one, [...new Set(values)], call)
  }
}

/** Where it is not sure which model is meant, the key must not point at a hidden row of any of them. */
async function isHarmless(guarded: Guarded, value: unknown, call: Call): Promise<boolean> {
  const { target, resource } = guarded
  const where = among(sqlOf(resource), attributeNamed(resource, target.key), [value])
  const existing = await keysInTable(resource, { where, call })
  return existing.length === 0 || isReadable(guarded, value, call)
}

async function enforce(
  source: Resource,
  { foreignKey, guarded }: Guard,
  instance: Model,
  name: string,
  call: Call,
  path: string
): Promise<void> {
  const values: Dictionary = instance.dataValues
  const value = values[name]
  const { isPolymorphic, targets } = foreignKey
  const meant = targets.filter((target) => !isPolymorphic || isMeant(target, values))
  const isSure = meant.length > 0
  const candidates = guarded.filter(({ target }) => (isSure ? meant.includes(target) : mayBeMeant(target, values)))
  for (const candidate of candidates) {
    const { model, key } = candidate.target
    // The row's own scope is checked once it is stored.
    if (model === source.entity.model && identityOf(values[key]) === identityOf(value)) continue
    const passes = await (isSure ? isReadable : isHarmless)(candidate, value, call)
    const jsonName = source.entity.jsonName(name)
    if (!passes) throw noRowAt(model.name, jsonName, [`${path}/${escapePointer(jsonName)}`])
  }
}

async function guardOf(call: Call, source: Resource, foreignKey: ForeignKey): Promise<Guard> {
  const guarded: Guarded[] = []
  for (const target of foreignKey.targets) {
    const resource = source.listed(target.model)
    if (resource === undefined || !hasAccessRules(resource)) continue
    const scope = await inAdvance(allowedRows(call, resource, 'read'))
    guarded.push({ target, resource, scope, passed: new WeakMap() })
  }
  return { foreignKey, guarded }
}

/** Runs the targets' rules now, and gives the check for the transaction. `filled` are set by the server in all rows. */
export async function guardForeignKeys(
  admitting: Call,
  resource: Resource,
  sent: Dictionary[],
  filled: string[]
): Promise<KeyCheck | undefined> {
  if (foreignKeysIn(resource).length === 0) return undefined
  const { allAttributes } = resource.entity
  const sentNames = sameColumns(resource, [...new Set(sent.flatMap(Object.keys))])
  // A setter may set any attribute.
  const runsSetter = allAttributes.some(({ name, hasSetter }) => hasSetter && sentNames.includes(name))
  const decided = sameColumns(resource, filled)
  const clientMaySet = (name: string): boolean => !decided.includes(name) && (runsSetter || sentNames.includes(name))

  const guards: Guard[] = []
  for (const foreignKey of foreignKeysIn(resource)) {
    const inputs = [...foreignKey.names, ...typeNamesOf(foreignKey)]
    if (inputs.some(clientMaySet)) guards.push(await guardOf(admitting, resource, foreignKey))
  }

  if (guards.every(({ guarded }) => guarded.length === 0)) return undefined

  const check: KeyCheck = async (instance, trusted, call, path) => {
    const untouchable = sameColumns(resource, [...filled, ...trusted])
    const isChanged = (name: string): boolean => !untouchable.includes(name) && instance.changed(name as never)
    for (const guard of guards) {
      const hasNewType = sameColumns(resource, typeNamesOf(guard.foreignKey)).some(isChanged)
      // Of two attributes on one column, the one that has not changed still holds the old value.
      const written = guard.foreignKey.names.filter((name) => instance.changed(name as never))
      const current = written.length > 0 ? written : guard.foreignKey.names
      const names = current.filter((name) => hasNewType || isChanged(name))
      for (const name of names.filter((candidate) => instance.getDataValue(candidate) != null)) {
        await enforce(resource, guard, instance, name, call, path)
      }
    }
  }
  check.prepare = async (instances, call) => {
    for (const guard of guards) await prepareGuard(guard, instances, call)
  }
  return check
}
