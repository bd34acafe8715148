// Compiled, not run, with each file of models as `models.ts`.
import Fastify from 'fastify'
import {
  type ModelOptions,
  modelSchema,
  ref,
  sequelizeSchemas,
  type SequelizeTypeProvider,
  type ViewOptions
} from 'fastify-sequelize-schemas'
import { type ResourceOptions, sequelizeRoutes, type SequelizeRoutesOptions } from 'fastify-sequelize-schemas/routes'
import { type Bare, DataTypes, Op, sequelize, User } from './models.js'
import { same } from './same.js'

const view: ViewOptions<User> = { include: ['id', 'name', 'createdAt'], includeAssociations: ['posts'] }
const model: ModelOptions<User, 'shout'> = {
  writeOnly: ['password'],
  readOnly: { role: true },
  rename: { email: 'address', posts: 'articles' },
  properties: { name: { minLength: 2 } },
  computed: { shout: { type: DataTypes.STRING, get: (user) => same<string>()(user.email) } },
  access: {
    email: { read: (request, user) => user?.email === request.headers.from },
    role: (request) => request.url === '/'
  },
  views: { Public: view, Loud: { include: ['shout'] } }
}
const resource: ResourceOptions<User> = {
  key: 'email',
  defaultSort: '-createdAt,name',
  embed: ['posts'],
  links: ['posts'],
  search: ['name'],
  fields: false,
  scope: (request, operation) =>
    operation === 'list' ? {} : { [Op.or]: [{ email: request.id }, { '$posts.id$': 1 }] },
  set: async (request) => ({ name: request.id, role: 'member' })
}

const app = Fastify()
app.register(sequelizeSchemas, { sequelize, models: { User: model } })
app.register(sequelizeRoutes, { resources: { User: resource } })
modelSchema(User, model)
app
  .withTypeProvider<SequelizeTypeProvider>()
  .post('/', { schema: { body: ref(User, view) } }, ({ body }) => same<string | undefined>()(body.email))

export const refusedModels: ModelOptions<User>[] = [
  // @ts-expect-error An attribute.
  { writeOnly: ['pasword'] },
  // @ts-expect-error A mark.
  { readOnly: { role: true, rol: true } },
  // @ts-expect-error An attribute, in a view.
  { views: { Public: { include: ['nmae'] } } },
  // @ts-expect-error An alias.
  { writableAssociations: ['psots'] },
  // @ts-expect-error The row's attribute.
  { computed: { shout: { get: (user) => user.emial } } },
  // @ts-expect-error A test may get no row.
  { access: { email: (_request, user) => user.id === 1 } },
  // @ts-expect-error The request's property.
  { access: { email: { write: (request) => request.heders === 1 } } }
]

export const refusedResources: ResourceOptions<User>[] = [
  // @ts-expect-error An attribute.
  { search: ['nmae'] },
  // @ts-expect-error An attribute.
  { key: 'slug' },
  // @ts-expect-error An attribute.
  { defaultSort: '-nmae' },
  // @ts-expect-error An alias.
  { embed: ['psots'] },
  // @ts-expect-error An alias.
  { links: ['psots'] },
  // @ts-expect-error An attribute.
  { set: () => ({ rol: 'admin' }) },
  // @ts-expect-error A value.
  { set: () => ({ role: 'owner' }) },
  // @ts-expect-error No condition.
  { scope: () => true }
]

declare const names: string[]
export const looseModels: [ModelOptions, ModelOptions<Bare>] = [
  { include: names, computed: { a: { get: (user: User) => user.email }, b: { get: (row) => row.anything } } },
  { include: names, computed: { b: { get: (row) => row.anything } } }
]
export const looseResources: [ResourceOptions, ResourceOptions<Bare>] = [
  { search: names, defaultSort: names[0], set: () => ({ anything: 1 }) },
  { search: names, scope: () => ({ anything: 1 }) }
]

const routes: SequelizeRoutesOptions<typeof sequelize, { User: typeof User }> = {
  resources: { User: { set: { name: (request) => request.id }, filterable: ['name', 'posts.title'] } },
  extend(api, { User: users }) {
    api.post('/users/:id/promote', { schema: { params: { $ref: 'UserParams#' } } }, async (request) => {
      const user = await users.update(request, request.params, { role: 'admin' })
      same<string>()(user.email)
      // @ts-expect-error A value of the attribute's type.
      await users.update(request, request.params, { role: 'boss' })
      // @ts-expect-error An attribute.
      await users.read(request, { di: 1 })
    })
    api.get('/admins', { schema: users.listSchema }, (request) => users.list(request, { role: 'admin' }))
  }
}
app.register(sequelizeRoutes, routes)
app.register(sequelizeRoutes, {
  resources: { User: { set: { anything: (request) => request.id } } },
  extend: (api, { User: users }) => api.get('/first', (request) => users.read(request, { id: 1 }))
})

// @ts-expect-error A value of the attribute's type.
export const refusedSet: ResourceOptions<User> = { set: { role: () => 'boss' } }
