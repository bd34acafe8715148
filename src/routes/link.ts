// The handlers that link and unlink the two rows of a many-to-many.
import type { FastifyRequest } from 'fastify'
import type { Transaction, WhereOptions } from 'sequelize'
import { NotFound } from '../errors.js'
import { storedValues } from '../model/internals.js'
import type { Dictionary } from '../util.js'
import { notFound } from './failures.js'
import { keyInPath } from './query/key.js'
import { admit, inAdvance, type Scope, serverValues } from './resources/access.js'
import type { Operation } from './resources/options.js'
import { attributeNamed, type ManyToMany, type Resource } from './resources/resource.js'
import { findBare } from './store/find.js'
import { guardForeignKeys, type KeyCheck } from './store/foreign-keys.js'
import { buildRow, merged } from './store/insert.js'
import { isLinkInScope, isSoftlyDeleted, lockAnyLink, lockLink } from './store/links.js'
import { targetWhere } from './store/related.js'
import { inTransaction, readBack } from './store/transaction.js'
import { admitRowWrite, lockFound } from './write-steps.js'

/** The two rows that the path names, each within its scope. */
interface Ends {
  source: WhereOptions
  target: WhereOptions
}

/** What the join model's own rules say of one operation. */
interface JoinRules {
  scope: Scope
  filled: Dictionary
  checkKeys: KeyCheck
}

const noLink = (): Error => new NotFound('Link not found')

function withoutCreateOnly(join: Resource, sent: Dictionary): Dictionary {
  const kept = Object.entries(sent).filter(([name]) => !attributeNamed(join, name)?.createOnly)
  return Object.fromEntries(kept)
}

/** Linking changes the source and reads the target. */
async function admitEnds(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<Ends> {
  const { where: source } = await admitRowWrite(request, resource, 'update')
  const targetScope = await admit(request, relation.resource, 'read')
  const target = targetWhere(relation, targetScope, keyInPath(request, resource, relation))
  return { source, target }
}

async function admitJoinRow(
  request: FastifyRequest,
  { join, through }: ManyToMany,
  operation: Operation,
  sent: Dictionary
): Promise<JoinRules> {
  const scope = await admit(request, join.resource, operation)
  const filled = await serverValues(request, join.resource, operation)
  const trusted = [...Object.keys(filled), through.sourceKey, through.targetKey]
  const checkKeys = await guardForeignKeys(request, join.resource, [sent], trusted)
  return { scope, filled, checkKeys }
}

/** Finds both ends, and gives the values that identify their join row. */
async function findPair(
  resource: Resource,
  relation: ManyToMany,
  ends: Ends,
  transaction: Transaction
): Promise<Dictionary> {
  const { through, sourceKey, targetKey } = relation
  const source = await lockFound(resource, ends.source, transaction)
  const needed = [attributeNamed(relation.resource, targetKey)]
  const target = await findBare(relation.resource, { where: ends.target, needed, transaction })
  if (target === undefined) throw notFound(relation.resource)
  return {
    ...through.scope,
    [through.sourceKey]: source.getDataValue(sourceKey),
    [through.targetKey]: storedValues(target)[targetKey]
  }
}

export async function link(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<void> {
  const join = relation.join.resource
  const ends = await admitEnds(request, resource, relation)
  const sent = (request.body ?? {}) as Dictionary
  // Which of the two applies is known only inside the transaction.
  const createRules = await inAdvance(admitJoinRow(request, relation, 'create', sent))
  const updateRules = await inAdvance(admitJoinRow(request, relation, 'update', sent))

  await inTransaction(resource, async (transaction) => {
    const pair = await findPair(resource, relation, ends, transaction)
    const existing = await lockAnyLink(join, pair, transaction)
    const isDeleted = existing !== null && isSoftlyDeleted(join, existing)
    const isNewLink = existing === null || isDeleted
    const { scope, filled, checkKeys } = isNewLink ? createRules() : updateRules()

    const isOutOfReach = existing !== null && !(await isLinkInScope(join, pair, scope, transaction))
    if (isOutOfReach) throw noLink()
    // A softly deleted join row still holds the pair's unique key, so it is brought back.
    if (isDeleted) await existing.restore({ transaction })

    const values = merged(merged(isNewLink ? sent : withoutCreateOnly(join, sent), filled), pair)
    const instance = existing?.set(values) ?? buildRow({ resource: join, entity: join.entity }, values)
    await checkKeys([instance], transaction)
    const saved = await instance.save({ transaction })
    await readBack(join, [saved], scope, transaction)
  })
}

export async function unlink(request: FastifyRequest, resource: Resource, relation: ManyToMany): Promise<void> {
  const join = relation.join.resource
  const ends = await admitEnds(request, resource, relation)
  const scope = await admit(request, join, 'delete')

  await inTransaction(resource, async (transaction) => {
    const pair = await findPair(resource, relation, ends, transaction)
    const row = await lockLink(join, pair, scope, transaction)
    if (row === null) throw noLink()
    await row.destroy({ transaction })
  })
}
