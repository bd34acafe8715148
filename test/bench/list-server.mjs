// One contender of the list benchmark, as a process of its own.
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, Sequelize } from 'sequelize'
import { requireContender } from './contenders.mjs'
import { serve } from './http.mjs'

export const defineArticle = (sequelize) =>
  sequelize.define(
    'Article',
    { title: { type: D.STRING, allowNull: false }, body: D.TEXT, stars: D.INTEGER, published: D.BOOLEAN },
    { tableName: 'bench_articles', underscored: true }
  )

const SERVERS = {
  async plugin(app, Article) {
    await app.register(sequelizeSchemas, { sequelize: Article.sequelize })
    await app.register(sequelizeRoutes, { resources: { Article: {} } })
    return '/articles?limit=100'
  },
  async hand(app, Article) {
    const date = { type: 'string', format: 'date-time' }
    const properties = {
      id: { type: 'integer' },
      title: { type: 'string' },
      body: { type: 'string' },
      stars: { type: 'integer' },
      published: { type: 'boolean' },
      createdAt: date,
      updatedAt: date
    }
    const schema = {
      querystring: {
        type: 'object',
        properties: { limit: { type: 'integer', maximum: 100 }, raw: { type: 'boolean' } }
      },
      response: { 200: { type: 'array', items: { type: 'object', properties } } }
    }
    app.get('/articles', { schema }, ({ query }) =>
      Article.findAll({ order: ['id'], limit: query.limit, raw: query.raw })
    )
    return '/articles?limit=100'
  },
  raw: async (app, Article) => `${await SERVERS.hand(app, Article)}&raw=true`,
  async platformatic(app) {
    await app.register(requireContender('@platformatic/sql-mapper').plugin, {
      connectionString: process.env.DATABASE_URL,
      include: { bench_articles: true },
      poolSize: 5
    })
    await app.register(requireContender('@platformatic/sql-openapi'))
    return '/benchArticles/?limit=100&orderby.id=asc'
  }
}

if (process.send) {
  const app = Fastify()
  const path = await SERVERS[process.argv[2]](
    app,
    defineArticle(new Sequelize(process.env.DATABASE_URL, { logging: false }))
  )
  await serve(app, path)
}
