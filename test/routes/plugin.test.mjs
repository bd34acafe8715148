import { execFileSync } from 'node:child_process'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import t from 'tap'
import { ALL, defineNotes, serve } from '../support/api.mjs'
import { documentedApp, offline } from '../support/app.mjs'
import { kitchen } from '../support/kitchen.mjs'
import { faultsOf } from '../support/openapi.mjs'

await t.test('bad options stop start-up', async (t) => {
  const { sequelize } = defineNotes(offline())
  sequelize.define('Log', {}).removeAttribute('id')
  const rows = [
    ['no resources', undefined, /list the models to serve/],
    ['a misspelt model', { Nte: {} }, /Did you mean "Note"/],
    ['a misspelt option', { Note: { scopes: () => ({}) } }, /Did you mean "scope"/],
    ['an unknown operation', { Note: { operations: ['destroy'] } }, /operation "destroy"/],
    ['a misspelt embed', { Note: { embed: ['onwer'] } }, /Did you mean "owner"/],
    ['an unknown view', { Note: { view: 'Public' } }, /view of Note named "Public"/],
    ['a path without a slash', { Note: { path: 'notes' } }, /"path" must be/],
    ['a search of a number', { Note: { search: ['stars'] } }, /not text/],
    ['a search of a hidden column', { User: { search: ['password'] } }, /hidden/],
    ['a default limit above the maximum', { Note: { defaultLimit: 200 } }, /Raise "maxLimit"/],
    [
      'a body schema in routeOptions',
      { Note: { routeOptions: { schema: { body: {} } } } },
      /cannot replace schema.body/
    ],
    ['a model without a key', { Log: {} }, /no primary key/]
  ]
  for (const [name, resources, message] of rows) {
    await t.test(name, async (t) => {
      await t.rejects(serve(sequelize, resources), { code: /^FST_SEQ_/, message })
    })
  }
})

await t.test('the routes need the main plugin first', async (t) => {
  await t.rejects(
    Fastify()
      .register(sequelizeRoutes, { resources: { Note: {} } })
      .ready(),
    /Register fastify-sequelize-schemas first/
  )
})

for (const version of ['3.0.3', '3.1.0', '2.0']) {
  await t.test(`the document, version ${version}`, async (t) => {
    const { sequelize } = defineNotes(kitchen().sequelize)
    const app = await documentedApp(sequelize, {}, version)
    await app.register(sequelizeRoutes, { resources: { ...ALL, Note: { ...ALL.Note, set: () => ({}) }, Sink: {} } })
    await app.register(sequelizeRoutes, { prefix: '/:org', resources: { Note: { embed: ['owner'] } } }).ready()
    const document = app.swagger()

    await t.test('is valid', async (t) => {
      t.equal(await faultsOf(document), null)
    })

    await t.test('repeats no operationId', async (t) => {
      const operations = Object.values(document.paths).flatMap(Object.values)
      t.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length)
    })

    await t.test('names and tags a link route', async (t) => {
      t.hasStrict(document.paths['/notes/{id}/tags/{tagId}'].put, { operationId: 'linkNoteTag', tags: ['Note'] })
    })

    // With no version too, `If-None-Match: *` is a 412.
    await t.test('lists the statuses of a change', async (t) => {
      t.strictSame(Object.keys(document.paths['/notes/{id}'].patch.responses), [
        '200',
        '400',
        '403',
        '404',
        '409',
        '412',
        '503'
      ])
    })

    await t.test('lists the parameters of a list', async (t) => {
      t.strictSame(
        document.paths['/users'].get.parameters.map(({ name }) => name),
        [
          'sort',
          'fields',
          'embed',
          'limit',
          'cursor',
          'offset',
          'page',
          'count',
          ...(version === '2.0' ? [] : ['filters']),
          'id',
          'email'
        ]
      )
    })
  })
}

await t.test('the main entry loads neither the routes, the command nor sequelize', async (t) => {
  const loaded = execFileSync(
    process.execPath,
    ['-p', "require('fastify-sequelize-schemas'); Object.keys(require.cache).join('\\n')"],
    { encoding: 'utf8' }
  )
  t.match(loaded, /dist.fastify.schemas-plugin\.js/)
  t.notMatch(loaded, /dist.(routes|cli)|node_modules.sequelize/)
})

await t.test("a prefix with the name of a row's key gets a warning", async (t) => {
  const codes = []
  const app = Fastify({ logger: { level: 'warn', stream: { write: (line) => codes.push(JSON.parse(line).code) } } })
  await app.register(sequelizeSchemas, { sequelize: defineNotes(offline()).sequelize })
  await app.register(sequelizeRoutes, { prefix: '/orgs/:id', resources: { Note: {} } })
  t.strictSame(codes, ['FST_SEQ_SHARED_PARAMETER'])
})

for (const name of ['Café', '書籍', 'Order Line']) {
  await t.test(`a model named ${name} gets routes and a valid document`, async (t) => {
    const sequelize = offline()
    const Model = sequelize.define(name, {})
    Model.belongsTo(Model, { as: 'parent', foreignKey: 'parentId' })
    const app = await documentedApp(sequelize)
    await app.register(sequelizeRoutes, { resources: { [name]: { path: '/rows', embed: ['parent'] } } }).ready()
    t.equal(await faultsOf(app.swagger()), null)
  })
}
