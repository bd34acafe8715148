import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import t from 'tap'
import { parse } from 'yaml'
import { run, started } from '../support/command.mjs'
import { faultsOf } from '../support/openapi.mjs'
import { project, ROOT } from '../support/project.mjs'

const COOK = "cook: { name: string, vegan: { type: string, enum: ['no', 'yes'] } }"
const REGISTER = `
  const sequelize = new Sequelize({ dialect: 'postgres' })
  sequelize.define(options.name ?? 'User', {})
  fastify.register(schemas, { sequelize })`
const CJS = "const { Sequelize } = require('sequelize')\nconst schemas = require('fastify-sequelize-schemas')\n"
const ESM = "import { Sequelize } from 'sequelize'\nimport schemas from 'fastify-sequelize-schemas'\n"
const ASYNC = `async function (fastify, options) {${REGISTER}\n}`
const PLUGINS = {
  'async.cjs': `${CJS}module.exports = ${ASYNC}`,
  'callback.cjs': `${CJS}module.exports = function (fastify, options, next) {${REGISTER}\nnext() }`,
  'wrapped.cjs': `${CJS}module.exports = require('fastify-plugin')(${ASYNC})`,
  'async.mjs': `${ESM}export default ${ASYNC}`,
  'wrapped.mjs': `${ESM}import wrap from 'fastify-plugin'\nexport default wrap(${ASYNC})`
}
const { path, read, write } = project(t, {
  ...PLUGINS,
  'options.mjs': `${ESM}export const options = { name: 'Cook' }\nexport default ${ASYNC}`,
  'builder.cjs': `${CJS}module.exports = (options) => { options ??= {}; const fastify = require('fastify')()
    ${REGISTER}\nreturn fastify }`,
  'failing.cjs': "module.exports = (options) => { throw new Error('no settings') }",
  'cooks.yaml': COOK,
  'config.yaml': 'idPrefix: Api'
})
const exported = (file, format, ...flags) => run('export', path(file), '--format', format, ...flags)

async function idsOf(file, ...flags) {
  const { output } = await exported(file, 'json-schema', ...flags)
  return Object.keys(JSON.parse(output).definitions)
}

for (const file of [...Object.keys(PLUGINS), 'builder.cjs']) {
  await t.test(`${file} gives its schemas`, async (t) => t.equal((await idsOf(file))[0], 'User'))
}

await t.test("a plugin gets its module's options", async (t) => t.equal((await idsOf('options.mjs'))[0], 'Cook'))
await t.test("a function's own error is shown", (t) => t.rejects(idsOf('failing.cjs'), /no settings/))

await t.test('a data model follows a YAML config', async (t) => {
  const [first] = await idsOf('cooks.yaml', '--config', path('config.yaml'))
  t.equal(first, 'ApiCook')
})

function withConfig(text) {
  write('config.json', text)
  return exported('cooks.yaml', 'json-schema', '--config', path('config.json'))
}
const withKeywords = (name) => withConfig(JSON.stringify({ properties: { name } }))

await t.test('a JSON config that names a model twice is refused', (t) =>
  t.rejects(withConfig('{ "models": { "Cook": {},\r\n"\\u0043ook" : {} } }'), /is given twice, .* line 2/)
)

await t.test('braces and keys inside a text of a JSON config are text', async (t) => {
  const description = '} "title": 1, "title": { \\'
  const { output } = await withKeywords({ title: 'title', description })
  t.equal(JSON.parse(output).definitions.Cook.properties.name.description, description)
})

for (const keywords of [{ minLength: '2' }, { pattern: '(' }, { type: 'text' }, { mine: true, maxLength: -1 }]) {
  await t.test(`${JSON.stringify(keywords)} is refused`, (t) =>
    t.rejects(withKeywords(keywords), /Model Cook, attribute "name": its schema does not compile/)
  )
}

for (const keywords of [{ transform: ['trim'] }, { format: 'slug' }, { maxLength: { $data: '0/length' } }]) {
  await t.test(`${JSON.stringify(keywords)} is exported with one warning`, async (t) => {
    const { status, reports } = await withKeywords(keywords)
    t.equal(status, 0)
    t.match(reports.join('\n'), /^warning: Model Cook, attribute "name": .* an Ajv of your own: .*$/)
  })
}

await t.test("a reference to the application's shared schema is exported", async (t) => {
  const { reports } = await withKeywords({ allOf: [{ $ref: 'Name#' }] })
  t.strictSame(reports, [])
})

await t.test('a data model gives types', async (t) => {
  t.match((await exported('cooks.yaml', 'types')).output, /export type CookCreate/)
})

for (const target of ['openapi-3.0', 'openapi-3.1']) {
  await t.test(`a data model gives a whole ${target} document`, async (t) => {
    const { output } = await exported('cooks.yaml', 'openapi', '--target', target)
    const document = JSON.parse(output)
    t.ok(document.paths['/api/cooks/{id}'])
    t.equal(await faultsOf(document), null)
  })
}

await t.test('--out api.yaml', async (t) => {
  const toYaml = (...flags) => exported('cooks.yaml', 'json-schema', '--out', path('api.yaml'), ...flags)
  const { output: json } = await exported('cooks.yaml', 'json-schema')
  await t.test('passes --check while it holds current JSON', async (t) => {
    write('api.yaml', json)
    t.equal((await toYaml('--check')).status, 0)
  })
  await t.test('is YAML that an old reader gets right', async (t) => {
    await toYaml()
    t.match(read('api.yaml'), /^definitions:$/m)
    t.strictSame(parse(read('api.yaml'), { version: '1.1' }), JSON.parse(json))
  })
  await t.test('passes --check', async (t) => t.equal((await toYaml('--check')).status, 0))
  await t.test('has its stale parts named', async (t) => {
    write('cooks.yaml', COOK.replace('name:', 'age: integer, name:'))
    const { reports } = await toYaml('--check')
    t.match(reports[0], /definitions.Cook.properties.age added/)
  })
})

for (const input of ['cooks.yaml', 'config.yaml']) {
  await t.test(`--out does not replace ${input}`, async (t) => {
    const outcome = exported('cooks.yaml', 'openapi', '--config', path('config.yaml'), '--out', path(input))
    await t.rejects(outcome, /--out names a file that is read/)
  })
}

await t.test('with no optional package installed', async (t) => {
  const cwd = mkdtempSync(join(tmpdir(), 'bare-'))
  t.teardown(() => rmSync(cwd, { recursive: true }))
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  const installed = join(cwd, 'node_modules', manifest.name)
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(installed, name), { recursive: true })
  mkdirSync(join(cwd, 'node_modules/@fastify'))
  for (const name of [...Object.keys(manifest.dependencies), 'fastify', 'sequelize']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name), 'junction')
  }
  const bin = join(installed, 'dist/cli/bin.js')
  const command = (t, args, from = cwd) => started(t, [bin, ...args], { cwd: from, env: { NODE_PATH: '' } }).ended

  await t.test('serve names what is missing, with the tested versions', async (t) => {
    const { status, stderr } = await command(t, ['serve', 'a.yaml', '--database', 'mariadb://127.0.0.1/x'])
    t.equal(status, 2)
    t.match(stderr, /Run: npm install @fastify\/swagger@9 .* yaml@2 .* mariadb@3\.4\n$/)
  })
  await t.test('serve names @fastify/cors only for --cors', async (t) => {
    t.notMatch((await command(t, ['serve', 'a.js'])).stderr, 'cors')
    t.match((await command(t, ['serve', 'a.js', '--cors', '*'])).stderr, /Run: npm install .* @fastify\/cors@11\n$/)
  })
  await t.test('outside a project, the hint names this package too', async (t) => {
    const { stderr } = await command(t, ['serve', 'a.yaml'], tmpdir())
    t.match(stderr, /Run: npm install fastify-sequelize-schemas fastify@5 .*pglite@\d+\.\d+\.\d+ /)
  })
  await t.test('--out api.yaml gets JSON and a warning', async (t) => {
    const out = join(cwd, 'api.yaml')
    writeFileSync(out, '')
    const { stderr } = await command(t, ['export', path('async.cjs'), '--format', 'json-schema', '--out', out])
    t.match(stderr, /^warning: .*npm install yaml@2/)
    t.ok(JSON.parse(readFileSync(out, 'utf8')).definitions.User)
  })
})
