// The rules inside a JSON column that no JSON Schema can state: defaults, secrets, unique values and references.

/** The values at a path, where `*` stands for each item of a list. */
function valuesAt(value, [key, ...deeper]) {
  if (value == null) return []
  if (key === undefined) return [value]
  if (key === '*') return [value].flat().flatMap((item) => valuesAt(item, deeper))
  return Object.hasOwn(value, key) ? valuesAt(value[key], deeper) : []
}

function fault(row, path, rule) {
  const { ValidationErrorItem } = row.sequelize.Sequelize
  return [new ValidationErrorItem(`${path[0]} ${rule} at ${path.join('.')}`, 'Validation error', path[0])]
}

/** Only where the value is missing. */
function fillIn(row, [name, ...inner], usual) {
  if (usual === undefined) return
  const value = structuredClone(row.get(name))
  const key = inner.at(-1)
  for (const holder of valuesAt(value, inner.slice(0, -1))) {
    if (!Object.hasOwn(holder, key)) holder[key] = structuredClone(usual)
  }
  row.set(name, value)
}

/** Inside a list, no other item may have the value. Elsewhere, no other row. */
async function checkUnique(row, { path }, transaction) {
  const { Op, UniqueConstraintError, ValidationError } = row.sequelize.Sequelize
  const model = row.constructor
  const values = row.get({ plain: true })
  const lastList = path.lastIndexOf('*')
  if (lastList >= 0) {
    const groups = valuesAt(values, path.slice(0, lastList)).map((list) => valuesAt(list, path.slice(lastList)))
    if (groups.every((group) => new Set(group).size === group.length)) return
    throw new ValidationError(null, fault(row, path, 'must differ in each item'))
  }
  const [value] = valuesAt(values, path)
  if (value === undefined) return
  const key = model.primaryKeyAttribute
  const others = row.isNewRecord ? {} : { [key]: { [Op.ne]: row.get(key) } }
  const where = { ...others, [path.join('.')]: { [Op.eq]: value } }
  if ((await model.count({ where, transaction })) === 0) return
  throw new UniqueConstraintError({
    errors: fault(row, path, 'must be unique'),
    fields: { [path[0]]: value }
  })
}

async function checkReferences(row, { path, refersTo }, transaction) {
  const { ValidationError } = row.sequelize.Sequelize
  const target = row.sequelize.model(refersTo)
  const keys = [...new Set(valuesAt(row.get({ plain: true }), path))]
  if (keys.length === 0) return
  const found = await target.count({ where: { [target.primaryKeyAttribute]: keys }, transaction })
  if (found < keys.length) throw new ValidationError(null, fault(row, path, `must refer to an existing ${refersTo}`))
}

/** They are checked when a row is saved. The database knows nothing of them, so two writes at once can both pass. */
export function enforceInside(model, rules) {
  model.beforeSave(async (row, { transaction }) => {
    const affected = rules.filter(({ path }) => row.isNewRecord || row.changed(path[0]))
    for (const rule of affected) {
      const [name, ...inner] = rule.path
      if (rule.kept) fillIn(row, rule.path, valuesAt(row.previous(name), inner)[0])
      fillIn(row, rule.path, rule.default)
      if (rule.unique) await checkUnique(row, rule, transaction)
      if (rule.refersTo) await checkReferences(row, rule, transaction)
    }
  })
}
