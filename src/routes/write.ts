// The handlers that write. Each goes through an instance, so the model's setters, validators and hooks run.
import type { FastifyRequest } from 'fastify'
import type { Model, Transaction, WhereOptions } from 'sequelize'
import { NotFound } from '../errors.js'
import { attributesOf, type Row } from '../model/description.js'
import { storedValues } from '../model/internals.js'
import { deletedAtOf } from '../model/relations.js'
import type { Dictionary } from '../util.js'
import { missing } from '../validate/rows.js'
import { admit, inAdvance, serverValues } from './access.js'
import { invalid } from './filters.js'
import { findRows } from './find.js'
import type { Operation } from './options.js'
import { keyInPath } from './paths.js'
import { refuseParameters } from './query.js'
import { notFound } from './read.js'
import { attributeNamed, type Relation, type Resource } from './resources.js'
import { guardForeignKeys, inTransaction, lockRow, readBack } from './transaction.js'

async function admitWrite(
  request: FastifyRequest,
  resource: Resource,
  operation: Operation
): Promise<WhereOptions | undefined> {
  const scope = await admit(request, resource, operation)
  refuseParameters(request.query as Dictionary)
  return scope
}

/** Only here is it known what the server fills in, so only here what the client had to send. */
function buildRow({ entity }: Resource, values: Dictionary, path = ''): Model {
  const absent = attributesOf(entity, 'create').find(({ name, required }) => required && values[name] === undefined)
  if (absent !== undefined) throw invalid('body', `${path && `${path} `}${missing(absent).message}`)
  return entity.model.build(values)
}

/** The server's values go last, so that no setter of the client's can replace them. */
const merged = (sent: Dictionary, filled: Dictionary): Dictionary => ({
  ...Object.fromEntries(Object.entries(sent).filter(([name]) => !Object.hasOwn(filled, name))),
  ...filled
})

async function lockFound(resource: Resource, where: WhereOptions, transaction: Transaction): Promise<Model> {
  const row = await lockRow(resource, where, transaction)
  if (row === null) throw notFound(resource)
  return row
}

export async function create(request: FastifyRequest, resource: Resource): Promise<Row | Row[]> {
  const scope = await admitWrite(request, resource, 'create')
  const filled = await serverValues(request, resource, 'create')
  const isBatch = Array.isArray(request.body)
  const sent = [request.body].flat() as Dictionary[]
  const instances = sent.map((values, index) => buildRow(resource, merged(values, filled), isBatch ? `/${index}` : ''))
  const checkKeys = await guardForeignKeys(request, resource, sent, Object.keys(filled))
  const rows = await inTransaction(resource, async (transaction) => {
    await checkKeys(instances, transaction)
    for (const instance of instances) await instance.save({ transaction })
    return readBack(resource, instances, scope, transaction)
  })
  return isBatch ? rows : rows[0]
}

export async function update(request: FastifyRequest, resource: Resource): Promise<Row> {
  const scope = await admitWrite(request, resource, 'update')
  const where = resource.sql.and(scope, keyInPath(request, resource))
  const filled = await serverValues(request, resource, 'update')
  const sent = request.body as Dictionary
  const checkKeys = await guardForeignKeys(request, resource, [sent], Object.keys(filled))
  return inTransaction(resource, async (transaction) => {
    const instance = (await lockFound(resource, where, transaction)).set(merged(sent, filled))
    await checkKeys([instance], transaction)
    return (await readBack(resource, [await instance.save({ transaction })], scope, transaction))[0]
  })
}

export async function remove(request: FastifyRequest, resource: Resource): Promise<void> {
  const where = resource.sql.and(await admitWrite(request, resource, 'delete'), keyInPath(request, resource))
  await inTransaction(resource, async (transaction) =>
    (await lockFound(resource, where, transaction)).destroy({ transaction })
  )
}

/** Linking changes the source and reads the target. Gives the step that finds both, and from them the join row's keys. */
async function admitLink(
  request: FastifyRequest,
  resource: Resource,
  relation: Relation
): Promise<(transaction: Transaction) => Promise<Dictionary>> {
  const { resource: target, through } = relation
  const sourceWhere = resource.sql.and(await admitWrite(request, resource, 'update'), keyInPath(request, resource))
  const where = target.sql.and(
    await admit(request, target, 'read'),
    relation.where,
    keyInPath(request, resource, relation)
  )
  return async (transaction) => {
    const source = await lockFound(resource, sourceWhere, transaction)
    const [found] = await findRows(target, {
      where,
      fields: [],
      needed: [attributeNamed(target, relation.targetKey)],
      limit: 1,
      transaction
    })
    if (found === undefined) throw notFound(target)
    return {
      ...through!.scope,
      [through!.sourceKey]: source.getDataValue(relation.sourceKey),
      [through!.targetKey]: storedValues(found)[relation.targetKey]
    }
  }
}

const noLink = (): Error => new NotFound('Link not found')

export async function link(request: FastifyRequest, resource: Resource, relation: Relation): Promise<void> {
  const findKeys = await admitLink(request, resource, relation)
  const join = relation.join!.resource
  const sent = (request.body ?? {}) as Dictionary
  const { sourceKey, targetKey } = relation.through!
  const rulesFor = (operation: Operation) =>
    inAdvance(
      (async () => {
        const scope = await admit(request, join, operation)
        const filled = await serverValues(request, join, operation)
        return {
          scope,
          filled,
          checkKeys: await guardForeignKeys(request, join, [sent], [...Object.keys(filled), sourceKey, targetKey])
        }
      })()
    )
  const rules = { create: await rulesFor('create'), update: await rulesFor('update') }

  await inTransaction(resource, async (transaction) => {
    const keys = await findKeys(transaction)
    // A softly deleted join row still holds the pair's unique key, so it is brought back.
    const existing = await lockRow(join, keys as WhereOptions, transaction, false)
    const deletedAt = deletedAtOf(join.entity.model)
    const isDeleted = deletedAt !== undefined && existing?.getDataValue(deletedAt) != null
    const { scope, filled, checkKeys } = rules[existing === null || isDeleted ? 'create' : 'update']()
    if (
      existing !== null &&
      scope !== undefined &&
      (await lockRow(join, join.sql.and(keys as WhereOptions, scope), transaction, false)) === null
    ) {
      throw noLink()
    }
    if (isDeleted) await existing!.restore({ transaction })
    const values = merged(merged(sent, filled), keys)
    const instance = existing?.set(values) ?? buildRow(join, values)
    await checkKeys([instance], transaction)
    await readBack(join, [await instance.save({ transaction })], scope, transaction)
  })
}

export async function unlink(request: FastifyRequest, resource: Resource, relation: Relation): Promise<void> {
  const findKeys = await admitLink(request, resource, relation)
  const join = relation.join!.resource
  const scope = await admit(request, join, 'delete')
  await inTransaction(resource, async (transaction) => {
    const row = await lockRow(join, join.sql.and((await findKeys(transaction)) as WhereOptions, scope), transaction)
    if (row === null) throw noLink()
    await row.destroy({ transaction })
  })
}
