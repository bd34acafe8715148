// Versions, ETag and If-Match.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { removeHooks } from '../support/versions.mjs'

const sequelize = await database(t)
const Folder = sequelize.define('Folder', { name: D.STRING }, { timestamps: false })
const Doc = sequelize.define(
  'Doc',
  { title: D.STRING, price: D.DECIMAL(6, 2), meta: D.JSON, due: D.DATE, edits: D.INTEGER },
  { version: 'lockVersion', underscored: true, paranoid: true }
)
Doc.belongsTo(Folder, { as: 'folder' })
await sequelize.sync()
await Folder.create({ name: 'one' })
const { app } = await serve(sequelize, { Doc: { embed: ['folder'] }, Folder: {} })

async function send(method, url, payload, ifMatch, to = app) {
  const reply = await to.inject({ method, url, payload, headers: ifMatch && { 'if-match': ifMatch } })
  return { status: reply.statusCode, etag: reply.headers.etag, body: reply.body && reply.json() }
}

let doc, url
t.beforeEach(async () => {
  removeHooks(Doc)
  doc = await Doc.create({ title: 'first', folderId: 1 })
  await doc.update({ title: 'second' })
  url = `/docs/${doc.id}`
})

await t.test('a new row has version 0, whatever the client sent', async (t) => {
  t.hasStrict(await send('POST', '/docs', { lockVersion: 7 }), { etag: '"0"', body: { lockVersion: 0 } })
})

for (const query of ['', '?fields=title']) {
  await t.test(`the version is the ETag of GET /docs/:id${query}`, async (t) => {
    t.equal((await send('GET', url + query)).etag, '"1"')
  })
}

await t.test('a list, a batch and a model with no version have no ETag', async (t) => {
  const replies = [await send('GET', '/docs'), await send('POST', '/docs', [{}]), await send('GET', '/folders/1')]
  t.strictSame(
    replies.map(({ etag }) => etag),
    [undefined, undefined, undefined]
  )
})

await t.test('a row with embeds has a new tag each time, which If-Match takes', async (t) => {
  const { etag } = await send('GET', `${url}?embed=folder`)
  t.not((await send('GET', `${url}?embed=folder`)).etag, etag)
  t.equal((await send('PATCH', url, { title: 'new' }, etag)).status, 200)
})

for (const ifMatch of [undefined, '"1"', 'W/"1"', '"0", "1"', '*']) {
  await t.test(`If-Match ${ifMatch} lets a change through`, async (t) => {
    t.hasStrict(await send('PATCH', url, { title: 'new' }, ifMatch), { status: 200, etag: '"2"' })
  })
}

for (const ifMatch of ['"0"', '"11"', '1', 'nonsense']) {
  await t.test(`If-Match ${ifMatch} is a 412, and changes nothing`, async (t) => {
    t.equal((await send('PATCH', url, { title: 'new' }, ifMatch)).status, 412)
    t.equal((await send('DELETE', url, undefined, ifMatch)).status, 412)
    t.equal((await doc.reload()).title, 'second')
  })
}

await t.test('a current If-Match lets a delete through', async (t) => {
  t.equal((await send('DELETE', url, undefined, '"1"')).status, 204)
})

await t.test('a missing row is a 404 before it is a 412', async (t) => {
  t.equal((await send('PATCH', '/docs/9999', {}, '"0"')).status, 404)
})

await t.test('a stale version in the body is a 409', async (t) => {
  t.match(await send('PATCH', url, { title: 'new', lockVersion: 0 }), { status: 409, body: { message: /lockVersion/ } })
})

await t.test('a row can be sent back as it was read', async (t) => {
  const { body } = await send('GET', url)
  t.hasStrict(await send('PATCH', url, { ...body, title: 'new' }), { status: 200, body: { lockVersion: 2 } })
})

await t.test('of several changes from one version, one is stored', async (t) => {
  const replies = await Promise.all(['a', 'b', 'c', 'd'].map((title) => send('PATCH', url, { title }, '"1"')))
  t.strictSame(replies.map(({ status }) => status).toSorted(), [200, 412, 412, 412])
  t.equal((await doc.reload()).title, replies.find(({ status }) => status === 200).body.title)
})

await t.test('changes at once with no condition are all kept', async (t) => {
  await Promise.all([{ title: 'new' }, { edits: 3 }].map((body) => send('PATCH', url, body)))
  t.hasStrict((await doc.reload()).get(), { title: 'new', edits: 3, lockVersion: 3 })
})

await t.test('a PATCH that changes nothing keeps the version', async (t) => {
  t.hasStrict(await send('PATCH', url, { title: 'second' }), { status: 200, etag: '"1"' })
})

await t.test('a PATCH can be repeated', async (t) => {
  const body = { price: 1.5, meta: { a: 1 }, due: '2030-01-02T03:04:05.678Z' }
  await send('PATCH', url, body)
  t.equal((await send('PATCH', url, body)).status, 200)
})

await t.test('a change that only a hook makes counts', async (t) => {
  Doc.beforeUpdate((row) => {
    row.edits++
  })
  t.hasStrict(await send('PATCH', url, {}), { status: 200, etag: '"2"', body: { edits: 1 } })
})

await t.test('the ETag counts a change that a hook makes afterwards', async (t) => {
  Doc.afterUpdate(({ id }) => Doc.update({ lockVersion: 3 }, { where: { id } }))
  t.equal((await send('PATCH', url, { title: 'new' })).etag, '"3"')
})

await t.test('a view that hides the version has no ETag, and still counts changes', async (t) => {
  const schemas = { models: { Doc: { views: { Plain: { include: ['id', 'title'] } } } } }
  const plain = await serve(sequelize, { Doc: { view: 'Plain' } }, { schemas })
  t.hasStrict(await send('PATCH', url, { title: 'new' }, undefined, plain.app), { status: 200, etag: undefined })
  t.equal((await doc.reload()).lockVersion, 2)
})
