// Tells a database that is away from any other failure.
import type { Sequelize } from 'sequelize'
import { Usage } from '../errors.js'
import { errorParts } from '../sequelize/private-parts.js'
import { firstLine } from './text-files.js'

export async function assertReachable(sequelize: Sequelize): Promise<void> {
  try {
    await sequelize.authenticate({ logging: false })
  } catch (error) {
    // With several addresses to try, Node gives an error that has only a code.
    const reason = firstLine(error) || errorParts(error).parent?.code
    throw new Usage(`cannot reach the database: ${reason}`)
  }
}
