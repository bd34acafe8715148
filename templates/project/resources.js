const WRITES = ['create', 'update', 'replace']

const isObject = (value) => typeof value === 'object' && value !== null
const isKey = (value) => value !== null && !isObject(value)

/** What to send in its place, where a body sets an association that only a foreign key can. */
function adviceFor({ associationType, as, foreignKey, target }, row) {
  if (associationType === 'BelongsToMany' || !Object.hasOwn(row, as)) return undefined
  const sent = row[as]
  if (associationType !== 'BelongsTo') {
    return [sent].flat().some(isKey) ? `set ${foreignKey} on the ${target.name} instead` : undefined
  }
  // A row that was read with `embed` comes back with both.
  const isRedundant = Object.hasOwn(row, foreignKey) && (!isKey(sent) || sent === row[foreignKey])
  return isRedundant ? undefined : `send its key as ${foreignKey}`
}

/** `{ "author": 1 }` would be dropped, and the row stored with no author. */
function refusingKeysUnder(associations) {
  return async function refuseKeys({ body, method }) {
    const isBatch = Array.isArray(body) && method === 'POST'
    for (const [index, row] of (isBatch ? body : [body]).entries()) {
      const misused = isObject(row) && associations.find((association) => adviceFor(association, row))
      if (!misused) continue
      const instancePath = isBatch ? `/${index}/${misused.as}` : `/${misused.as}`
      const message = `cannot be set: ${adviceFor(misused, row)}`
      const validation = [{ instancePath, keyword: 'association', params: {}, message }]
      const details = { statusCode: 400, code: 'FST_ERR_VALIDATION', validation, validationContext: 'body' }
      throw Object.assign(new Error(`body${instancePath} ${message}`), details)
    }
  }
}

function withCheck(check, given = {}) {
  return function routeOptions(operation) {
    const own = typeof given === 'function' ? given(operation) : given
    return WRITES.includes(operation) ? { ...own, preValidation: [own?.preValidation ?? [], check].flat() } : own
  }
}

/**
 * Lets clients embed and follow every association that leads to another model with routes, and refuses a key that is
 * sent under an association's name.
 */
export function withEmbeds(sequelize, resources) {
  const entries = Object.entries(resources).map(([name, options]) => {
    const associations = Object.values(sequelize.models[name].associations)
    const embed = associations.filter(({ target }) => Object.hasOwn(resources, target.name)).map(({ as }) => as)
    const routeOptions = withCheck(refusingKeysUnder(associations), options.routeOptions)
    return [name, { embed, ...options, routeOptions }]
  })
  return Object.fromEntries(entries)
}
