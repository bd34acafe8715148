import t from 'tap'
import { list, object, ref, served } from '../support/data-model.mjs'
import { database } from '../support/database.mjs'

const SHOP = {
  shop: {
    name: { type: 'string', minLength: 2, maxLength: 20, pattern: '^\\p{L}+$' },
    stars: { type: 'integer', minimum: 1, maximum: 5, default: 3 },
    visits: { type: 'integer', maximum: 2 ** 40 },
    size: { type: 'string', enum: ['small', 'large'] },
    mail: { type: 'email', unique: true },
    password: { type: 'string' },
    extra: { type: 'object' },
    tags: list('string', { unique: true, maxItems: 2 }),
    address: object({
      zip: { type: 'string', pattern: '^\\d\\-\\d$' },
      land: { type: 'string', default: 'NL' },
      plot: { type: 'string', unique: true },
      door: { type: 'integer', unique: true },
      near: ref('shop')
    }),
    shelves: list(object({ code: { type: 'string', required: true, unique: true }, shop: ref('shop') }))
  }
}

t.test('rules through the routes', async (t) => {
  const send = await served(t, await database(t), SHOP)
  const refused = {
    'a short text': { name: 'x' },
    'a text against its pattern': { name: '12' },
    'a number above its maximum': { stars: 6 },
    'a value outside its enum': { size: 'huge' },
    'a malformed address': { mail: 'nobody' },
    'a repeated item': { tags: ['a', 'a'] },
    'too many items': { tags: ['a', 'b', 'c'] },
    'an inner text against its pattern': { address: { zip: '11' } },
    'an unknown inner property': { address: { street: 'High' } },
    'an inner ref to no row': { address: { near: 999 } },
    'an item without its required property': { shelves: [{}] },
    'two items with one unique value': { shelves: [{ code: 'a' }, { code: 'a' }] },
    'a ref in an item to no row': { shelves: [{ code: 'a', shop: 999 }] }
  }
  for (const [what, body] of Object.entries(refused)) {
    t.equal((await send('POST', '/shops', body)).status, 400, `POST refuses ${what}`)
    t.equal((await send('PATCH', '/shops/1', body)).status, 400, `PATCH refuses ${what}`)
  }
  for (const body of [{ mail: 'a@example.com' }, { address: { plot: "o'b" } }, { address: { door: 7777 } }]) {
    const first = await send('POST', '/shops', body)
    t.equal((await send('POST', '/shops', body)).status, 409, `a second ${JSON.stringify(body)} is a conflict`)
    t.equal((await send('PATCH', `/shops/${first.body.id}`, body)).status, 200, 'a row may keep its own value')
  }
  const sent = { extra: { a: [1, { b: null }] }, shelves: [{ code: 'a', shop: 1 }, { code: 'b' }] }
  const created = await send('POST', '/shops', { ...sent, address: {}, password: 'secret' })
  const { body } = await send('GET', `/shops/${created.body.id}`)
  t.strictSame({ extra: body.extra, shelves: body.shelves }, sent, 'nested values are kept')
  t.strictSame([body.stars, body.address], [3, { land: 'NL' }], 'defaults are filled at every depth')
  t.notOk('password' in body, 'a secret is not sent back')
})

t.test('refs', async (t) => {
  const send = await served(t, await database(t), {
    hen: { egg: ref('egg', { required: true, unique: true }), farms: list(ref('farm')) },
    egg: { id: 'uuid', hen_id: ref('hen', { required: true }) },
    farm: { id: 'string', hens: list(ref('hen')) }
  })
  const { body: egg } = await send('GET', '/hens/1/egg')
  t.equal((await send('GET', `/eggs/${egg.id}/hen`)).body.id, egg.hen_id, 'a cycle of required refs is filled')
  t.equal((await send('DELETE', `/eggs/${egg.id}`)).status, 409, 'a required ref holds its row')
  const [farm] = (await send('GET', '/hens/1/farms')).body.data
  const { data: hens } = (await send('GET', `/farms/${farm.id}/hens`)).body
  t.ok(hens.map(({ id }) => id).includes(1), 'two lists share their links')
})

t.test('odd names', async (t) => {
  const long = 'keeper'.repeat(6)
  const send = await served(t, await database(t), {
    'café crème': { 'prix é': 'number', save: 'string', 'best friend': ref('café crème') },
    книга: { title: 'string', cafés: list(ref('café crème')) },
    post: { tags: list(ref('tag')), previous: ref('post') },
    'post update': { text: 'string' },
    'post tags': { text: 'string' },
    tag: { [`${long}A`]: ref('post'), [`${long}B`]: ref('post'), [long]: list(ref('tag')) }
  })
  const path = encodeURI('/café-crèmes/1')
  const change = { 'prix é': 2.5, save: 'yes' }
  await send('PATCH', path, change)
  t.has((await send('GET', path)).body, change, 'spaces, accents and the name of a method')
  t.equal((await send('GET', `${path}/best-friend`)).status, 200, 'a ref with a space')
  t.equal((await send('GET', encodeURI('/книгаs/1'))).status, 200, 'another script')
  const link = encodeURI('/книгаs/1/cafés/1')
  await send('PUT', link, {})
  t.equal((await send('DELETE', link)).status, 204, 'a link whose keys have such names')
  t.equal((await send('GET', '/post-updates/1')).status, 200, "a model named like another's schema")
  t.equal((await send('GET', '/posts/1/previous')).status, 200, 'a ref named like a method')
  t.not((await send('GET', '/posts/1/tags')).body.data.length, 0, 'a join beside a model of its name')
  t.not((await send('GET', `/tags/1/${long}`)).body.data.length, 0, 'long names')
})

t.test('a list of models is served read-only', async (t) => {
  const rooms = { rel: 'rooms', type: 'hasMany', modelName: 'Room', foreignKey: 'school' }
  const send = await served(t, await database(t), {
    models: [
      { model: 'School', path: '/schools', listAttributes: ['id'], associations: [rooms] },
      { model: 'Room', path: '/rooms', listAttributes: { size: 'integer' } }
    ]
  })
  const { body: room } = await send('GET', '/rooms/1')
  const { body } = await send('GET', `/schools/${room.school}/rooms`)
  t.strictSame(body.data[0], room)
  t.ok([404, 405].includes((await send('POST', '/rooms', {})).status))
})

t.test('a secret inside an object is not sent, and outlasts a change that sends the object back', async (t) => {
  const sequelize = await database(t)
  const send = await served(t, sequelize, { site: { login: object({ host: 'string', token: { type: 'string' } }) } })
  const { body } = await send('POST', '/sites', { login: { host: 'a', token: 'hunter2' } })
  t.strictSame(body.login, { host: 'a' })
  await send('PATCH', `/sites/${body.id}`, { login: { host: 'b' } })
  t.strictSame((await sequelize.model('Site').findByPk(body.id)).login, { host: 'b', token: 'hunter2' })
})

t.test("other types and Sequelize's words", async (t) => {
  const send = await served(t, await database(t), {
    item: {
      code: { type: 'STRING(8)', primaryKey: true },
      price: 'decimal',
      rate: 'decimal(2, 2)',
      views: 'bigint',
      opens: 'time',
      since: { type: 'DATE', allowNull: false, defaultValue: 'DataTypes.NOW' }
    }
  })
  const sent = { code: 'a', price: '19.90', rate: 0.25, views: 2 ** 40, opens: '09:30' }
  const { body } = await send('POST', '/items', sent)
  t.has(body, { code: 'a', price: '19.9000', rate: '0.25', views: String(2 ** 40), opens: '09:30' })
  t.type(body.since, 'string')
  const { data } = (await send('GET', '/items')).body
  t.equal(data.length, 4, 'the samples fit')
  for (const row of data) t.strictSame((await send('PUT', `/items/${row.code}`, row)).body, row)
})

await t.test('relations in a body', async (t) => {
  const send = await served(t, await database(t), {
    user: { posts: 'post[]' },
    post: { title: 'string?', author: 'user?', tags: 'tag[]' },
    tag: {}
  })
  const idsAt = async (path) => (await send('GET', path)).body.data.map(({ id }) => id)

  await t.test('a user lists the posts that name it', async (t) => {
    const { body: user } = await send('POST', '/users', {})
    const { body: post } = await send('POST', '/posts', { authorId: user.id })
    t.strictSame(await idsAt(`/users/${user.id}/posts`), [post.id])
  })
  await t.test('an array of refs sets the links, from either side', async (t) => {
    const { body: post } = await send('POST', '/posts', { tags: [1, 3] })
    const { body: tag } = await send('POST', '/tags', { posts: [post.id] })
    t.strictSame(await idsAt(`/posts/${post.id}/tags`), [1, 3, tag.id])
  })
  await t.test('PUT replaces a row', async (t) => {
    const { body } = await send('PUT', '/posts/1', { authorId: 2 })
    t.strictSame(body, { id: 1, title: null, authorId: 2 })
  })
  await t.test("a key under a ref's name is a 400 that names the attribute", async (t) => {
    const requests = [
      ['POST', '/posts', { author: 1 }],
      ['POST', '/posts', { author: { id: 1 } }],
      ['POST', '/posts/batch', [{}, { author: 1 }]],
      ['POST', '/users/1/posts', { author: 2 }],
      ['PATCH', '/posts/1', { author: null }],
      ['PUT', '/posts/1', { author: 1, authorId: 2 }],
      ['POST', '/users', { posts: [1] }]
    ]
    for (const request of requests) {
      t.match(await send(...request), { status: 400, body: { message: /authorId/ } }, JSON.stringify(request))
    }
  })
  await t.test('what was read with its embeds can be sent back', async (t) => {
    for (const path of ['/posts/2?embed=author,tags', '/users/2?embed=posts']) {
      const { body } = await send('GET', path)
      t.equal((await send('PUT', path.replace(/\?.*/, ''), body)).status, 200)
      t.strictSame((await send('GET', path)).body, body)
    }
  })
})
