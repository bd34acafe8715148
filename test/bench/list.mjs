// 100 rows from a PostgreSQL server, over loopback HTTP, with 8 requests in flight.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { Agent, get } from 'node:http'
import { Sequelize } from 'sequelize'
import { defineArticle } from './list-server.mjs'
import { alternate, medians, report } from './measure.mjs'

const REQUESTS = 600
const CONTENDERS = {
  plugin: 'plugin',
  'hand-written Fastify and Sequelize route': 'hand',
  'the same with raw: true': 'raw',
  Platformatic: 'platformatic'
}

async function requestsPerSecond(url) {
  const agent = new Agent({ keepAlive: true })
  const start = performance.now()
  await Promise.all(
    Array.from({ length: 8 }, async () => {
      for (let sent = 0; sent < REQUESTS / 8; sent++) {
        const [response] = await once(get(url, { agent }), 'response')
        assert.equal(response.statusCode, 200)
        await once(response.resume(), 'end')
      }
    })
  )
  agent.destroy()
  return (REQUESTS * 1000) / (performance.now() - start)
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
  const children = []
  try {
    const contenders = {}
    for (const [name, server] of Object.entries(CONTENDERS)) {
      children.push(fork(new URL('list-server.mjs', import.meta.url), [server]))
      const [url] = await Promise.race([once(children.at(-1), 'message'), once(children.at(-1), 'exit')])
      const body = await (await fetch(url)).json()
      assert.deepEqual(body.data ?? body, expected, `${name} gives other rows`)
      contenders[name] = () => requestsPerSecond(url)
    }
    report('List 100 rows', 'req/s', medians(await alternate(contenders, { rounds: 11, warmUp: 3 })))
  } finally {
    for (const child of children) child.kill()
    await Article.drop()
    await sequelize.close()
  }
}
