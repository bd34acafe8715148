import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, objectOf, offline, ref, responseRoute, send, warningLog } from '../support/app.mjs'

const BOTH = ['User.password, User.resetToken']
const views = { Public: { include: ['id', 'name'] }, Reset: { include: ['resetToken'] } }

/** `named` gives the attributes that each warning so far has named. */
async function start(declare, { Post: postOptions, ...options } = {}) {
  const sequelize = offline()
  const User = sequelize.define('User', { name: D.STRING, password: D.STRING, resetToken: D.STRING })
  sequelize.define('Post', {}).belongsTo(User, { as: 'author' })
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, { ...options, models: { User: { views }, Post: postOptions ?? {} } }, { logger })
  await declare(app, User.build({ id: 1, name: 'a', password: 'b' }))
  await app.ready()
  const secrets = () => warnings.filter(({ code }) => code === 'FST_SEQ_SECRET_EXPOSED')
  return { app, named: () => secrets().map(({ msg }) => msg.split(/ (?:is|are) named/)[0]) }
}

const answering =
  (...schemas) =>
  (app) =>
    schemas.forEach((schema, index) => responseRoute(app, schema, `/${index}`))
const taking = (body) => (app) => app.post('/', { schema: { body } }, async () => ({}))
const serving = (resources) => (app) => app.register(sequelizeRoutes, { resources })
const withAuthor = (includeAssociations) => ({ Post: { includeAssociations } })

for (const [name, declare, expected, options] of [
  ['the model', answering(ref('User')), BOTH],
  ['the model and a view, on several routes', answering(arrayOf(ref('User')), ref('UserReset')), BOTH],
  ['a view without them', answering(ref('UserPublic')), []],
  ['a view with one', answering(ref('UserReset')), ['User.resetToken']],
  ['another model', answering(ref('Post')), []],
  ['an association', answering(ref('Post')), BOTH, withAuthor(['author'])],
  ['an association under a view', answering(ref('Post')), [], withAuthor({ author: 'Public' })],
  ['another attribute', answering(objectOf({ v: ref('User#/properties/name') })), []],
  ['one of them', answering(objectOf({ v: ref('User#/properties/password') })), ['User.password']],
  ['the model in a request, with no response schema', taking(ref('User')), BOTH],
  ['a view in a request, with no response schema', taking(ref('UserPublic')), []],
  ['a resource', serving({ User: {} }), BOTH],
  ['a resource under a view', serving({ User: { view: 'Public' } }), []],
  ['another resource', serving({ Post: {} }), [], withAuthor(['author'])],
  ['an embed', serving({ Post: { embed: ['author'] } }), BOTH],
  ['an embed under a view', serving({ Post: { embed: ['author'] }, User: { view: 'Public' } }), []],
  ['no route', () => {}, BOTH]
]) {
  await t.test(`the warning at start-up for ${name}`, async (t) => {
    const { named } = await start(declare, options)
    t.strictSame(named(), expected)
  })
}

for (const [name, schema, expected, options] of [
  ['no schema', undefined, BOTH],
  ['no schema under filterAllRoutes', undefined, BOTH, { filterAllRoutes: true }],
  ['an open part beside another model', objectOf({ post: ref('Post'), by: {} }), BOTH],
  ['an open part beside a view', objectOf({ user: ref('UserPublic'), by: {} }), []],
  ['a hand-written schema without them', objectOf({ by: objectOf({ id: { type: 'integer' } }) }), []]
]) {
  await t.test(`the warning for a row that is sent through ${name}`, async (t) => {
    const route = schema === undefined ? {} : { schema: { response: { 200: schema } } }
    const { app, named } = await start((app, by) => app.get('/', route, async () => ({ by })), options)
    t.strictSame(named(), [], 'none at start-up')
    await send(app, 'GET', '/')
    await send(app, 'GET', '/')
    t.strictSame(named(), expected)
  })
}

for (const constraints of [true, false]) {
  await t.test(`a foreign key with constraints: ${constraints} is no secret`, async (t) => {
    const sequelize = offline()
    const Key = sequelize.define('Key', { id: { type: D.UUID, primaryKey: true } })
    sequelize.define('Hook', {}).belongsTo(Key, { foreignKey: 'apikey_id', constraints })
    Key.hasMany(sequelize.define('Call', {}), { foreignKey: 'tokenId', constraints })
    const { warnings, logger } = warningLog()
    const app = await appWith(sequelize, {}, { logger })
    await app.ready()
    t.strictSame(warnings, [])
  })
}
