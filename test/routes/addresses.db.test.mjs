import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve, testStatuses } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const sequelize = await database(t, { define: { timestamps: false } })
const Shelf = sequelize.define('Shelf', {})
const Page = sequelize.define('Page', {
  slug: { type: D.STRING, unique: true },
  title: D.STRING,
  token: { type: D.STRING, unique: true, jsonSchema: { writeOnly: true } },
  weight: { type: D.FLOAT, unique: true }
})
Page.prototype.toJSON = function () {
  return { ...this.get(), ...(this.title === 'private' && { slug: null }) }
}
Shelf.hasMany(Page, { as: 'pages' })
await sequelize.sync()
await Shelf.create()

async function locationOf(url, payload, resource = {}, options = {}) {
  const { app } = await serve(sequelize, { Shelf: { embed: ['pages'] }, Page: { key: 'slug', ...resource } }, options)
  const reply = await app.inject({ method: 'POST', url, payload })
  return reply.statusCode === 201 ? reply.headers.location : reply.body
}

for (const [name, expected, ...request] of [
  ['escapes the key', '/pages/a%2Fb%20%C3%A9%3F', '/pages', { slug: 'a/b é?' }],
  ["is the child's own address", '/pages/below', '/shelves/1/pages', { slug: 'below' }],
  ['fills in a prefix', '/t/a%20b/pages/p', '/t/a%20b/pages', { slug: 'p' }, {}, { prefix: '/t/:tenant/' }],
  [
    'fills in a prefix with a pattern',
    '/12/pages/q',
    '/12/shelves/1/pages',
    { slug: 'q' },
    {},
    { prefix: '/:n(^\\d+)' }
  ],
  ['is missing where a key shadows the prefix', undefined, '/7/shelves/1/pages', { slug: 'r' }, {}, { prefix: '/:id' }],
  ['is missing for a null key', undefined, '/pages', {}],
  ['is missing for a key that is no segment', undefined, '/pages', { slug: '..' }],
  ['is missing for a key that the row masks', undefined, '/pages', { slug: 'secret', title: 'private' }],
  ['is missing for an array', undefined, '/pages', [{ slug: 'many' }]],
  ['is missing where no route takes it', undefined, '/pages', { slug: 'none' }, { operations: ['create'] }]
]) {
  await t.test(`Location ${name}`, async (t) => t.equal(await locationOf(...request), expected))
}

await t.test('a key in place of the primary key', async (t) => {
  const { call } = await serve(sequelize, {
    Page: { key: 'slug', operations: ['read', 'update', 'replace', 'delete'] }
  })
  await testStatuses(t, call, [
    ['an escaped one', 200, 'GET', '/pages/a%2Fb%20%C3%A9%3F'],
    ['the primary key', 404, 'GET', '/pages/1'],
    ['a PUT creates', 201, 'PUT', '/pages/new', {}],
    ['a PUT keeps it', 200, 'PUT', '/pages/new', {}],
    ['a PATCH to one that is taken', 409, 'PATCH', '/pages/new', { slug: 'below' }],
    ['a PATCH changes it', 200, 'PATCH', '/pages/new', { slug: 'newer' }],
    ['a DELETE by the new one', 204, 'DELETE', '/pages/newer']
  ])
})

for (const [key, reason] of Object.entries({
  title: /is not unique/,
  token: /is hidden/,
  weight: /cannot stand in a path/,
  slugg: /slugg/
})) {
  await t.test(`start-up refuses the key ${key}`, (t) => t.rejects(serve(sequelize, { Page: { key } }), reason))
}
