// Puts the routes' own functions before a Sequelize instance's queries and transactions.
import type { Sequelize } from 'sequelize'
import { adapterOf } from '../../sequelize/versions.js'
import { joiningQuery, type Query } from './joined-queries.js'
import { type Begin, joiningTransaction } from './joined-transactions.js'

const prepared = new WeakSet<Sequelize>()

/** Outside the routes' own writes, the methods do just what they did. */
export function prepareToJoin(sequelize: Sequelize): void {
  if (prepared.has(sequelize)) return
  const methodOf = <Method>(name: string): Method => {
    const own = Object.getOwnPropertyDescriptor(sequelize, name)?.value
    // Looked up on each call, so that what an instrumentation later puts on the prototype still runs.
    return ((...args: unknown[]) => (own ?? Object.getPrototypeOf(sequelize)[name]).apply(sequelize, args)) as Method
  }
  const { query, begins } = adapterOf(sequelize).entryPoints
  Reflect.set(sequelize, query, joiningQuery(sequelize, methodOf<Query>(query)))
  for (const name of begins) Reflect.set(sequelize, name, joiningTransaction(sequelize, methodOf<Begin>(name)))
  prepared.add(sequelize)
}
