// A plain model's rows, by a statement that is written here. `findAll` would take longer than the database does.
// The statement still goes through `sequelize.query`, and so keeps its logging, retries, replicas and tracing.
import type { FindOptions } from 'sequelize'
import { selectRaw } from '../../sequelize/private-parts.js'
import type { Row } from '../../sequelize/types.js'
import type { SelectClauses } from '../models/intercepted-queries.js'
import { attributeNamed, type Resource } from '../resources/resource.js'
import { sqlOf } from '../sql/sql.js'
import { notDeleted } from '../sql/where.js'
import type { SelectEntry } from './select-list.js'

interface Paging extends Omit<SelectClauses, 'where' | 'group'> {
  /** SQL to select as well, by name. */
  expressions?: Record<string, string>
}

function columnsOf(resource: Resource, entries: SelectEntry[], { expressions = {} }: Paging): string {
  const sql = sqlOf(resource)
  const own = entries.map((entry) => {
    const [text, name] = typeof entry === 'string' ? [sql.column(attributeNamed(resource, entry)), entry] : entry
    return `${typeof text === 'string' ? text : sql.condition(text)} AS ${sql.quote(name)}`
  })
  const added = Object.entries(expressions).map(([name, text]) => `${text} AS ${sql.quote(name)}`)
  return [...own, ...added].join(', ')
}

export function selectDirectly(resource: Resource, options: FindOptions, paging: Paging): Promise<Row[]> {
  const { model } = resource.entity
  const { attributes, where, paranoid, ...others } = options
  const sql = sqlOf(resource)
  const condition = sql.condition(sql.and(paranoid === false ? undefined : notDeleted(resource), where))

  let text = `SELECT ${columnsOf(resource, attributes as SelectEntry[], paging)} FROM ${sql.table()}`
  if (condition !== '') text += ` WHERE ${condition}`
  if (paging.order !== undefined) text += ` ORDER BY ${paging.order}`
  if (paging.limit !== undefined) text += ` LIMIT ${paging.limit}`
  if (paging.offset !== undefined) text += ` OFFSET ${paging.offset}`
  return selectRaw(model, `${text};`, others)
}
