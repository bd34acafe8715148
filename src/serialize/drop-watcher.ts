// Notices what a row holds and its writer does not send.
import type { Entity } from '../model/description.js'
import { getterNames } from '../sequelize/instances.js'
import { isInstance } from '../sequelize/model-facts.js'
import type { Row } from '../sequelize/types.js'
import type { Dictionary } from '../util.js'
import { isLeftOut } from './any.js'
import type { Member } from './members.js'

/** It is shown the first row of each response only, as the rows of one query are alike. */
export type Watcher = (row: Row, values: Dictionary) => void

const MAX_NOTICED = 200

/** `minds` can rule out the names that go out in some other way. */
export function dropWatcher(entity: Entity, members: readonly Member[], minds = (_name: string) => true): Watcher {
  const { allAttributes, joins, model, drops } = entity
  const known = new Set([
    ...members.map(({ name }) => name),
    ...allAttributes.flatMap(({ name, field }) => [name, field]),
    ...joins()
  ])
  const mostKnown = known.size + MAX_NOTICED
  const getters = getterNames(model).filter((name) => !known.has(name))

  function notice(name: string): void {
    known.add(name)
    // Raw rows hold an association's attributes as `alias.name`.
    const [alias] = name.split('.', 1)
    const dropped = Object.hasOwn(model.associations, alias) ? alias : name
    if (minds(dropped)) drops.fromResponse(dropped)
  }

  return (row, values) => {
    if (known.size > mostKnown) return
    for (const name in values) if (!known.has(name) && !isLeftOut(values[name])) notice(name)
    // The stock `toJSON` would add these, and an instance that is read directly does not list them.
    if (getters.length > 0 && isInstance(row) && values === row.dataValues) getters.splice(0).forEach(notice)
  }
}
