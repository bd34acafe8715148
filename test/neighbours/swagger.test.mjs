import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import t from 'tap'
import { parse } from 'yaml'

const APPLICATION = `
import swagger from '@fastify/swagger'
import { appWith, blog, offline, ref } from './test/support/app.mjs'

const app = await appWith(blog(offline('sqlite')).sequelize)
await app.register(swagger, { openapi: {}, decorator: 'docs' })
app.post('/', { schema: { body: ref('User'), response: { 200: ref('User') } } }, () => {})
await app.ready()
// The oldest @fastify/swagger has no such option.
const name = app.hasDecorator('docs') ? 'docs' : 'swagger'
console.log(JSON.stringify({ yaml: app[name]({ yaml: true }), document: app[name]() }))
`

/** Runs the bundle where it finds no node_modules. */
async function runBundled(t, options) {
  const directory = mkdtempSync(join(tmpdir(), 'bundle-'))
  t.teardown(() => rmSync(directory, { recursive: true }))
  const outfile = join(directory, 'app.mjs')
  await build({
    stdin: { contents: APPLICATION, resolveDir: fileURLToPath(new URL('../..', import.meta.url)) },
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
    logLevel: 'error',
    ...options
  })
  return JSON.parse(execFileSync(process.execPath, [outfile], { env: {}, encoding: 'utf8' }))
}

await t.test('a minified bundle gives the finished document as YAML', async (t) => {
  const { yaml, document } = await runBundled(t)
  t.match(yaml, /^openapi: 3/)
  t.strictSame(parse(yaml), document)
  t.ok(document.components.schemas.UserCreate, 'the document is finished, under any decorator')
})

await t.test('where only @fastify/swagger sees the package yaml, the text is JSON, which is YAML too', async (t) => {
  const hideYaml = ({ importer }) => (importer.includes('@fastify') ? undefined : { external: true })
  const plugins = [{ name: 'hide-yaml', setup: ({ onResolve }) => onResolve({ filter: /^yaml$/ }, hideYaml) }]
  const { yaml, document } = await runBundled(t, { plugins })
  t.strictSame(JSON.parse(yaml), document)
})
