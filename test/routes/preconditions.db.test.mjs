// If-Match and If-None-Match on every route that writes, and what a cache is offered.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serveUnder } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const sequelize = await database(t, { define: { timestamps: false } })
const Ticket = sequelize.define('Ticket', { subject: D.STRING }, { version: true })
const [Tag, Link, Reply] = ['Tag', 'Link', 'Reply'].map((name) => sequelize.define(name, { text: D.STRING }))
Ticket.belongsToMany(Tag, { as: 'tags', through: Link, foreignKey: 'ticketId', otherKey: 'tagId' })
Ticket.hasMany(Reply, { as: 'replies', foreignKey: 'ticketId' })
Reply.belongsTo(Ticket, { as: 'ticket', foreignKey: 'ticketId' })
await sequelize.sync()

const operations = ['read', 'create', 'update', 'replace', 'delete', 'updateMany', 'deleteMany']
const RESOURCES = { Ticket: { operations, embed: ['tags', 'replies'] }, Tag: {}, Reply: { embed: ['ticket'] } }
const { inject } = await serveUnder({}, sequelize, RESOURCES)

const MODELS = [Link, Reply, Tag, Ticket]
const contents = () => Promise.all(MODELS.map((Model) => Model.findAll({ raw: true })))

t.beforeEach(async () => {
  for (const Model of MODELS) await Model.destroy({ where: {} })
  await Ticket.create({ id: -1, version: 3 })
  await Tag.bulkCreate([{ id: -1 }, { id: -2 }])
  await Link.create({ ticketId: -1, tagId: -1 })
  await Reply.create({ id: -1, ticketId: -1 })
})

const WRITES = [
  ['PATCH', '/tickets/-1', { subject: 'new' }],
  ['PUT', '/tickets/-1', { subject: 'new' }],
  ['DELETE', '/tickets/-1', undefined],
  ['PATCH', '/tickets?id=-1', { subject: 'new' }],
  ['DELETE', '/tickets?id=-1', undefined],
  ['POST', '/tickets/-1/replies', {}],
  ['PUT', '/tickets/-1/tags', []],
  ['PUT', '/tickets/-1/tags/-1', { text: 'new' }],
  ['DELETE', '/tickets/-1/tags/-1', undefined]
]

for (const write of WRITES) {
  const route = `${write[0]} ${write[1]}`
  for (const headers of [{ 'if-match': '"2"' }, { 'if-none-match': '"3"' }, { 'if-none-match': '*' }]) {
    await t.test(`${route} under ${Object.entries(headers)} is a 412, and changes nothing`, async (t) => {
      const before = await contents()
      t.equal((await inject(...write, headers)).statusCode, 412)
      t.strictSame(await contents(), before)
    })
  }

  await t.test(`${route} goes ahead with the tag that a read gave`, async (t) => {
    const before = await contents()
    const { etag } = (await inject('GET', '/tickets/-1')).headers
    await inject(...write, { 'if-match': etag, 'if-none-match': '"2"' })
    t.strictNotSame(await contents(), before)
  })
}

for (const [name, value, status] of [
  ['if-none-match', '*', 204],
  ['if-match', '*', 412],
  ['if-match', '"3"', 204],
  ['if-match', '"2"', 412]
]) {
  await t.test(`a new link under ${name} ${value} is a ${status}`, async (t) => {
    t.equal((await inject('PUT', '/tickets/-1/tags/-2', {}, { [name]: value })).statusCode, status)
  })
}

await t.test('If-None-Match: * needs no version', async (t) => {
  t.equal((await inject('PATCH', '/tags/-1', { text: 'new' }, { 'if-none-match': '*' })).statusCode, 412)
})

for (const header of ['If-Match', 'If-None-Match']) {
  for (const [method, url, payload, status, reason] of [
    ['PATCH', '/tags/-1', { text: 'new' }, 200, 'no version'],
    ['POST', '/tickets', {}, 201, 'names no row'],
    ['POST', '/tickets/batch', [{}], 201, 'names no row']
  ]) {
    await t.test(`${method} ${url} warns that it cannot evaluate ${header}`, async (t) => {
      const { inject, warnings } = await serveUnder({}, sequelize, RESOURCES)
      t.equal((await inject(method, url, payload, { [header]: '"2"' })).statusCode, status)
      t.match(warnings, [{ code: 'FST_SEQ_PRECONDITION_IGNORED', msg: new RegExp(`${header} .*${reason}`) }])
    })
  }
}

for (const url of ['/tickets/-1', '/replies/-1/ticket']) {
  await t.test(`no cache may keep the tag of ${url}`, async (t) => {
    t.hasStrict((await inject('GET', url)).headers, { etag: '"3"', 'cache-control': 'no-store' })
  })

  await t.test(`a client that asks whether ${url} has changed never gets its own tag back`, async (t) => {
    t.match((await inject('GET', url, undefined, { 'if-none-match': '"3"' })).headers.etag, /^"3\.\w+"$/)
  })
}

await t.test('a row with no version is left to caches', async (t) => {
  t.notOk((await inject('GET', '/tags/-1')).headers['cache-control'])
})

await t.test("the application's Cache-Control stays, beside a tag that only If-Match takes", async (t) => {
  const onRequest = async (_request, reply) => {
    reply.header('cache-control', 'max-age=60')
  }
  const { inject } = await serveUnder({}, sequelize, { Ticket: { routeOptions: { onRequest } } })
  const { headers } = await inject('GET', '/tickets/-1')
  t.equal(headers['cache-control'], 'max-age=60')
  t.not((await inject('GET', '/tickets/-1')).headers.etag, headers.etag)
  t.equal((await inject('PATCH', '/tickets/-1', {}, { 'if-match': headers.etag })).statusCode, 200)
})
