import swagger from '@fastify/swagger'
import Ajv2020 from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import { DataTypes, Sequelize } from 'sequelize'

export const ref = (id) => ({ $ref: id.includes('#') ? id : `${id}#` })
export const objectOf = (properties, rest) => ({ type: 'object', properties, ...rest })
export const arrayOf = (items) => ({ type: 'array', items })
export const echo = async (request) => request.body

/** For models that never reach a database. It needs no driver. */
export const offline = (dialect = 'postgres') =>
  new Sequelize({ dialect, logging: false, dialectModule: dialect === 'sqlite' ? {} : undefined })

/** An instance as a query would give it. */
export const stored = (Model, values, include) => Model.build(values, { raw: true, isNewRecord: false, include })

export const SECRET = 'hunter2'

export function blog(sequelize = offline()) {
  const User = sequelize.define(
    'User',
    {
      name: {
        type: DataTypes.STRING(20),
        allowNull: false,
        validate: { is: { args: /^[a-z]+$/i, msg: 'letters only' } }
      },
      age: { type: DataTypes.INTEGER, validate: { min: 0 } },
      role: { type: DataTypes.ENUM('member', 'admin'), allowNull: false, defaultValue: 'member' },
      password: { type: DataTypes.STRING, jsonSchema: { writeOnly: true } }
    },
    { timestamps: false }
  )
  const Post = sequelize.define('Post', { title: { type: DataTypes.STRING, allowNull: false } }, { timestamps: false })
  const Tag = sequelize.define('Tag', { label: DataTypes.STRING }, { timestamps: false })
  const Profile = sequelize.define('Profile', { bio: DataTypes.TEXT }, { timestamps: false })
  const PostTag = sequelize.define('PostTag', { weight: DataTypes.INTEGER }, { timestamps: false })
  User.hasMany(Post, { as: 'posts', foreignKey: 'authorId' })
  Post.belongsTo(User, { as: 'author', foreignKey: 'authorId' })
  User.hasOne(Profile, { as: 'profile', foreignKey: 'userId' })
  User.belongsTo(User, { as: 'mentor', foreignKey: 'mentorId' })
  Post.belongsToMany(Tag, { as: 'tags', through: PostTag, foreignKey: 'postId', otherKey: 'tagId' })
  Tag.belongsToMany(Post, { as: 'posts', through: PostTag, foreignKey: 'tagId', otherKey: 'postId' })
  return { sequelize, User, Post, Tag, Profile, PostTag }
}

export async function appWith(sequelize, options, serverOptions) {
  // Fastify 5.0 writes its logger into the options, which could then not be used again.
  const app = Fastify({ ...serverOptions })
  await app.register(sequelizeSchemas, { sequelize, ...options })
  return app
}

export async function documentedApp(sequelize, options, openapi = '3.1.0') {
  const app = await appWith(sequelize, options)
  await app.register(swagger, openapi === '2.0' ? {} : { openapi: { openapi } })
  return app
}

export async function send(app, method, url, payload, headers) {
  const reply = await app.inject({ method, url, payload, headers })
  return {
    status: reply.statusCode,
    text: reply.body,
    body: /json/.test(reply.headers['content-type']) && reply.body ? reply.json() : undefined
  }
}

/** A function that posts to a route with this body schema, and gives `{ status, message, received }`. */
export function bodyRoute(app, body, url = '/') {
  let received
  app.post(url, { schema: { body } }, async (request) => {
    received = request.body
    return {}
  })
  return async (payload, headers) => {
    received = undefined
    const reply = await send(app, 'POST', url, payload, headers)
    return { status: reply.status, message: reply.body.message, code: reply.body.code, received }
  }
}

/** A function that returns its argument from a route with this response schema. */
export function responseRoute(app, schema, url = '/') {
  let value
  app.get(url, { schema: { response: { 200: schema } } }, async () => value)
  return (given) => {
    value = given
    return send(app, 'GET', url)
  }
}

/** Server options that collect the warnings. */
export function warningLog() {
  const warnings = []
  return { warnings, logger: { level: 'warn', stream: { write: (line) => warnings.push(JSON.parse(line)) } } }
}

/** Validates values against a part of an OpenAPI 3.1 document, with an Ajv of its own. Gives the errors, or null. */
export function documentValidator(document) {
  const ajv = addFormats(new Ajv2020({ strict: false })).addSchema(document, 'document')
  return (keys, value) => {
    const validate = ajv.getSchema(
      `document#/${keys.map((key) => encodeURIComponent(String(key).replaceAll('/', '~1'))).join('/')}`
    )
    return validate(value) ? null : ajv.errorsText(validate.errors)
  }
}
