// Mends each connection of the drivers that would lose digits, as Sequelize hands it out.
import type { Sequelize } from 'sequelize'
import { readDecimalsWhole } from './long-decimals.js'
import { dialectNameOf } from './model-facts.js'
import { separateStatements } from './prepared-statements.js'
import type { ConnectionParts } from './private-types.js'
import { adapterOf } from './versions.js'

type Acquire = (...options: unknown[]) => Promise<ConnectionParts>

const mended = new WeakSet<object>()

/** Not with an `afterConnect` hook, which would miss the connections that are open already. */
export function mendConnections(sequelize: Sequelize): void {
  if (mended.has(sequelize)) return
  mended.add(sequelize)
  const mend = dialectNameOf(sequelize) === 'mysql' ? separateStatements : readDecimalsWhole
  const { pool, acquire } = adapterOf(sequelize).connections(sequelize)
  const original: Acquire = Reflect.get(pool, acquire)
  const mending: Acquire = async (...options) => {
    const connection = await original.apply(pool, options)
    if (!mended.has(connection)) mend(connection, sequelize)
    mended.add(connection)
    return connection
  }
  Reflect.set(pool, acquire, mending)
}
