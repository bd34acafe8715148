// A bundler renames classes and rewrites functions. The response tests must pass all the same.
import { spawnSync } from 'node:child_process'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import t from 'tap'

const FILES = [
  'test/compose/responses.test.mjs',
  'test/fastify/exits.test.mjs',
  'test/serialize/rows.test.mjs',
  'test/serialize/secrets.test.mjs'
]

// Inside the project, so that the bundles find tap and the database driver.
const directory = t.testdir()

const { metafile } = await build({
  absWorkingDir: fileURLToPath(new URL('../..', import.meta.url)),
  entryPoints: FILES,
  entryNames: '[name]',
  outdir: directory,
  outExtension: { '.js': '.mjs' },
  bundle: true,
  minify: true,
  platform: 'node',
  format: 'esm',
  external: ['tap'],
  // Bundled CommonJS still requires Node's own modules.
  banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
  metafile: true,
  logLevel: 'error'
})

await t.test('the bundles hold the package, Sequelize and Fastify', async (t) => {
  const inputs = Object.keys(metafile.inputs)
  for (const file of ['dist/serialize/writers.js', 'sequelize/lib/model.js', 'fastify/lib/reply.js']) {
    const isInside = inputs.some((input) => input.endsWith(file))
    t.ok(isInside, file)
  }
})

for (const file of FILES) {
  await t.test(`${file} passes in a minified bundle`, async (t) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, [join(directory, basename(file))], {
      encoding: 'utf8',
      env: { ...process.env, PROPERTY_RUNS: '0.2' },
      // The report of a failure quotes its line, which is most of the bundle.
      maxBuffer: Infinity
    })
    const failures = stdout.match(/^ *not ok .*/gm) ?? []
    t.strictSame({ status, failures }, { status: 0, failures: [] }, 'nothing fails', { stderr: stderr.slice(-2000) })
    t.match(stdout, /^1\.\.[1-9]/m, 'its tests ran')
  })
}
