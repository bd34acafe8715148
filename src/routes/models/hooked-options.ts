// A hook may narrow a query of the routes. It must not widen it, as by overwriting `where` or adding a bare OR.
import type { FindOptions, Includeable, IncludeOptions, WhereOptions } from 'sequelize'
import { operatorsOf } from '../../sequelize/private-parts.js'
import type { ModelClass } from '../../sequelize/types.js'

const KEPT = 'sequelizeSchemasKept'

/** Marks an include that is put back where a hook takes it away. */
export const keptInclude = (include: Includeable): Includeable =>
  ({ ...(include as IncludeOptions), [KEPT]: true }) as Includeable

const includesOf = ({ include }: FindOptions): Includeable[] => [include ?? []].flat()
const isKept = (include: Includeable): boolean => Object.hasOwn(include as object, KEPT)

/** Whatever `runHooks` does to the options, they then select no row that their `where` and kept includes did not. */
export async function keepingConditions(
  model: ModelClass,
  options: FindOptions,
  runHooks: () => unknown
): Promise<void> {
  const sequelize = model.sequelize!
  const { and } = operatorsOf(sequelize)
  const own = options.where ?? {}
  const kept = includesOf(options).filter(isKept)
  const shown: WhereOptions[] = [own]
  options.where = { [and]: shown }
  await runHooks()

  // Where the hooks left it in place, the database need not test it twice.
  if (shown[0] === own) shown[0] = sequelize.literal('1 = 1')
  options.where = { [and]: [own, { [and]: [options.where ?? {}].flat() }] }
  const left = includesOf(options)
  if (kept.length > 0 && !left.some(isKept)) options.include = [...left, ...kept]
}
