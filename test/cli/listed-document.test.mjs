import t from 'tap'
import { run } from '../support/command.mjs'
import { faultsOf } from '../support/openapi.mjs'
import { project } from '../support/project.mjs'

const MODELS = `
models:
  - model: Depot
    isPublic: true
    description: Where vans sleep
    listAttributes: { code: { is_primary_key: true } }
    resources: { collection: { description: Depots }, entity: { description: A depot, parameters: [] } }
    associations:
      - { rel: vans, type: hasMany, modelName: Van, foreignKey: depot_code }
      - { rel: drivers, type: hasMany, modelName: Driver, foreignKey: depot_code }
  - model: Van
    isPublic: true
    listAttributes: { plate: { is_primary_key: true } }
    resources: { collection: { description: Vans }, entity: { description: A van } }
    associations: [{ rel: depot, type: belongsTo, modelName: Depot, foreignKey: depot_code }]
  - { model: Driver, listAttributes: [id] }
`

async function exported(t, head, config = '{}') {
  const { path } = project(t, { 'fleet.yaml': head + MODELS, 'config.yaml': config })
  const { output, reports } = await run(
    'export',
    path('fleet.yaml'),
    '--format',
    'openapi',
    '--config',
    path('config.yaml')
  )
  return { document: JSON.parse(output), reports }
}

const config = '{ idPrefix: Api, properties: { vans: { description: Parked here } } }'
const { document, reports } = await exported(t, 'license: MIT\ncontact: { name: Yard, phone: 1 }', config)

await t.test('the document is valid', async (t) => t.equal(await faultsOf(document), null))

await t.test('each route has the description of the rows that it sends', async (t) => {
  const entries = Object.entries(document.paths).map(([path, { get }]) => [path, get.description])
  t.strictSame(Object.fromEntries(entries), {
    '/api/depots': 'Depots',
    '/api/depots/{code}': 'A depot',
    '/api/depots/{code}/vans': 'Vans',
    '/api/depots/{code}/vans/{plate}': 'A van',
    '/api/vans': 'Vans',
    '/api/vans/{plate}': 'A van',
    '/api/vans/{plate}/depot': 'A depot'
  })
})

await t.test('a row below its parent has both keys, and the query of a row', async (t) => {
  const { parameters } = document.paths['/api/depots/{code}/vans/{plate}'].get
  t.strictSame(parameters.map(({ name }) => name).sort(), ['code', 'embed', 'fields', 'plate'])
})

await t.test("a model's description is its tag's", async (t) => {
  t.strictSame(document.tags, [{ name: 'Depot', description: 'Where vans sleep' }])
})

await t.test('an embed has the description in properties', async (t) => {
  t.equal(document.components.schemas.ApiDepotPartial.properties.vans.description, 'Parked here')
})

await t.test('the contact and the licence are in info', async (t) => {
  t.strictSame([document.info.contact, document.info.license], [{ name: 'Yard' }, { name: 'MIT' }])
})

await t.test('what is not used is named', async (t) => {
  t.strictSame(reports, ['notice: not used: resource key "parameters"; contact key "phone"'])
})

await t.test('a licence with no name, which OpenAPI requires, is left out and named', async (t) => {
  const outcome = await exported(t, 'license: { url: /terms }')
  t.equal(outcome.document.info.license, undefined)
  t.match(outcome.reports[0], /the license \(it has no name\)/)
})
