// The REST routes of a plain model beside hand-written ones, on a PostgreSQL server, with 8 requests in flight.
import assert from 'node:assert/strict'
import { Sequelize } from 'sequelize'
import { compareServers } from './http.mjs'
import { defineTicket } from './rest-server.mjs'

const ROWS = 1000
const CONTENDERS = { plugin: 'plugin', 'hand-written Fastify and Sequelize route': 'hand' }

const ticket = (number) => ({
  title: `Ticket ${number}`,
  body: 'Some words that make up a ticket. '.repeat(3),
  stars: number % 5,
  open: number % 2 === 0,
  price: '19.90',
  dueAt: new Date(1.6e12 + number * 97_123_457).toISOString()
})

const idOf = (number) => (number % ROWS) + 1

/** Each gives the request of a number, and what its answer must hold. Every update changes its row. */
const WORK = {
  'Read one row': (number) => ({ path: `/${idOf(number)}`, holds: [ticket(number % ROWS)] }),
  'List 20 filtered rows': () => ({
    path: '?stars=3',
    holds: Array.from({ length: 20 }, (_, at) => ticket(3 + 5 * at))
  }),
  Create: (number) => ({ method: 'POST', body: ticket(number), holds: [ticket(number)] }),
  Update(number) {
    const body = { title: `Changed ${number}`, stars: number % 5 }
    return { method: 'PATCH', path: `/${idOf(number)}`, body, holds: [body] }
  }
}

async function check(url, { method, path = '', body, holds }) {
  const headers = { 'content-type': 'application/json' }
  const answer = await (await fetch(url + path, { method, headers, body: JSON.stringify(body) })).json()
  const rows = [answer.data ?? answer].flat()
  const wanted = (row) => Object.fromEntries(Object.keys(holds[0]).map((name) => [name, row[name]]))
  assert.deepEqual(rows.map(wanted), holds)
}

export default async function () {
  if (!process.env.DATABASE_URL?.startsWith('postgres')) {
    return console.log('\nThe REST benchmark needs DATABASE_URL to name a scratch PostgreSQL database.')
  }
  const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false })
  const Ticket = await defineTicket(sequelize).sync({ force: true })
  await Ticket.bulkCreate(Array.from({ length: ROWS }, (_, number) => ticket(number)))
  await sequelize.query(`ANALYZE ${Ticket.tableName}`)
  const file = new URL('rest-server.mjs', import.meta.url)
  try {
    for (const [title, requestOf] of Object.entries(WORK)) {
      let number = 0
      const next = () => requestOf(number++)
      const sizes = { requests: 800, rounds: 11, warmUp: 20 }
      await compareServers(title, { file, servers: CONTENDERS, check: (url) => check(url, next()), next, ...sizes })
    }
  } finally {
    await Ticket.drop()
    await sequelize.close()
  }
}
