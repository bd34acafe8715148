// 500 instances with 3 included rows each, from the handler's return to the payload's bytes.
import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import Fastify from 'fastify'
import { DataTypes as D } from 'sequelize'
import { appWith, arrayOf, objectOf, offline, ref, stored } from '../support/app.mjs'
import { requireContender } from './contenders.mjs'
import { alternate, medians, report } from './measure.mjs'

export default async function () {
  const sequelize = offline()
  const required = (type) => ({ type, allowNull: false })
  const User = sequelize.define('User', {
    name: required(D.STRING),
    email: required(D.STRING),
    age: D.INTEGER,
    active: required(D.BOOLEAN),
    bio: D.TEXT
  })
  const Post = sequelize.define('Post', { title: required(D.STRING), body: D.TEXT, score: D.DOUBLE })
  User.hasMany(Post, { as: 'posts' })
  // Spread over three years, so that few of the dates share a day.
  const times = (seed) => ({
    createdAt: new Date(1.6e12 + seed * 47_123_457),
    updatedAt: new Date(1.61e12 + seed * 47_123_457)
  })
  const users = Array.from({ length: 500 }, (_, id) =>
    stored(
      User,
      {
        id,
        name: `User number ${id}`,
        email: `user${id}@example.com`,
        age: 20 + (id % 50),
        active: id % 2 === 0,
        bio: 'Writes about "databases" and the web.',
        ...times(id * 4),
        posts: [1, 2, 3].map((index) => ({
          id: id * 3 + index,
          title: `Post ${index} of ${id}`,
          body: 'Some words that make up the body of a post. '.repeat(3),
          score: id / 7,
          UserId: id,
          ...times(id * 4 + index)
        }))
      },
      ['posts']
    )
  )

  const [string, integer, date] = [{ type: 'string' }, { type: 'integer' }, { type: 'string', format: 'date-time' }]
  const nullable = (type) => ({ type, nullable: true })
  const post = objectOf({
    id: integer,
    title: string,
    body: nullable('string'),
    score: nullable('number'),
    createdAt: date,
    updatedAt: date,
    UserId: nullable('integer')
  })
  const withPosts = (user, post) => objectOf({ ...user.properties, posts: arrayOf(objectOf(post.properties)) })
  const { JsonSchemaManager, OpenApi3Strategy } = requireContender('@alt3/sequelize-to-json-schemas')
  const alt3 = (model) => new JsonSchemaManager().generate(model, new OpenApi3Strategy(), { associations: false })
  const { getModelSchema } = requireContender('sequelize-json-schema')
  const withoutAssociations = (model) => getModelSchema(model, { useRefs: false })

  const plain = JSON.parse(JSON.stringify(users))
  const setups = {
    plugin: [await appWith(sequelize, { associations: true }), ref('User')],
    'hand-written schema': [
      Fastify(),
      withPosts(
        objectOf({
          id: integer,
          name: string,
          email: string,
          age: nullable('integer'),
          active: { type: 'boolean' },
          bio: nullable('string'),
          createdAt: date,
          updatedAt: date
        }),
        post
      )
    ],
    'JSON.stringify': [Fastify()],
    'JSON.stringify of ready plain objects': [Fastify(), undefined, plain],
    '@alt3/sequelize-to-json-schemas': [Fastify(), withPosts(alt3(User), alt3(Post))],
    'sequelize-json-schema': [Fastify(), withPosts(withoutAssociations(User), withoutAssociations(Post))]
  }

  const contenders = {}
  for (const [name, [app, schema, rows = users]] of Object.entries(setups)) {
    let start, elapsed
    const onSend = async (_request, _reply, payload) => {
      const bytes = Buffer.from(payload)
      elapsed = performance.now() - start
      return bytes
    }
    app.get('/', { schema: schema && { response: { 200: arrayOf(schema) } }, onSend }, async () => {
      start = performance.now()
      return rows
    })
    assert.ok(isDeepStrictEqual((await app.inject('/')).json(), plain), `${name} gives other output`)
    contenders[name] = async () => {
      await app.inject('/')
      return elapsed
    }
  }
  report(
    'Send 500 instances with 3 included rows each',
    'ms',
    medians(await alternate(contenders, { rounds: 51, warmUp: 15 })),
    { speed: true }
  )
}
