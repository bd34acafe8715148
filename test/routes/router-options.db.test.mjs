// Follows `Location` and `Link` under each of the router's options.
import { parse } from 'node:querystring'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serveUnder } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { isOldestFastify } from '../support/peers.mjs'

const sequelize = await database(t, { define: { timestamps: false } })
const Shelf = sequelize.define('Shelf', {})
const Page = sequelize.define('Page', { slug: { type: D.STRING, unique: true } })
Shelf.hasMany(Page, { as: 'pages' })
await sequelize.sync()
await Shelf.create()

t.beforeEach(async () => {
  await Page.destroy({ where: {} })
  await Page.bulkCreate(['a', 'b', 'c'].map((slug) => ({ slug })))
})

const router = (routerOptions) => (isOldestFastify ? routerOptions : { routerOptions })
const rewriting = (from, to) => ({ rewriteUrl: ({ url }) => url.replace(from, to) })
const serve = (server) =>
  serveUnder(server, sequelize, { Shelf: { embed: ['pages'] }, Page: { key: 'slug' } }, { prefix: '/api' })

for (const [name, server, url, slug = 'A;b/c é%'] of [
  ['a prefix that rewriteUrl adds', rewriting(/^/, '/api'), '/pages'],
  ['the same, below a parent', rewriting(/^/, '/api'), '/shelves/1/pages'],
  ['a prefix that rewriteUrl drops', rewriting(/^\/v1/, ''), '/v1/api/pages'],
  ['another name for the rows', rewriting(/^\/leaves/, '/api/pages'), '/leaves'],
  ['another name for one route', rewriting(/^\/new$/, '/api/pages'), '/new'],
  ['useSemicolonDelimiter', router({ useSemicolonDelimiter: true }), '/api/pages'],
  ['ignoreTrailingSlash', router({ ignoreTrailingSlash: true }), '/api/pages/'],
  ['ignoreDuplicateSlashes', router({ ignoreDuplicateSlashes: true }), '/api//pages'],
  ['caseSensitive: false', router({ caseSensitive: false }), '/API/Pages'],
  ['a maxParamLength that the key just meets', router({ maxParamLength: 120 }), '/api/pages', 'é'.repeat(120)]
]) {
  await t.test(`Location leads to the row under ${name}`, async (t) => {
    const { inject } = await serve(server)
    const { location } = (await inject('POST', url, { slug })).headers
    t.equal((await inject('GET', location)).json().slug, slug)
  })
}

const withSmallNames = (text) => parse(text.replace(/[^&]*?=/g, (name) => name.toLowerCase()))

for (const [name, server, start] of [
  ['rewriteUrl', rewriting(/^/, '/api'), '/pages?limit=1'],
  ['useSemicolonDelimiter', router({ useSemicolonDelimiter: true }), '/api/pages;limit=1'],
  ['ignoreTrailingSlash', router({ ignoreTrailingSlash: true }), '/api/pages/?limit=1'],
  ['ignoreDuplicateSlashes', router({ ignoreDuplicateSlashes: true }), '/api//pages?limit=1'],
  ['caseSensitive: false', router({ caseSensitive: false }), '/API/Pages?limit=1'],
  ['a querystringParser', router({ querystringParser: withSmallNames }), '/api/pages?Limit=1&Offset=0'],
  ['a name that is escaped', {}, '/api/pages?limit=1&%6Fffset=0']
]) {
  await t.test(`Link leads through the pages under ${name}`, async (t) => {
    const { inject } = await serve(server)
    const slugs = []
    for (let url = start; url !== undefined && slugs.length < 5;) {
      const reply = await inject('GET', url)
      slugs.push(reply.json().data[0].slug)
      url = /<([^>]+)>; rel="next"/.exec(reply.headers.link)?.[1]
    }
    t.strictSame(slugs, ['a', 'b', 'c'])
  })
}

const asJson = (text) => JSON.parse(decodeURIComponent(text) || '{}')

for (const [header, option, server, ...request] of [
  ['Location', 'maxParamLength', {}, 'POST', '/api/pages', { slug: 'x'.repeat(101) }],
  ['Location', 'rewriteUrl', rewriting(/.*/, '/api/pages'), 'POST', '/pages', { slug: 'x' }],
  ['Link', 'rewriteUrl', rewriting(/.*/, '/api/pages?limit=1'), 'GET', '/pages'],
  ['Link', 'querystringParser', router({ querystringParser: asJson }), 'GET', '/api/pages']
]) {
  await t.test(`a ${header} that ${option} would send nowhere gives way to a warning`, async (t) => {
    const { inject, warnings } = await serve(server)
    t.notOk((await inject(...request)).headers[header.toLowerCase()])
    t.match(warnings, [{ code: 'FST_SEQ_NO_ADDRESS', msg: new RegExp(`${header} .*"${option}"`) }])
  })
}
