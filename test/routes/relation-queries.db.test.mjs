import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { ALL, notes, serve, walk } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const idsOf = (rows) => rows.map(({ id }) => id)

/** Makes one test of each row. A row is `[name, url, ids]`, or `[name, url, status, message]` for a refusal. */
async function testAnswers(t, get, rows) {
  for (const [name, url, expected, message = /./] of rows) {
    await t.test(name, async (t) => {
      const body = await get(url)
      if (Array.isArray(expected)) t.strictSame(body.data ? idsOf(body.data) : body, expected)
      else t.match(body, { statusCode: expected, message })
    })
  }
}

/** Post n is by author n. Authors 1 and 3 are secret, and post 2 is anonymous. What that means is up to a test. */
async function blog(t) {
  const sequelize = await database(t, { define: { timestamps: false } })
  const Author = sequelize.define('Author', { name: D.STRING, secret: D.BOOLEAN })
  const Post = sequelize.define('Post', { title: D.STRING, anonymous: D.BOOLEAN })
  Post.belongsTo(Author, { as: 'author', foreignKey: 'authorId' })
  Author.hasMany(Post, { as: 'posts', foreignKey: 'authorId' })
  await sequelize.sync()
  await Author.bulkCreate([...'dcba'].map((name, index) => ({ name, secret: index % 2 === 0 })))
  await Post.bulkCreate([1, 2, 3, 4].map((authorId) => ({ title: 'm', authorId, anonymous: authorId === 2 })))
  const start = (Post) => serve(sequelize, { Author: { embed: ['posts'] }, Post: { embed: ['author'], ...Post } })
  return { Author, Post, start }
}

const dropping = (isHidden) => (rows) => {
  rows.splice(0, rows.length, ...rows.filter((row) => !isHidden(row)))
}

const masking = (name, isHidden) => (rows) => {
  for (const row of rows.filter(isHidden)) row.setDataValue(name, null)
}

await t.test('filters, sorts and embeds through aliases', async (t) => {
  const { sequelize, Note, NoteTag } = await notes(t)
  const { app, get } = await serve(sequelize, ALL)

  await testAnswers(t, get, [
    ['a filter through a to-one', '/notes?owner.email=b@example.com', [4, 5, 6]],
    ['a filter through a many-to-many', '/notes?tags.label.in=one,two', [1, 4]],
    ['one row must meet all filters of an alias', '/users?notes.stars=1&notes.text=$text$', []],
    ['each group has its own row', '/users?notes.stars=1&or.0.notes.text=$text$', [2]],
    ['a filter through three aliases', '/notes?tags.notes.owner.id=2', [1, 4]],
    ['a filter on a nested route', '/users/1/notes?tags.label=two', [1]],
    ['a sort through a to-one', '/notes?sort=-owner.email,-id', [6, 5, 4, 3, 2, 1]],
    ['a sort on a many-to-many route', '/tags/1/notes?sort=-owner.email', [4, 1]],
    ['no filter on a write-only value', '/notes?owner.password=x', 400, 'unknown parameter'],
    ['no sort by a write-only value', '/notes?sort=owner.password', 400, 'Choose from: owner.id, owner.email.'],
    ['no sort through a to-many', '/notes?sort=tags.label', 400, "'tags', which is a list"],
    ['no sort by one key twice', '/notes?sort=owner.id,-owner.id', 400, "'owner.id' twice"],
    ['no fields of what is not embedded', '/users?fields=notes.id', 400, 'needs embed=notes'],
    ['no limit on what is not embedded', '/users?notes.limit=1', 400, 'needs embed=notes'],
    ['no write-only field of an embed', '/notes?embed=owner&fields=owner.password', 400, 'unknown field'],
    ['no filter on a single row', '/users/1?notes.stars=1', 400, 'Choose from: fields, embed.']
  ])

  await t.test('a to-many filter counts each row once', async (t) => {
    t.equal((await get('/notes?tags.id.gt=0&count=true')).total, 2)
  })

  await t.test('an embed takes fields, a sort and a limit', async (t) => {
    t.strictSame(await get('/users/1?embed=notes&fields=id,notes.id&notes.sort=-id&notes.limit=2'), {
      id: 1,
      notes: [{ id: 3 }, { id: 2 }],
      _truncated: ['notes']
    })
  })

  await t.test('an embed is sorted through an alias', async (t) => {
    t.strictSame(idsOf((await get('/tags/1?embed=notes&notes.sort=-owner.email')).notes), [4, 1])
  })

  await t.test('a filter does not narrow an embed', async (t) => {
    t.strictSame(idsOf((await get('/users?embed=notes&notes.stars=1')).data[0].notes), [4, 5, 6])
  })

  await t.test('the Link header leads to the pages around', async (t) => {
    const { headers } = await app.inject('/notes?sort=-owner.email&limit=2&offset=2')
    const pages = {}
    for (const [, url, name] of headers.link.matchAll(/<(.+?)>; rel="(\w+)"/g)) {
      pages[name] = idsOf((await get(url)).data)
    }
    t.strictSame(pages, { first: [4, 5], prev: [4, 5], next: [2, 3], last: [2, 3] })
  })

  await t.test('an empty page past the end leads back to the last', async (t) => {
    t.strictSame(await get('/notes?offset=9'), { data: [], next: null, previous: 'last' })
  })

  await t.test('the rules of a target hold', async (t) => {
    const { get } = await serve(sequelize, {
      ...ALL,
      User: { ...ALL.User, scope: () => ({ id: 1 }) },
      NoteTag: { scope: () => ({ weight: [12, 41] }) }
    })
    const closed = await serve(sequelize, { ...ALL, User: { authorize: () => false } })
    await testAnswers(t, get, [
      ['a row outside the scope matches nothing', '/notes?owner.id.gt=0', [1, 2, 3]],
      ['a hidden link matches nothing', '/notes?tags.label=one', [4]]
    ])
    await testAnswers(t, closed.get, [
      ['a filter needs authorization', '/notes?or.0.owner.id=1', 403],
      ['a sort needs authorization', '/notes?sort=owner.id', 403],
      ["an embed's sort needs authorization", '/tags?embed=notes&notes.sort=owner.id', 403]
    ])
  })

  await t.test("a target's scope that names another row holds", async (t) => {
    const scope = () => ({ '$owner.email$': 'b@example.com' })
    const { get } = await serve(sequelize, { ...ALL, Note: { ...ALL.Note, scope } })
    await testAnswers(t, get, [
      ['in a filter', '/users?notes.id.gt=0', [2]],
      ['in a filter through a many-to-many', '/tags?notes.id.gt=0', [1]],
      ['beside a sort through the same alias', '/notes?sort=owner.email,-id', [6, 5, 4]]
    ])
  })

  await t.test('defaultSort', async (t) => {
    const start = (defaultSort) => serve(sequelize, { ...ALL, Note: { ...ALL.Note, defaultSort } })
    const { get } = await start('-owner.email,-id')
    await testAnswers(t, get, [
      ['it orders a list', '/notes', [6, 5, 4, 3, 2, 1]],
      ['it orders a nested route', '/users/1/notes', [3, 2, 1]],
      ["the client's sort replaces it", '/notes?sort=id&limit=2', [1, 2]]
    ])

    await t.test('it orders an embed', async (t) => {
      t.strictSame(idsOf((await get('/users/1?embed=notes')).notes), [3, 2, 1])
    })

    await t.test('an unknown name stops start-up', async (t) => {
      await t.rejects(async () => (await start('-txet')).app.ready(), /"defaultSort" names the unknown .* 'txet'/)
    })

    await t.test('a cursor shows neither a hidden value nor its length', async (t) => {
      const schemas = { models: { Note: { exclude: ['text'] } } }
      const { get } = await serve(sequelize, { Note: { defaultSort: 'text' } }, { schemas })
      const cursors = [(await get('/notes?id.in=1,5&limit=1')).next, (await get('/notes?id.in=2,5&limit=1')).next]
      t.notMatch(Buffer.from(cursors[0], 'base64url').toString(), '100%')
      t.equal(cursors[0].length, cursors[1].length)
    })
  })

  await t.test('softly deleted rows', async (t) => {
    await NoteTag.destroy({ where: { tagId: 2 } })
    await Note.destroy({ where: { id: [2, 4] } })
    const operations = ['list', 'read', 'restore']
    const restoring = await serve(sequelize, { ...ALL, Note: { ...ALL.Note, operations } })
    const authorize = (_, operation) => operation !== 'restore'
    const guarded = await serve(sequelize, { ...ALL, Note: { operations, authorize } })
    await testAnswers(t, get, [
      ['a deleted target matches nothing', '/users?notes.id=4', []],
      ['a deleted link matches nothing', '/notes?tags.label=two', []],
      ['they are not listed without restore', '/notes?deleted=true', 400, 'unknown parameter']
    ])
    await testAnswers(t, restoring.get, [
      ['deleted=true lists only them', '/notes?deleted=true&sort=-owner.email', [4, 2]],
      ['deleted=false lists the others', '/notes?deleted=false', [1, 3, 5, 6]],
      ['they are filtered through aliases', '/notes?deleted=true&tags.label=one', [4]],
      ['a nested route lists them', '/tags/1/notes?deleted=true', [4]],
      ['a hint names the parameter', '/notes?delted=true', 400, 'Did you mean "deleted"?']
    ])
    await testAnswers(t, guarded.get, [
      ['a list asks the rule for restore', '/notes?deleted=true', 403],
      ['a nested route asks the rule for restore', '/users/1/notes?deleted=true', 403]
    ])
  })
})

await t.test('a target that an association scopes, or a view narrows', async (t) => {
  const sequelize = await database(t, { define: { timestamps: false, underscored: true }, minifyAliases: true })
  const Shop = sequelize.define('Shop', { shopName: D.STRING })
  const scopes = { newest: { order: [['id', 'DESC']] }, dearest: { order: [['netPrice', 'DESC']], limit: 2 } }
  const Sale = sequelize.define('Sale', { netPrice: D.INTEGER, isPaid: D.BOOLEAN, margin: D.INTEGER }, { scopes })
  Shop.hasOne(Sale.scope('newest'), { as: 'latest', foreignKey: 'shopId' })
  Shop.hasMany(Sale.scope('dearest'), { as: 'best', foreignKey: 'shopId' })
  Shop.hasMany(Sale, { as: 'paid', foreignKey: 'shopId', scope: { isPaid: true } })
  await sequelize.sync()
  await Shop.bulkCreate([{}, {}])
  const sales = [9, 8, 1].map((netPrice) => ({ shopId: 1, netPrice, isPaid: netPrice === 8 }))
  await Sale.bulkCreate([...sales, { shopId: 2, netPrice: 1, isPaid: true }, { shopId: 2, netPrice: 5 }])
  const rename = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
  const { get } = await serve(
    sequelize,
    { Shop: { embed: ['latest', 'best', 'paid'] }, Sale: { view: 'Public' } },
    { schemas: { rename, models: { Sale: { views: { Public: { exclude: ['margin'] } } } } } }
  )

  await testAnswers(t, get, [
    ['a hasOne is filtered by the row that it shows', '/shops?latest.net_price=1', [1]],
    ['a hasOne is sorted by the row that it shows', '/shops?sort=-latest.net_price', [2, 1]],
    ["a filter stays within the scope's limit", '/shops?best.net_price=1', [2]],
    ["a filter stays within the association's scope", '/shops?paid.net_price.in=1,9', [2]],
    ["a nested route stays within the scope's limit", '/shops/1/best?sort=net_price', [2, 1]],
    ['rows that a limit picks keep their order', '/shops?embed=best&best.sort=id', 400, 'have a fixed order'],
    ['a renamed attribute has only its new name', '/shops?paid.netPrice=1', 400, 'Did you mean "paid.net_price"?'],
    ['no filter outside the view', '/shops?paid.margin=1', 400, 'unknown parameter'],
    ['no sort outside the view', '/shops?embed=paid&paid.sort=margin', 400, 'unsortable attribute']
  ])
})

await t.test('a target whose afterFind drops rows', async (t) => {
  const { Author, start } = await blog(t)
  Author.afterFind(dropping(({ secret }) => secret))
  await testAnswers(t, (await start()).get, [
    ['no sort, even where the page passes over them', '/posts?sort=author.name&id.in=2,3&offset=1', 400, "'author'"],
    ['a filter does not match them', '/posts?author.name.in=b,c', [2]],
    ['a filter that matches only them matches nothing', '/posts?author.name=d', []]
  ])
})

await t.test('a target whose afterFind drops a row that a sample misses', async (t) => {
  const { Author, Post, start } = await blog(t)
  await Author.bulkCreate(Array.from({ length: 500 }, () => ({ name: 'z' })))
  await Post.create({ authorId: 504 })
  Author.afterFind(dropping(({ id }) => id === 504))
  await testAnswers(t, (await start()).get, [
    ['no sort that meets it', '/posts?sort=author.name', 400, "'author'"],
    ['no sort once it has been seen', '/posts?sort=author.name&limit=1', 400, "'author'"]
  ])
})

await t.test('a target whose afterFind masks a value', async (t) => {
  const { Author, start } = await blog(t)
  Author.afterFind(masking('name', ({ secret }) => secret))
  await testAnswers(t, (await start()).get, [
    ['no sort, even where the page passes over it', '/posts?sort=author.name&id.in=2,3&offset=1', 400, 'name'],
    ['a sort by another value stays', '/posts?sort=-author.id', [4, 3, 2, 1]],
    ['a filter matches only what is shown', '/posts?author.name.in=b,c', [2]],
    ['another group can still match the row', '/authors?or.0.name=b&or.1.id=1&or.2.name=d', [1]]
  ])
})

await t.test('a target whose toJSON masks a value', async (t) => {
  const { Author, start } = await blog(t)
  Author.prototype.toJSON = function () {
    return { ...this.get(), ...(this.id === 3 && { name: '?' }) }
  }
  await testAnswers(t, (await start()).get, [
    ['no sort that meets it', '/posts?sort=author.name', 400, 'name'],
    ['no sort once it has been seen', '/posts?sort=author.name&id=1', 400, 'name'],
    ['a filter matches only what is shown', '/posts?author.name.in=b,c', [2]]
  ])
})

await t.test('a source whose afterFind masks the foreign key', async (t) => {
  const { Post, start } = await blog(t)
  Post.afterFind(masking('authorId', ({ anonymous }) => anonymous))
  const { get } = await start()
  await testAnswers(t, get, [
    ['no sort that passes over such a row', '/posts?sort=author.name&id.in=1,2&offset=1', 400, "'author'"],
    ['no sort once one has been seen', '/posts?sort=author.name&id.in=2,3,4&limit=1', 400, "'author'"],
    ['a filter does not follow the key', '/posts?author.name.in=b,c', [3]]
  ])

  await t.test('a count does not follow the key', async (t) => {
    t.equal((await get('/posts?author.name=c&count=true')).total, 0)
  })
})

await t.test('an embed whose afterFind drops rows', async (t) => {
  const { Post, start } = await blog(t)
  await Post.bulkCreate([...'abcdefghijz'].map((title) => ({ title, authorId: 1, anonymous: true })))
  await Post.create({ title: 'n', authorId: 1 })
  Post.afterFind(dropping(({ anonymous }) => anonymous))
  const { get } = await start()
  const url = '/authors/1?embed=posts&fields=id,posts.title&posts.sort=title'

  await t.test('they take no place in its order', async (t) => {
    t.strictSame(await get(`${url}&posts.limit=1`), { id: 1, posts: [{ title: 'm' }], _truncated: ['posts'] })
  })

  await t.test('they do not make it truncated', async (t) => {
    t.strictSame(await get(`${url}&posts.limit=2`), { id: 1, posts: [{ title: 'm' }, { title: 'n' }] })
  })

  await t.test('a walk through an alias passes over them', async (t) => {
    t.strictSame(idsOf(await walk(get, '/posts?sort=author.name&limit=1')), [4, 3, 1, 16])
  })
})
