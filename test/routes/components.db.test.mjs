// The components and parameters of the routes' document, and the options `fields` and `name`.
import swagger from '@fastify/swagger'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { appWith, documentedApp, documentValidator, offline, ref, warningLog } from '../support/app.mjs'
import { database } from '../support/database.mjs'
import { faultsOf } from '../support/openapi.mjs'

const definer =
  (sequelize) =>
  (name, attributes = {}, more = {}) =>
    sequelize.define(name, attributes, { timestamps: false, ...more })
const schemaOf = (response) => response.schema ?? response.content['application/json'].schema
const operationsOf = ({ paths }) => Object.values(paths).flatMap(Object.values)
const parameterNames = ({ parameters }) => parameters.map(({ name }) => name)
const OF_ROUTES = /Partial|Row|WithEmbeds|Error/
const ownComponents = (document) =>
  Object.keys(document.definitions ?? document.components.schemas)
    .filter((name) => OF_ROUTES.test(name))
    .sort()

/** What the document has against an answer, or null. */
function faultIn(app, path, method, { status, body }) {
  const keys = ['paths', path, method, 'responses', status, 'content', 'application/json', 'schema']
  return documentValidator(app.swagger())(keys, body)
}

function notes() {
  const define = definer(offline())
  const Note = define('Note', { text: D.STRING })
  Note.belongsTo(define('User'), { as: 'owner' })
  return Note.sequelize
}

async function documentOf(sequelize, registrations, version) {
  const app = await documentedApp(sequelize, {}, version)
  for (const options of registrations) await app.register(sequelizeRoutes, options)
  await app.ready()
  return app.swagger()
}

const resources = { Note: { embed: ['owner'] } }
const TWICE = [{ prefix: '/staff', name: 'staff', resources }, { resources }]

for (const version of ['2.0', '3.0.3', '3.1.0']) {
  const document = await documentOf(notes(), TWICE, version)

  await t.test(`${version}: two registrations give a valid document`, async (t) => {
    t.equal(await faultsOf(document), null)
  })

  await t.test(`${version}: every error refers to one component`, async (t) => {
    const responses = operationsOf(document).flatMap((operation) => Object.entries(operation.responses))
    const errors = responses.filter(([status]) => status >= 400).map(([, response]) => schemaOf(response))
    const names = errors.map((schema) => (schema.allOf?.[0] ?? schema).$ref.split('/').at(-1))
    t.strictSame([...new Set(names)], ['ErrorResponse'])
  })

  await t.test(`${version}: the routes have only the components that they use, under their name`, async (t) => {
    const expected = ['ErrorResponse', 'NotePartial', 'StaffNotePartial', 'StaffUserPartial', 'UserPartial']
    t.strictSame(ownComponents(document), expected)
  })
}

await t.test('a name goes into the operation ids and tags of its own registration', async (t) => {
  const { paths } = await documentOf(notes(), TWICE)
  t.hasStrict(paths['/staff/notes'].get, { operationId: 'staffListNotes', tags: ['Note (staff)'] })
  t.hasStrict(paths['/notes'].get, { operationId: 'listNotes', tags: ['Note'] })
})

for (const [options, message] of [
  [{ name: '', resources }, /"name" must be a name such as "staff"/],
  [{ name: 'a/b', resources }, /"name" must be a name such as "staff"/],
  [{ resources: { Note: { fields: ['text'] } } }, /"fields" must be true or false/]
]) {
  await t.test(`start-up refuses ${JSON.stringify(options)}`, (t) =>
    t.rejects(documentOf(notes(), [options]), { message })
  )
}

await t.test('NoteWithEmbeds is a component where a schema of the application refers to it', async (t) => {
  const routeOptions = { schema: { response: { 202: ref('NoteWithEmbeds') } } }
  const document = await documentOf(notes(), [{ resources: { Note: { embed: ['owner'], routeOptions } } }])
  t.ok(ownComponents(document).includes('NoteWithEmbeds'))
  t.equal(await faultsOf(document), null)
})

await t.test("an application's ErrorResponse keeps its name", async (t) => {
  const app = await appWith(notes())
  await app.register(swagger, { openapi: {} })
  app.addSchema({ $id: 'ErrorResponse', type: 'string' })
  await app.register(sequelizeRoutes, { resources }).ready()
  t.hasStrict(app.swagger().components.schemas, {
    ErrorResponse: { type: 'string' },
    ErrorResponse_2: { type: 'object' }
  })
})

/** `link` ties each of `count` models to the hub, with an alias on both sides. */
function hubDocument(count, link, version) {
  const define = definer(offline())
  const Hub = define('Hub', { title: D.STRING })
  const models = [Hub, ...Array.from({ length: count }, (_, index) => define(`Thing${100 + index}`))]
  for (const Thing of models.slice(1)) link(Hub, Thing)
  const all = models.map(({ name, associations }) => [name, { embed: Object.keys(associations) }])
  return documentOf(Hub.sequelize, [{ resources: Object.fromEntries(all) }], version)
}

function ownedBy(Owner, Owned) {
  Owner.hasMany(Owned)
  Owned.belongsTo(Owner)
}

function linked(Hub, Thing) {
  const through = `Hub${Thing.name}`
  Hub.belongsToMany(Thing, { through })
  const hasInverse = Object.keys(Thing.associations).length > 0
  if (!hasInverse) Thing.belongsToMany(Hub, { through })
}

const LINKS = { 'refer to one': ownedBy, 'are linked to one': linked }
for (const [name, link] of Object.entries(LINKS)) {
  await t.test(`with models that ${name}, each further model adds the same to the document`, async (t) => {
    const sizes = []
    for (const count of [13, 14, 15]) sizes.push(JSON.stringify(await hubDocument(count, link)).length)
    t.equal(sizes[2] - sizes[1], sizes[1] - sizes[0])
  })
}

await t.test('a route below a row lists the parameters of a few aliases', async (t) => {
  const { paths } = await hubDocument(1, ownedBy)
  const names = parameterNames(paths['/thing100s/{id}/hub'].get)
  t.strictSame(names, ['fields', 'embed', 'Thing100s.sort', 'Thing100s.limit', 'id'])
})

await t.test('a route below a row has one object for those of many aliases', async (t) => {
  const { paths } = await hubDocument(13, ownedBy)
  t.strictSame(parameterNames(paths['/thing100s/{id}/hub'].get), ['fields', 'embed', 'filters', 'id'])
  t.ok(parameterNames(paths['/hubs/{id}'].get).includes('Thing112s.limit'))
})

await t.test('a list below a row leaves the foreign keys of many aliases to that object', async (t) => {
  const { paths } = await hubDocument(13, (Hub, Thing) => ownedBy(Thing, Hub))
  const names = parameterNames(paths['/thing100s/{id}/hubs'].get)
  t.strictSame([names.includes('title'), names.includes('filters'), names.includes('Thing101Id')], [true, true, false])
})

for (const version of ['2.0', '3.0.3']) {
  await t.test(`${version}: the document with that object is valid`, async (t) => {
    t.equal(await faultsOf(await hubDocument(13, ownedBy, version)), null)
  })
}

await t.test('fields: false', async (t) => {
  const sequelize = await database(t)
  const define = definer(sequelize)
  const Post = define('Post', { title: D.STRING })
  const Label = define('Label', {
    text: D.STRING,
    note: D.STRING,
    pin: { type: D.STRING, jsonSchema: { writeOnly: true } }
  })
  const Badge = define('Badge', {
    text: {
      type: D.STRING,
      get() {
        return this.getDataValue('text')?.trim()
      }
    }
  })
  const Stamp = define('Stamp', { text: D.STRING })
  Stamp.prototype.toJSON = function () {
    return { id: this.id }
  }
  Post.belongsToMany(Label, { as: 'labels', through: define('PostLabel', { weight: D.INTEGER }) })
  await sequelize.sync()
  await (await Post.create()).createLabel()
  await Badge.create()
  const whole = { fields: false }
  const { app, call } = await serve(
    sequelize,
    {
      Post: { embed: ['labels'] },
      Label: { ...whole, operations: ['list', 'read', 'create', 'update', 'replace'] },
      PostLabel: { ...whole, operations: [] },
      Badge: whole,
      Stamp: whole
    },
    { schemas: { models: { Label: { access: { note: () => false } } } } }
  )
  await app.ready()
  const { paths, components } = app.swagger()

  const REQUIRED = [
    ['null too, but not what `access` may deny', 'LabelRow', ['id', 'text']],
    ["a join row's attributes", 'PostLabelRow', ['LabelId', 'PostId', 'weight']],
    ['no value that a getter may make of a null', 'BadgeRow', ['id']],
    ['nothing where a toJSON decides', 'StampRow', undefined],
    ['nothing of other resources', 'PostPartial', undefined]
  ]
  for (const [name, id, required] of REQUIRED) {
    await t.test(`requires ${name}`, async (t) => {
      t.strictSame(components.schemas[id].required?.toSorted(), required)
    })
  }

  for (const [method, path, url, payload] of [
    ['get', '/labels', '/labels'],
    ['get', '/labels/{id}', '/labels/1'],
    ['get', '/posts/{id}/labels', '/posts/1/labels'],
    ['post', '/labels', '/labels', {}],
    ['post', '/labels/batch', '/labels/batch', [{}, {}, {}, {}, {}]],
    ['patch', '/labels/{id}', '/labels/1', { pin: '1' }],
    ['put', '/labels/{id}', '/labels/1', {}]
  ]) {
    await t.test(`${method} ${path} promises the whole row, and sends it`, async (t) => {
      const reply = await call(method, url, payload)
      t.match(JSON.stringify(paths[path][method].responses[reply.status]), '/LabelRow"')
      t.equal(faultIn(app, path, method, reply), null)
    })
  }

  await t.test('the document offers no such parameter', async (t) => {
    const offers = (path) => parameterNames(paths[path].get).includes('fields')
    t.strictSame(['/labels', '/labels/{id}', '/posts/{id}/labels', '/posts'].map(offers), [false, false, false, true])
  })

  for (const url of [
    '/labels?fields=id',
    '/labels/1?fields=id',
    '/posts/1/labels?fields=id',
    '/posts?embed=labels&fields=labels.id'
  ]) {
    await t.test(`${url} is refused`, async (t) => {
      const { status, body } = await call('GET', url)
      t.equal(status, 400)
      t.match(body.message, /fields is not available.*sent whole/)
    })
  }

  await t.test("another resource's own fields leave the embed whole", async (t) => {
    const { body } = await call('GET', '/posts/1?embed=labels&fields=id')
    t.strictSame(
      [Object.keys(body), Object.keys(body.labels[0])],
      [
        ['id', 'labels'],
        ['id', 'text', 'PostLabel']
      ]
    )
  })
})

await t.test('a hasMany that bears the name of the join model', async (t) => {
  const sequelize = await database(t)
  const [Cook, Dish, Credits] = ['Cook', 'Dish', 'Credits'].map((name) => definer(sequelize)(name))
  Cook.belongsToMany(Dish, { through: Credits })
  Dish.hasMany(Credits)
  await sequelize.sync()
  await (await Cook.create()).createDish()
  const { app, call } = await serve(sequelize, { Cook: { embed: ['Dishes'] }, Dish: { embed: ['Credits'] } })
  const credit = { CookId: 1, DishId: 1 }

  for (const [path, url, rowOf, expected] of [
    ['/cooks/{id}', '/cooks/1?embed=Dishes', ({ Dishes }) => Dishes[0], credit],
    ['/cooks/{id}', '/cooks/1?embed=Dishes.Credits', ({ Dishes }) => Dishes[0], [credit]],
    ['/cooks/{id}/dishes', '/cooks/1/dishes', ({ data }) => data[0], credit],
    ['/dishes/{id}', '/dishes/1?embed=Credits', (row) => row, [credit]]
  ]) {
    await t.test(`${url} has that name once, as the document says`, async (t) => {
      const reply = await call('GET', url)
      t.strictSame(rowOf(reply.body).Credits, expected)
      t.equal(reply.text.match(/"Credits"/g).length, 1)
      t.equal(faultIn(app, path, 'get', reply), null)
    })
  }
})

for (const [name, model, resource, warns, include = ['owner']] of [
  ['with no options', {}, {}, true],
  ['with `all`', {}, {}, true, [{ all: true }]],
  ['where the model shows them', { includeAssociations: ['owner'] }, {}, true],
  ['where clients may embed them', {}, { embed: ['owner'] }, false],
  ['where the model leaves them out', { excludeAssociations: ['owner'] }, {}, false],
  ['where the resource has no routes', {}, { operations: [] }, false]
]) {
  await t.test(`rows that the default scope includes draw ${warns ? 'a' : 'no'} warning ${name}`, async (t) => {
    const sequelize = notes()
    sequelize.models.Note.addScope('defaultScope', { include }, { override: true })
    const { warnings, logger } = warningLog()
    const app = await appWith(sequelize, { models: { Note: model } }, { logger })
    await app.register(sequelizeRoutes, { resources: { Note: resource } }).ready()
    t.strictSame(
      warnings.map(({ code }) => code),
      warns ? ['FST_SEQ_SCOPE_INCLUDE_DROPPED'] : []
    )
  })
}
