/** Lets clients embed and follow every association that leads to another model with routes. */
export function withEmbeds(sequelize, resources) {
  const entries = Object.entries(resources).map(([name, options]) => {
    const associations = Object.values(sequelize.models[name].associations)
    const embed = associations.filter(({ target }) => Object.hasOwn(resources, target.name)).map(({ as }) => as)
    return [name, { embed, ...options }]
  })
  return Object.fromEntries(entries)
}
