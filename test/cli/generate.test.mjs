import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { Sequelize } from 'sequelize'
import t from 'tap'
import { run } from '../support/command.mjs'
import { project } from '../support/project.mjs'

const COOK = 'cook: { name: string }\n'
const RECIPE = 'recipe: { cook: { type: ref, model: cook, required: true } }\n'

function scratch(t, files) {
  const made = project(t, { 'Café.yaml': COOK, ...files })
  const generate = (...flags) => run('generate', made.path('Café.yaml'), '--out', made.path('api'), ...flags)
  return { ...made, generate }
}

await t.test('the package is named after the file', async (t) => {
  const { generate, read } = scratch(t)
  await generate()
  t.equal(JSON.parse(read('api/package.json')).name, 'cafe-api')
})

async function generatedApp(t, files, ...flags) {
  const { generate, path } = scratch(t, files)
  await generate(...flags)
  const { buildApp } = await import(pathToFileURL(path('api/app.js')))
  const app = await buildApp(new Sequelize({ dialect: 'postgres' }))
  t.teardown(() => app.close())
  await app.ready()
  return app
}

async function allowedOrigin(app, origin) {
  const { headers } = await app.inject({ url: '/documentation/json', headers: { origin } })
  return headers['access-control-allow-origin']
}

await t.test('a project allows no other origin', async (t) => {
  t.equal(await allowedOrigin(await generatedApp(t), 'http://localhost:5173'), undefined)
})

await t.test('a project allows the origin in --cors', async (t) => {
  const app = await generatedApp(t, {}, '--cors', 'http://localhost:5173')
  t.equal(await allowedOrigin(app, 'http://localhost:5173'), 'http://localhost:5173')
})

await t.test('the project of a list of models has a row below its parent, with its description', async (t) => {
  const models = `models:
  - model: Org
    path: /orgs
    listAttributes: [id]
    associations: [{ rel: apis, type: hasMany, modelName: Api, foreignKey: org }]
  - { model: Api, path: /apis, listAttributes: [id], resources: { entity: { description: One API } } }`
  const app = await generatedApp(t, { 'Café.yaml': models })
  t.equal(app.swagger().paths['/api/orgs/{parent_id}/apis/{id}'].get.description, 'One API')
})

await t.test('a second run adds nothing', async (t) => {
  const { generate } = scratch(t)
  await generate()
  const { output, reports } = await generate()
  t.match(output, /^Nothing to add/)
  t.strictSame(reports, [])
})

await t.test("an added model's rows refer to the rows that were kept", async (t) => {
  const { generate, read, write } = scratch(t)
  await generate()
  write('api/samples/cook.json', '{ "model": "Cook", "rows": [{ "id": 77, "name": "Ada" }] }')
  write('Café.yaml', COOK + RECIPE)
  await generate('--rows', '1')
  t.strictSame(JSON.parse(read('api/samples/recipe.json')).rows, [{ id: 1, cookId: 77 }])
})

await t.test('a changed file', async (t) => {
  const { generate, read } = scratch(t, { 'api/app.js': 'mine', 'api/README.md': Buffer.from('café', 'latin1') })
  await t.test('is kept and named, whatever its encoding', async (t) => {
    const { reports } = await generate()
    t.match(reports[0], /kept your README.md, app.js/)
    t.equal(read('api/app.js'), 'mine')
  })
  await t.test('is replaced with --force', async (t) => {
    await generate('--force')
    t.match(read('api/app.js'), /buildApp/)
  })
})

await t.test('--force does not write through a link to a file', async (t) => {
  const { generate, path, read } = scratch(t, { 'outside.js': 'mine' })
  mkdirSync(path('api'))
  symlinkSync(path('outside.js'), path('api/app.js'))
  symlinkSync(path('absent.js'), path('api/server.js'))
  await generate('--force')
  t.equal(read('outside.js'), 'mine')
  t.notOk(existsSync(path('absent.js')))
})

await t.test('a link to a folder is refused before anything is written', async (t) => {
  const { generate, path } = scratch(t, { 'outside/a': '' })
  mkdirSync(path('api'))
  symlinkSync(path('outside'), path('api/models'))
  await t.rejects(generate(), /models is a link/)
  t.strictSame(readdirSync(path('api')), ['models'])
})

await t.test('--out must be no file', (t) => t.rejects(scratch(t, { api: '' }).generate(), /is a file/))

await t.test('unreadable sample rows are named', (t) =>
  t.rejects(scratch(t, { 'api/samples/cook.json': '{' }).generate(), /cannot read the rows in .*cook.json/)
)

await t.test('the code of odd names and texts', async (t) => {
  const text = '\'"`\\\n\u2028 */ $' + "{process.exit(9)} \\'"
  const inner = { type: 'object', properties: { 'a-b': { type: 'string', default: text } } }
  const properties = {
    'first name': { type: 'string', default: text, description: text, maxLength: 99 },
    code: { type: 'string', pattern: "^a/'b$" },
    inner,
    other: { type: 'ref', model: 'con' }
  }
  const { generate, path } = scratch(t, {
    'Café.yaml': JSON.stringify({ index: { properties }, con: { a: 'string' } })
  })
  await generate()
  const { defineModels } = await import(pathToFileURL(path('api/models/index.js')))
  const sequelize = new Sequelize({ dialect: 'postgres' })
  defineModels(sequelize)
  const attributes = sequelize.models.Index.getAttributes()

  await t.test('keeps a text as it is', async (t) => {
    t.hasStrict(attributes['first name'], { defaultValue: text, jsonSchema: { description: text } })
  })
  await t.test('keeps a pattern', async (t) => t.match("a/'b", attributes.code.validate.is))
  await t.test('takes no reserved file name', async (t) => {
    t.strictSame(readdirSync(path('api/models')), ['con_2.js', 'index.js', 'index_2.js'])
  })
})
