// Puts a query's `replacements` into its text, so that the text can stand inside another query.
import type { QueryOptions, Sequelize } from 'sequelize'
import { sevenOf } from '../sequelize/version-7.js'

class Echo {
  run = (text: string): string => text
}

const nothing = (): void => {}

/** Sequelize does this safely only on the way to the database, so the text goes that way on a copy that has none. */
export async function withReplacements(
  sequelize: Sequelize,
  text: string,
  replacements: QueryOptions['replacements']
): Promise<string> {
  // Sequelize 7 has put them in as it made the text.
  if (replacements === undefined || sevenOf(sequelize)) return text
  const unconnected = Object.create(sequelize, {
    dialect: { value: Object.create(Reflect.get(sequelize, 'dialect'), { Query: { value: Echo } }) },
    connectionManager: { value: { getConnection: nothing, releaseConnection: nothing } },
    runHooks: { value: nothing }
  })
  return sequelize.constructor.prototype.query.call(unconnected, text, { replacements, transaction: null })
}
