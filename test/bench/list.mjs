// 100 rows from a PostgreSQL server, over loopback HTTP, with 8 requests in flight.
import assert from 'node:assert/strict'
import { Sequelize } from 'sequelize'
import { compareServers } from './http.mjs'
import { defineArticle } from './list-server.mjs'

const CONTENDERS = {
  plugin: 'plugin',
  'hand-written Fastify and Sequelize route': 'hand',
  'the same with raw: true': 'raw',
  Platformatic: 'platformatic'
}

export default async function () {
  if (!process.env.DATABASE_URL?.startsWith('postgres')) {
    return console.log('\nThe list benchmark needs DATABASE_URL to name a scratch PostgreSQL database.')
  }
  const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false })
  const Article = await defineArticle(sequelize).sync({ force: true })
  await Article.bulkCreate(
    Array.from({ length: 1000 }, (_, index) => ({
      title: `Article ${index}`,
      body: 'Some words that make up an article. '.repeat(3),
      stars: index % 5,
      published: index % 2 === 0,
      createdAt: new Date(1.6e12 + index * 97_123_457)
    }))
  )
  const expected = JSON.parse(JSON.stringify(await Article.findAll({ order: ['id'], limit: 100 })))
  async function check(url, name) {
    const body = await (await fetch(url)).json()
    assert.deepEqual(body.data ?? body, expected, `${name} gives other rows`)
  }
  try {
    const file = new URL('list-server.mjs', import.meta.url)
    await compareServers('List 100 rows', { file, servers: CONTENDERS, check, requests: 200, rounds: 15, warmUp: 20 })
  } finally {
    await Article.drop()
    await sequelize.close()
  }
}
