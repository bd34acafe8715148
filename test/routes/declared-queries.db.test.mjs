// `filterable` and `sortable`: the only ways in, and with both no row is sampled.
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { defineNotes, notes, serve, testStatuses, walk } from '../support/api.mjs'
import { appWith, offline, warningLog } from '../support/app.mjs'
import { database } from '../support/database.mjs'

await t.test('the lists', async (t) => {
  const { sequelize } = await notes(t)
  const { app, call, ids } = await serve(sequelize, {
    Note: {
      operations: ['list', 'deleteMany'],
      embed: ['owner', 'tags'],
      filterable: ['stars', 'owner.email'],
      sortable: ['text', 'owner.id']
    },
    User: { embed: ['notes'] }
  })
  await testStatuses(t, call, [
    ['a listed filter', 200, 'GET', '/notes?stars.gte=1'],
    ['a listed path', 200, 'GET', '/notes?owner.email=a'],
    ['a listed sort', 200, 'GET', '/notes?sort=-text,owner.id'],
    ['a field that is in neither', 200, 'GET', '/notes?fields=id'],
    ['a filter that is only sortable', 400, 'GET', '/notes?text=a'],
    ['the same in a group', 400, 'GET', '/notes?or.0.text=a'],
    ['the same in brackets', 400, 'GET', '/notes?filters[text]=a'],
    ['the same for a bulk write', 400, 'DELETE', '/notes?text=a'],
    ['another attribute of a listed alias', 400, 'GET', '/notes?owner.id=1'],
    ['an alias that is not listed', 400, 'GET', '/notes?tags.label=one'],
    ['a sort that is only filterable', 400, 'GET', '/notes?sort=stars'],
    ['a listed filter from another resource', 200, 'GET', '/users?notes.stars=3'],
    ['an unlisted one from there', 400, 'GET', '/users?notes.text=a'],
    ['an unlisted one on a nested list', 400, 'GET', '/users/1/notes?text=a'],
    ['an unlisted sort of an embed', 400, 'GET', '/users?embed=notes&notes.sort=stars']
  ])
  await t.test('a listed path picks its rows', async (t) => {
    t.same(await ids('/notes?owner.email=b@example.com'), [4, 5, 6])
  })
  await t.test('a hint names nothing else', async (t) => {
    t.notMatch((await call('GET', '/notes?tex=a')).body.message, /'text'|"text"/)
  })
  await t.test('the document names nothing else', async (t) => {
    const { parameters } = app.swagger().paths['/notes'].get
    const described = (name) => parameters.find((parameter) => parameter.name === name)?.description
    t.notOk(parameters.some(({ name }) => name === 'text'))
    t.match(described('filters'), '`owner.email`')
    t.notMatch(described('filters'), '`text`')
    t.match(described('sort'), 'Choose from `text`, `owner.id`.')
  })
})

await t.test('start-up refuses', async (t) => {
  const rows = [
    ['an unknown name', { Note: { filterable: ['txt'] } }, /txt.*text/],
    ['a write-only attribute', { User: { sortable: ['password'] } }, /"password", which is hidden/],
    ['one through an alias', { Note: { embed: ['owner'], filterable: ['owner.password'] } }, /which is hidden/],
    ['an alias outside embed', { Note: { filterable: ['owner.email'] } }, /needs "owner" in "embed"/],
    ['a bare alias', { Note: { embed: ['owner'], filterable: ['owner'] } }, /is an alias/],
    ['a sort through a list', { Note: { embed: ['tags'], sortable: ['tags.label'] } }, /through a list/],
    [
      'a path that its target does not list',
      { Note: { embed: ['owner'], filterable: ['owner.email'] }, User: { filterable: ['id'] } },
      /on its way/
    ]
  ]
  for (const [name, resources, message] of rows) {
    await t.test(name, (t) => t.rejects(serve(defineNotes(offline()).sequelize, resources), { message }))
  }
})

/** The last of 600 contacts is private, and a hook masks its phone. */
async function contacts(t, options) {
  const sequelize = await database(t)
  const Contact = sequelize.define('Contact', { name: D.STRING, phone: D.STRING }, { timestamps: false })
  const Call = sequelize.define('Call', {}, { timestamps: false })
  Call.belongsTo(Contact, { as: 'contact', foreignKey: 'contactId' })
  await sequelize.sync()
  await Contact.bulkCreate(Array.from({ length: 600 }, (_, index) => ({ name: 'n', phone: `5${1000 + index}` })))
  await Call.create({ contactId: 1 })
  const seen = []
  Contact.afterFind((found) => {
    for (const row of [found ?? []].flat()) {
      seen.push(row.id)
      if (row.id === 600) row.phone = '***'
    }
  })
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, {}, { logger })
  await app.register(sequelizeRoutes, { resources: options })
  const get = async (url) => (await app.inject(url)).json()
  return { get, seen, warnings }
}

const DECLARED = { filterable: ['name'], sortable: ['name'] }

await t.test('a model with a find hook', async (t) => {
  await t.test('with both lists, a count reads only its page', async (t) => {
    const { get, seen } = await contacts(t, { Contact: DECLARED })
    t.equal((await get('/contacts?name=n&count=true')).total, 600)
    t.equal(seen.length, 21)
  })
  await t.test('with both lists, a path to it reads none of its rows', async (t) => {
    const path = ['contact.name']
    const { get, seen } = await contacts(t, { Call: { embed: ['contact'], filterable: path, sortable: path } })
    t.equal((await get('/calls?contact.name=n&sort=contact.name')).data.length, 1)
    t.same(seen, [])
  })
  await t.test('with both lists, a default sort by another attribute has sealed cursors', async (t) => {
    const { get } = await contacts(t, { Contact: { ...DECLARED, defaultSort: '-phone' } })
    t.notMatch(Buffer.from((await get('/contacts?limit=2')).next, 'base64url').toString(), '51598')
    t.equal((await walk(get, '/contacts?limit=100')).length, 600)
  })
  await t.test('with both lists, there is no warning', async (t) => {
    t.same((await contacts(t, { Contact: DECLARED })).warnings, [])
  })
  await t.test('with one list, a masked value still matches nothing', async (t) => {
    const { get } = await contacts(t, { Contact: { filterable: ['phone'] } })
    t.same((await get('/contacts?phone=51599')).data, [])
  })
  await t.test('with none, one warning names it, also where it is only embedded', async (t) => {
    const { warnings } = await contacts(t, { Call: { embed: ['contact'] } })
    t.equal(warnings.length, 1)
    t.match(warnings[0], { code: 'FST_SEQ_UNDECLARED_QUERIES', msg: /Contact.*"filterable" and "sortable"/ })
  })
})

await t.test('a property that toJSON shows only for some text can be selected', async (t) => {
  const sequelize = await database(t)
  const Article = sequelize.define('Article', { status: D.STRING, body: D.TEXT }, { timestamps: false })
  Article.prototype.toJSON = function () {
    const { body, ...rest } = this.get()
    return rest.status === 'published' ? { ...rest, body } : rest
  }
  await sequelize.sync()
  await Article.bulkCreate(['published', 'draft'].map((status) => ({ status, body: 'hello' })))
  const { get } = await serve(sequelize, { Article: {} })
  t.same((await get('/articles?fields=body')).data, [{ body: 'hello' }, {}])
})
