// The operation that replaces the row that the path names, or creates it.
import type { Model } from 'sequelize'
import type { Attribute } from '../../model/description.js'
import { attributesOf } from '../../model/variants.js'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import { missing } from '../../validate/row-rules.js'
import { keyInPath, type KeySource, newKeyInPath } from '../query/key.js'
import { invalid, notFound } from '../query/refusals.js'
import { findBare } from '../read/find.js'
import { inAdvance } from '../resources/access.js'
import type { Call } from '../resources/call.js'
import { leavesMissingToModel, mayCreateAtKey } from '../resources/input.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { rowWhere } from '../sql/where.js'
import { inTransaction } from '../transactions/transaction.js'
import { addFailures } from '../write/failed-rows.js'
import { insertRows, type Linker } from '../write/insert.js'
import { withoutAliases } from '../write/link-lists.js'
import { beginLinks } from '../write/linker.js'
import { lockRow } from '../write/locks.js'
import { withOtherMistakes } from '../write/other-mistakes.js'
import { assertCurrent, assertPreconditions, withoutVersion } from '../write/preconditions.js'
import { admitWrite, type WriteRules } from '../write/rules.js'
import { build, sameColumns } from '../write/save.js'
import { updateRows } from '../write/update.js'
import { presented } from './changing.js'
import { admitLinks } from './linking.js'

/** Those that nothing gives a value. What a client cannot read, it cannot send back, and so that stays. */
function attributesToReset(resource: Resource, given: Dictionary, masked: Attribute[]): Attribute[] {
  const { entity, visible, pathKeys } = resource
  const isResettable = (attribute: Attribute): boolean =>
    attributesOf(entity, 'update').includes(attribute) &&
    visible.has(attribute.jsonName) &&
    !masked.includes(attribute) &&
    !pathKeys.includes(attribute)
  const filledBySetters = Object.keys(given).flatMap((name) => attributeNamed(resource, name)?.fills ?? [])
  const staying = entity.allAttributes.filter((attribute) => !isResettable(attribute)).map(({ name }) => name)
  const kept = sameColumns(resource, [...Object.keys(given), ...filledBySetters, ...staying])
  return entity.attributes.filter(({ name, virtual }) => !virtual && !kept.includes(name))
}

async function replaceRow(
  resource: Resource,
  rules: WriteRules,
  body: Dictionary,
  instance: Model,
  call: Call,
  links: Linker
): Promise<Row> {
  const { request } = call
  const isFixed = (name: string): boolean => {
    const { createOnly, primaryKey } = attributeNamed(resource, name) ?? {}
    return createOnly || primaryKey
  }
  const sent = Object.fromEntries(Object.entries(body).filter(([name]) => !isFixed(name)))
  const denied = resource.entity.attributes.filter(
    ({ mayRead, mayWrite }) => mayRead?.(request, instance) === false || mayWrite?.(request) === false
  )

  function defaultsFor(masked: Attribute[]): Dictionary {
    const reset = attributesToReset(resource, { ...sent, ...rules.filled }, [...masked, ...denied])
    const absent = reset.filter(({ required }) => required).map((attribute) => invalid('body', missing([attribute])))
    if (absent.length > 0 && !leavesMissingToModel(resource)) throw addFailures(absent[0], absent.slice(1))

    const fresh = build(resource, { sent: {}, filled: {} }, call)
    return Object.fromEntries(reset.map(({ name }) => [name, fresh.getDataValue(name) ?? null]))
  }

  const [row] = await updateRows({ resource, rules, sent, defaultsFor }, [instance], call, links)
  return row
}

async function createRow(
  resource: Resource,
  rules: WriteRules,
  body: Dictionary,
  call: Call,
  links: Linker
): Promise<Row> {
  const { request } = call
  const where = rowWhere(resource, undefined, keyInPath(request, resource))
  const isOutsideScope = (await findBare(resource, { where, anyRow: true, call })) !== undefined
  if (isOutsideScope) throw notFound(resource)
  assertPreconditions(request, resource, { exists: false })
  const key = newKeyInPath(request, resource)
  // The key is the client's, and is checked as that. Only where `set` gives one too must the two agree.
  const decided = Object.entries(key).filter(([name]) => Object.hasOwn(rules.filled, name))
  const level = { ...rules, input: { resource, entity: { ...resource.entity, nested: [] }, nested: [] }, below: [] }
  const row = { sent: { ...body, ...key }, keys: Object.fromEntries(decided), path: '' }
  const { rows } = await withOtherMistakes(level, [row], call, () => insertRows(level, [row], call, links))
  return rows[0]
}

export async function replace(
  call: Call,
  resource: Resource,
  keyOf: KeySource,
  values: Dictionary
): Promise<{ row: Row; isNew: boolean }> {
  const { request } = call
  const body = withoutAliases(resource, withoutVersion(resource, values))
  const forUpdate = await inAdvance(admitWrite(call, resource, 'update', [body]))
  const keyNames = Object.fromEntries(resource.pathKeys.map(({ name }) => [name, null]))
  const mayCreate = mayCreateAtKey(resource) && resource.pathKeys.every(({ mayWrite }) => mayWrite?.(request) ?? true)
  const forCreate = mayCreate ? await inAdvance(admitWrite(call, resource, 'create', [body, keyNames])) : undefined
  // Which rule counts depends on the row. A client that may do neither must not learn even whether it exists.
  if (forCreate === undefined || forCreate.isRefused) forUpdate()
  const linkSets = await admitLinks(call, resource, values)
  const key = keyOf()

  return inTransaction(call, resource, async (write) => {
    const where = rowWhere(resource, forUpdate.isRefused ? undefined : forUpdate().scope, key)
    const links = await beginLinks(resource, linkSets, write)
    const answer = (row: Row): Row => presented(write, resource, row, links.embedsFor([row]))
    const instance = await lockRow(resource, { where, call: write, purpose: 'change' })
    if (instance === undefined) {
      if (forCreate === undefined) throw notFound(resource)
      return { row: answer(await createRow(resource, forCreate(), body, write, links)), isNew: true }
    }
    const rules = forUpdate()
    assertCurrent(request, resource, instance, values)
    return { row: answer(await replaceRow(resource, rules, body, instance, write, links)), isNew: false }
  })
}
