// Whether a column leads an index. Migrations make indexes that the model does not declare, so the database is asked.
import type { Attribute } from '../../model/description.js'
import { adapterOf } from '../../sequelize/versions.js'
import { cached } from '../../util.js'
import type { Resource } from '../resources/resource.js'

interface IndexDescription {
  fields: Array<{ attribute: string }>
  /** PostgreSQL's. */
  definition?: string
}

/** A hash index, for one, gives no range and no order. */
const isOrdered = ({ definition }: IndexDescription): boolean => definition?.includes(' USING btree ') ?? true

async function askDatabase({ entity: { model } }: Resource): Promise<string[]> {
  const adapter = adapterOf(model)
  const queryInterface = adapter.queryInterface(model.sequelize!)
  const table = adapter.qualifiedTable(model)
  const indexes = (await queryInterface.showIndex(table, { logging: false })) as IndexDescription[]
  return indexes.filter(isOrdered).map(({ fields }) => fields[0]?.attribute)
}

const leadingColumns = new WeakMap<Resource, Promise<string[]>>()

/** The answer is kept for as long as the process runs. It changes how rows are found, never which. */
export async function isIndexed(resource: Resource, { field }: Attribute): Promise<boolean> {
  try {
    return (await cached(leadingColumns, resource, () => askDatabase(resource))).includes(field)
  } catch {
    leadingColumns.delete(resource)
    return false
  }
}
