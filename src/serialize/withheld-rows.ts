// A default scope may include a ticket's comments, for its getters to count. They have passed no rule of the REST
// routes, so no schema sends them from an instance that those routes hand to the application.
import type { ModelClass, Row } from '../sequelize/types.js'
import type { Member } from './members.js'

const withheld = new WeakSet<object>()

/** Rows that are put in their place later are sent. */
export function withholdIncluded(model: ModelClass, row: Row): void {
  for (const alias of Object.keys(model.associations)) {
    const held: unknown = row.dataValues?.[alias]
    if (typeof held === 'object' && held !== null) withheld.add(held)
  }
}

export function skippingWithheld(model: ModelClass | undefined, member: Member): Member {
  const { name, guard = () => true } = member
  if (model === undefined || !Object.hasOwn(model.associations, name)) return member
  return { ...member, guard: (row) => !withheld.has(row.dataValues?.[name]) && guard(row) }
}
