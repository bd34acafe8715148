// The operations that change, delete or restore one row.
import type { Model } from 'sequelize'
import type { Row } from '../../sequelize/types.js'
import type { Dictionary } from '../../util.js'
import type { KeySource } from '../query/key.js'
import { notFound } from '../query/refusals.js'
import type { Embed } from '../read/embed.js'
import { attachPresenter, includeEmbeds, presenter } from '../read/present.js'
import { allowedRows } from '../read/scopes.js'
import type { Call } from '../resources/call.js'
import type { Resource } from '../resources/resource.js'
import { onlyDeleted, rowWhere } from '../sql/where.js'
import { inTransaction } from '../transactions/transaction.js'
import { withoutAliases } from '../write/link-lists.js'
import { beginLinks } from '../write/linker.js'
import { type Locking, lockRow } from '../write/locks.js'
import { fitsOneStatement, updateInOneStatement } from '../write/one-statement.js'
import { assertCurrent, hasPreconditions, withoutVersion } from '../write/preconditions.js'
import { readBack, tryPresenting } from '../write/read-back.js'
import { admitWrite } from '../write/rules.js'
import { destroy, restore } from '../write/save.js'
import { updateRows } from '../write/update.js'
import { admitLinks } from './linking.js'

async function lockCurrent(resource: Resource, locking: Locking, values?: Dictionary): Promise<Model> {
  const row = await lockRow(resource, locking)
  if (row === undefined) throw notFound(resource)
  assertCurrent(locking.call.request, resource, row, values)
  return row
}

/** Call it before the commit. */
export function presented(call: Call, resource: Resource, row: Row, embeds: Embed[] = []): Row {
  tryPresenting(resource, [row], call)
  if (call.isFromApplication) includeEmbeds([row], embeds)
  attachPresenter([row], presenter(resource, undefined, embeds))
  return row
}

export async function update(call: Call, resource: Resource, keyOf: KeySource, values: Dictionary): Promise<Row> {
  const sent = withoutAliases(resource, withoutVersion(resource, values))
  const rules = await admitWrite(call, resource, 'update', [sent])
  const linkSets = await admitLinks(call, resource, values)
  const key = keyOf()

  const needsRow = hasPreconditions(call.request, resource, values) || resource.options.set !== undefined
  if (!needsRow && linkSets.length === 0 && fitsOneStatement(call, resource, rules)) {
    const row = await updateInOneStatement(call, resource, key, sent)
    if (row !== undefined) return presented(call, resource, row)
  }

  const where = rowWhere(resource, rules.scope, key)
  return inTransaction(call, resource, async (write) => {
    const links = await beginLinks(resource, linkSets, write)
    const instance = await lockCurrent(resource, { where, call: write, purpose: 'change' }, values)
    const [row] = await updateRows({ resource, rules, sent }, [instance], write, links)
    return presented(write, resource, row, links.embedsFor([row]))
  })
}

export async function remove(call: Call, resource: Resource, key: KeySource): Promise<Row> {
  const scope = await allowedRows(call, resource, 'delete')
  const where = rowWhere(resource, scope, key())
  return inTransaction(call, resource, async (write) => {
    const instance = await lockCurrent(resource, { where, call: write, purpose: 'delete' })
    await destroy(resource, instance, write)
    return call.isFromApplication ? presented(write, resource, instance) : instance
  })
}

export async function restoreRow(call: Call, resource: Resource, key: KeySource, values?: Dictionary): Promise<Row> {
  const scope = await allowedRows(call, resource, 'restore')
  const deleted = onlyDeleted(resource, { call, where: rowWhere(resource, scope, key()) })
  return inTransaction(call, resource, async (write) => {
    const instance = await lockCurrent(resource, { ...deleted, call: write, purpose: 'change' }, values)
    await restore(resource, instance, write)
    const [row] = await readBack(resource, [instance], scope, write)
    return presented(write, resource, row)
  })
}
