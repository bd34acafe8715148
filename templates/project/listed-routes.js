// What a list of models adds to the REST routes: its descriptions, and each row below its parent.

/** `/depots/:code/vans` → `/depots/{}/vans`, as a config may rename the keys. */
const shapeOf = (path) => path.replace(/:\w+/g, '{}')

/** `names` are those of the path's parameters, in the order of the model's key. */
function keyIn({ params }, model, names) {
  return Object.fromEntries(model.primaryKeyAttributes.map((attribute, index) => [attribute, params[names[index]]]))
}

/** The row's own route, at a second path, where it answers only for the rows of that parent. */
function addRowBelow(api, resources, association, list, row) {
  const { source, target, as: alias } = association
  const { properties, required: names } = row.schema.params
  const [listName] = list.schema.params.required
  // In `/orgs/:id/apis/:id`, the router would keep only the second.
  const parentName = names.includes(listName) ? `parent_${listName}` : listName
  const segments = names.map((name) => `/:${name}`).join('')
  const params = {
    ...row.schema.params,
    properties: { [parentName]: list.schema.params.properties[listName], ...properties },
    required: [parentName, ...names]
  }
  api.route({
    method: 'GET',
    url: list.routePath.replace(/:\w+/, `:${parentName}`) + segments,
    schema: {
      ...row.schema,
      tags: list.schema.tags,
      operationId: `${list.schema.operationId.replace(/^list/, 'read')}Item`,
      summary: `Read one of the ${alias} of one ${source.name}`,
      params
    },
    async handler(request, reply) {
      const parent = await resources[source.name].read(request, keyIn(request, source, [parentName]))
      const child = await resources[target.name].read(request, keyIn(request, target, names))
      const belongs = await association.has(parent, child)
      if (!belongs) {
        throw Object.assign(new Error(`That ${source.name} has no such ${target.name}`), { statusCode: 404 })
      }
      return row.handler(request, reply)
    }
  })
}

/** Call it before the REST routes are registered. It gives their option `extend`. */
export function listedRoutes(app, sequelize, { descriptions, rowsBelow }) {
  const routes = new Map()
  app.addHook('onRoute', ({ method, routePath, schema, handler }) => {
    if (method !== 'GET' || schema === undefined) return
    const shape = shapeOf(routePath)
    if (Object.hasOwn(descriptions, shape)) schema.description ??= descriptions[shape]
    routes.set(shape, { routePath, schema, handler })
  })
  return function extend(api, resources) {
    for (const { model, alias, list, row } of rowsBelow) {
      const missing = [list, row].find((shape) => !routes.has(shape))
      if (missing !== undefined) {
        api.log.warn(`There is no route ${missing}, and so none for a row below ${list}`)
        continue
      }
      addRowBelow(api, resources, sequelize.models[model].associations[alias], routes.get(list), routes.get(row))
    }
  }
}
