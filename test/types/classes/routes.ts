// Compiled, not run, with each file of models as `models.ts`.
import Fastify, { type FastifyInstance, type FastifyRequest } from 'fastify'
import { errorSchema, httpError, ref, type SequelizeTypeProvider } from 'fastify-sequelize-schemas'
import type * as models from './models.js'
import { Bare, Country, Post, User } from './models.js'
import { same } from './same.js'

type Role = 'member' | 'admin'
type NewUser = { id?: number; email: string; password: string; name?: string | null; role?: Role; born?: Date | null }
declare const user: User
declare const post: Post
declare const isAdmin: (request: FastifyRequest) => boolean

export const app = Fastify().withTypeProvider<SequelizeTypeProvider>()
export const mapped = Fastify().withTypeProvider<SequelizeTypeProvider<typeof models & { Problem: { why: string } }>>()
export const plain: FastifyInstance[] = [app, mapped]

// Requests

app.post('/', { schema: { body: ref(User) } }, ({ body }) => {
  same<NewUser>()(body)
  return User.create(body)
})
app.patch(
  '/',
  { schema: { params: ref(User, { variant: 'params' }), body: ref(User, { variant: 'update' }) } },
  ({ params, body }) => {
    same<{ id: number }>()(params)
    same<Partial<Omit<NewUser, 'id'>>>()(body)
    return user.update(body)
  }
)

export const names = ref(User, { include: ['email', 'name', 'role'], required: ['name'] })
app.post('/', { schema: { body: names } }, async ({ body }) => {
  same<{ email: string; name: string; role?: Role }>()(body)
  // @ts-expect-error It has no password.
  await User.create(body)
})
app.post(
  '/',
  {
    schema: {
      body: ref(User, { exclude: ['id', 'born'], readOnly: { role: true, name: false }, optional: ['password'] })
    }
  },
  ({ body }) => same<{ email: string; password?: string; name?: string | null }>()(body)
)
app.patch(
  '/',
  {
    schema: {
      body: ref(User, { variant: 'update', include: ['email', 'name'], createOnly: ['email'], required: ['name'] })
    }
  },
  ({ body }) => same<{ name?: string }>()(body)
)

export const guarded = ref(User, {
  include: ['email', 'password'],
  access: { email: { read: (request, row) => row?.email === request.id }, password: { write: isAdmin } }
})
app.post('/', { schema: { body: guarded } }, ({ body }) => same<{ email: string; password?: string }>()(body))
app.post(
  '/',
  { schema: { body: ref(User, { include: ['email'], access: { email: (request) => request.id === '' } }) } },
  ({ body }) => same<{ email?: string }>()(body)
)
app.post('/', { schema: { body: ref(User, { view: 'Public' }) } }, ({ body }) => same<Partial<NewUser>>()(body))

app.post('/', { schema: { body: ref(User, { writableAssociations: ['posts'] }) } }, ({ body }) => {
  same<{ id?: number; title: string; userId?: number }>()(body.posts![0])
  return User.create(body, { include: ['posts'] })
})
app.post('/', { schema: { body: ref(Post, { writableAssociations: { user: true } }) } }, ({ body }) =>
  same<string | undefined>()(body.user?.email)
)

app.get('/', { schema: { params: ref(Country, { variant: 'params' }) } }, ({ params }) =>
  same<string | undefined>()(params.code)
)
app.get('/', { schema: { params: ref(Country, { variant: 'params', include: ['code'] }) } }, ({ params }) =>
  same<{ code: string }>()(params)
)

// Spread, nested, and beside keywords

export const described = { ...ref(User, { include: ['email'] }), description: 'Only an address' }
app.post('/', { schema: { body: { type: 'array', items: described } } }, ({ body }) =>
  same<{ email: string }>()(body[0])
)
app.post(
  '/',
  { schema: { body: { ...ref(User), properties: { terms: { const: true } }, required: ['terms'] } } },
  ({ body }) => {
    body.terms satisfies true
    return User.create(body)
  }
)
app.post('/', { schema: { body: { anyOf: [described, ref(Post, { include: ['title'] })] } } }, ({ body }) =>
  same<string>()('email' in body ? body.email : body.title)
)

// Replies

app.get('/', { schema: { response: { 200: ref(User), '4xx': errorSchema } } }, async (request, reply) => {
  reply.send(user)
  reply.send(user.get({ plain: true }))
  reply.send(user.toJSON())
  reply.send({ id: 1, email: 'a', password: 'p', role: 'admin', born: '2000-01-01T00:00:00Z', posts: [post] })
  // @ts-expect-error No row.
  reply.send({})
  // @ts-expect-error Another model.
  reply.send(post)
  // @ts-expect-error Another model's attributes.
  reply.send(post.get({ plain: true }))
  // @ts-expect-error A list.
  reply.send([user])
  // @ts-expect-error It may be null.
  reply.send(await User.findOne())
  // @ts-expect-error A wrong type.
  reply.send({ ...user.get(), email: 1 })

  reply.code(404).send({ message: 'No such user' })
  reply.code(404).send(new Error('No such user'))
  // @ts-expect-error A misspelt property.
  reply.code(404).send({ mesage: 'No such user' })
  try {
    return await user.save()
  } catch (error) {
    return reply.code(409).send(httpError(error, request))
  }
})
app.get('/', { schema: { response: { 200: ref(User), 404: errorSchema } } }, (_request, reply) => {
  reply.code(404).send({ statusCode: 404, message: 'None', validation: [{ instancePath: '/id' }] })
  // @ts-expect-error A row is no error.
  reply.code(404).send(user)
})
app.get('/', { schema: { response: { 200: { type: 'array', items: ref(User) } } } }, () => User.findAll())
// @ts-expect-error Another model.
app.get('/', { schema: { response: { 200: { type: 'array', items: ref(User) } } } }, () => Post.findAll())
app.get('/', { schema: { response: { 200: ref(User, { include: ['id'] }) } } }, (_request, reply) => {
  reply.send({ id: 1 })
  // @ts-expect-error Another model, though it has an id.
  reply.send(post)
})
app.get(
  '/',
  { schema: { response: { 200: ref(User, { writeOnly: ['password'], access: { role: isAdmin } }) } } },
  async () => ({ id: 1, email: 'a' })
)
app.get('/', { schema: { response: { 200: ref(Country) } } }, (_request, reply) => {
  reply.send({ label: null })
  // @ts-expect-error No row, though it needs no one attribute.
  reply.send({})
})
app.get(
  '/',
  { schema: { response: { 200: { ...ref(User), properties: { token: { type: 'string' } }, required: ['token'] } } } },
  async () => ({ ...user.get(), token: 't' })
)

// Names in the options

ref(User.scope('all'), {
  exclude: ['createdAt', 'initial'],
  includeAssociations: { posts: 'Short' },
  rename: { posts: 'articles' }
})
ref(User, { include: ['id', 'shout'], computed: { shout: { get: (row) => same<string>()(row.greet()) } } })
ref(User, { rename: (name) => name.toUpperCase(), properties: { name: (schema) => ({ ...schema, minLength: 2 }) } })
ref(Country, { includeAssociations: ['undeclared'] })
// @ts-expect-error An attribute.
ref(User, { include: ['emial'] })
// @ts-expect-error An attribute, beside a computed property.
ref(User, { include: ['emial'], computed: { shout: { get: (row) => row.email } } })
// @ts-expect-error A method.
ref(User, { include: ['greet'] })
// @ts-expect-error An association.
ref(User, { readOnly: ['posts'] })
// @ts-expect-error An alias.
ref(User, { includeAssociations: ['psots'] })
// @ts-expect-error An option, beside a right one.
ref(User, { include: ['email'], exclde: ['name'] })
// @ts-expect-error A mark, beside a right one.
ref(User, { writeOnly: { email: true, pasword: true } })
// @ts-expect-error A test's attribute, beside a right one.
ref(User, { access: { email: isAdmin, pasword: isAdmin } })
// @ts-expect-error An async test.
ref(User, { access: { email: async () => true } })
// @ts-expect-error A variant.
ref(User, { variant: 'patch' })
// @ts-expect-error A reference has no id.
ref(User, { id: 'Other' })
// @ts-expect-error A row is no model.
ref(user)

// Ids, from a map of classes

mapped.post('/', { schema: { body: { $ref: 'User#' }, response: { 200: { $ref: 'User#' } } } }, ({ body }, reply) => {
  same<NewUser>()(body)
  // @ts-expect-error No row.
  reply.send({})
  // @ts-expect-error Another model.
  reply.send(post)
  return User.create(body)
})
mapped.post('/', { schema: { body: { $ref: 'UserCreate' } } }, ({ body }) => same<NewUser>()(body))
mapped.patch(
  '/',
  { schema: { params: { $ref: 'UserParams#' }, body: { $ref: 'UserUpdate#' } } },
  ({ params, body }) => {
    same<{ id: number }>()(params)
    same<string | undefined>()(body.email)
    return user.update(body)
  }
)
mapped.post('/', { schema: { body: { $ref: 'User#/properties/name' } } }, ({ body }) => same<string | null>()(body))
mapped.post('/', { schema: { body: { $ref: 'Problem#' } } }, ({ body }) => same<{ why: string }>()(body))
mapped.post('/', { schema: { body: ref('User', { include: ['email'] }) } }, ({ body }) =>
  same<{ email: string }>()(body)
)
// @ts-expect-error No such id.
mapped.post('/', { schema: { body: { $ref: 'UserCraete#' } } }, ({ body }) => body.email)
// @ts-expect-error No such attribute.
mapped.post('/', { schema: { body: { $ref: 'User#/properties/emial' } } }, ({ body }) => body.trim())
// @ts-expect-error No such model.
mapped.post('/', { schema: { body: ref('Usr') } }, ({ body }) => body.email)

// Loose types

app.post('/', { schema: { body: ref(Bare, { exclude: ['anything'] }), response: { 200: ref(Bare) } } }, ({ body }) =>
  body.isNew ? Bare.create(body) : { anything: 1 }
)
mapped.patch(
  '/',
  { schema: { params: { $ref: 'BareParams#' }, body: { $ref: 'BareUpdate#' } } },
  async ({ params, body }) => (await Bare.findByPk(params.id))?.update(body)
)
app.post('/', { schema: { body: ref('User', { include: ['anything'] }) } }, ({ body }) => body.anything)
app.get('/', { schema: { response: { 200: { $ref: 'Shared#' } } } }, async () => 'With no map, any id may exist')

// serializeRow

export const serialized = async (request: FastifyRequest) => [
  request.server.serializeRow(user, { view: 'Public', request }).email,
  app.serializeRow([user]).map((row) => row.email),
  // @ts-expect-error A list gives a list.
  app.serializeRow([user]).email,
  // @ts-expect-error It may be null.
  app.serializeRow(await User.findOne()).email,
  // @ts-expect-error No such option.
  app.serializeRow(user, { veiw: 'Public' })
]
