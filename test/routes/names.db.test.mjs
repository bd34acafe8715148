// Attributes whose names are no identifiers. Sequelize 7 would parse them as paths, or not at all.
import { DataTypes as D, Op } from 'sequelize'
import t from 'tap'
import { serve, walk } from '../support/api.mjs'
import { database } from '../support/database.mjs'

for (const name of ['a[b]', 'a[0]', 'prénom', 'first name', 'first-name', 'a$b', 'a:b']) {
  await t.test(`an attribute named ${name}`, async (t) => {
    const sequelize = await database(t, { define: { timestamps: false } })
    const Owner = sequelize.define('Owner', { [name]: { type: D.STRING, unique: true, field: 'label' } })
    const Pet = sequelize.define('Pet', { age: D.INTEGER })
    const foreignKey = { name, field: 'owner' }
    Pet.belongsTo(Owner, { as: 'keeper', foreignKey })
    Owner.hasMany(Pet, { as: 'pets', foreignKey })
    await sequelize.sync()
    await Owner.bulkCreate(['c', 'b', 'a', 'hidden'].map((value) => ({ [name]: value })))
    await Pet.bulkCreate([1, 2, 2].map((owner) => ({ [name]: owner })))
    const scope = () => ({ [Op.or]: { [name]: ['a', 'b', 'new'], id: 1 } })
    const { call, get, ids } = await serve(sequelize, {
      Owner: { key: name, embed: ['pets'], scope },
      Pet: { embed: ['keeper'] }
    })
    const asked = encodeURIComponent(name)

    t.strictSame(await ids('/owners'), [1, 2, 3], 'is in a scope')
    t.strictSame(await ids(`/owners?${asked}=b`), [2], 'filters')
    t.strictSame(await ids(`/owners?or.0.${asked}.in=a,hidden&or.1.${asked}.gt=b`), [1, 3], 'filters in groups')
    const related = await call('GET', `/pets?keeper.${asked}=b`)
    // Behind an alias, brackets are how clients write an operator.
    if (name.includes('[')) t.equal(related.status, 400, 'is unknown behind an alias')
    else t.match(related.body, { data: { length: 2, 0: { id: 2 }, 1: { id: 3 } } }, 'filters through a relation')
    const sorted = await walk(get, `/owners?sort=${asked}&limit=1&fields=${asked}`)
    t.strictSame(sorted, [{ [name]: 'a' }, { [name]: 'b' }, { [name]: 'c' }], 'sorts, and is a field')
    t.equal((await get('/owners/b?embed=pets')).pets.length, 2, 'is a key, and the foreign key of an embed')
    t.equal((await call('POST', '/owners/b/pets', { age: 1 })).body[name], 2, 'is filled from the path')
    t.equal((await call('PATCH', '/pets/1', { [name]: 3 })).body[name], 3, 'is changed')
    t.equal((await call('POST', '/owners', { [name]: 'new' })).body[name], 'new', 'is stored')
    t.equal((await call('POST', '/owners', { [name]: 'new' })).status, 409, 'is unique')
    t.equal((await call('DELETE', '/owners/new')).status, 204, 'names the row to delete')
  })
}

await t.test("a join model's scope may name such an attribute", async (t) => {
  const sequelize = await database(t, { define: { timestamps: false } })
  const [Post, Tag] = ['Post', 'Tag'].map((name) => sequelize.define(name, { text: D.STRING }))
  const Link = sequelize.define('Link', { 'is shown': D.BOOLEAN })
  const through = { model: Link, scope: { 'is shown': true } }
  Post.belongsToMany(Tag, { as: 'tags', through, foreignKey: 'postId', otherKey: 'tagId' })
  await sequelize.sync()
  await Post.create()
  await Tag.bulkCreate([{}, {}])
  await Link.bulkCreate([1, 2].map((tagId) => ({ postId: 1, tagId, 'is shown': tagId === 2 })))
  const { ids } = await serve(sequelize, { Post: { embed: ['tags'] }, Tag: {} })
  t.strictSame(await ids('/posts/1/tags'), [2])
})
