// A plain model's rows, by a statement that is written here. `findAll` would take longer than the database does.
// The statement still goes through `sequelize.query`, and so keeps its logging, retries, replicas and tracing.
import type { Attribute } from '../../model/description.js'
import { selectRaw } from '../../sequelize/private-parts.js'
import type { Row } from '../../sequelize/types.js'
import { cached } from '../../util.js'
import type { SelectClauses } from '../models/intercepted-queries.js'
import { sequelizeOptions } from '../resources/call.js'
import type { Resource } from '../resources/resource.js'
import type { Selection } from '../resources/rows.js'
import { sqlOf } from '../sql/sql.js'
import { notDeleted } from '../sql/where.js'
import { instantsAmong, parseInstants } from './instants.js'
import { type Selecting, wouldBeRounded } from './select-list.js'

type Direct = Selection & Selecting & Omit<SelectClauses, 'where'> & { expressions?: Record<string, string> }

const usualLists = new WeakMap<Resource, Attribute[]>()

function attributesFor(resource: Resource, { fields, needed = [] }: Selecting): Attribute[] {
  const { keys, visible } = resource
  function listOf(shown: Attribute[]): Attribute[] {
    const byName = new Map([...keys, ...shown].map((attribute) => [attribute.name, attribute]))
    return [...byName.values()].filter(({ virtual }) => !virtual)
  }
  const asked =
    fields === undefined
      ? cached(usualLists, resource, () => listOf([...visible.values()]))
      : listOf(fields.flatMap((name) => visible.get(name) ?? []))
  return needed.every((attribute) => asked.includes(attribute)) ? asked : listOf([...asked, ...needed])
}

export async function selectDirectly(resource: Resource, reading: Direct): Promise<Row[]> {
  const { call, where, withDeleted, anyRow, expressions = {}, order, limit, offset } = reading
  const sql = sqlOf(resource)
  const scope = resource.scope()
  const attributes = attributesFor(resource, reading)
  const instants = instantsAmong(resource, attributes)

  const columns = attributes.map((attribute) => {
    const column = sql.column(attribute)
    const isText = instants.has(attribute) || wouldBeRounded(sql, attribute)
    return `${isText ? sql.asText(column) : column} AS ${sql.quote(attribute.name)}`
  })
  for (const [name, expression] of Object.entries(expressions)) columns.push(`${expression} AS ${sql.quote(name)}`)
  const hidesDeleted = !withDeleted && scope.paranoid !== false
  const conditions = [hidesDeleted ? notDeleted(resource) : undefined, anyRow ? undefined : scope.where, where]
  const condition = sql.condition(sql.and(...conditions))

  let text = `SELECT ${columns.join(', ')} FROM ${sql.table()}`
  if (condition !== '') text += ` WHERE ${condition}`
  if (order !== undefined) text += ` ORDER BY ${order}`
  if (limit !== undefined) text += ` LIMIT ${limit}`
  if (offset !== undefined) text += ` OFFSET ${offset}`
  const rows = await selectRaw(resource.entity.model, `${text};`, sequelizeOptions(call, resource))
  return parseInstants(rows, instants) ? rows : selectDirectly(resource, reading)
}
