// Clients are generated from the routes' document, compiled under `strict`, and run against a listening server.
import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import t from 'tap'
import { project, ROOT } from '../support/project.mjs'
import { shop } from '../support/shop.mjs'

/** By the name of the program in clients/: the command that generates what it imports. */
const GENERATORS = {
  'openapi-fetch': [
    'openapi-typescript/bin/cli.js',
    'openapi.json',
    '-o',
    'paths.d.ts',
    '--default-non-nullable=false'
  ],
  'hey-api': ['@hey-api/openapi-ts/bin/run.js', '-i', './openapi.json', '-o', 'hey-api']
}

const EXPECTED = {
  create: [1, '/orders/1'],
  nestedCreate: [5],
  batch: [3, 4],
  createBelow: 1,
  equalities: ['four'],
  operators: ['two', 'four'],
  listFilter: ['one', 'three'],
  relationFilter: ['one'],
  fields: [{ title: 'one' }],
  embeds: ['Ann', 7],
  nextPage: ['three', 'four'],
  previousPage: ['one', 'two'],
  read: ['one', 1],
  patch: 5,
  stalePatch: 412,
  replace: ['first', null],
  link: [['a', null]],
  linkWithBody: [
    ['a', null],
    ['b', 9]
  ],
  setLinks: [
    ['b', 9],
    ['c', null]
  ],
  unlink: [['c', null]],
  delete: ['first'],
  restore: 'first',
  updateMany: 2,
  deleteMany: 2
}

const TSCONFIG = { compilerOptions: { module: 'nodenext', moduleResolution: 'nodenext' } }

for (const [name, [generator, ...flags]] of Object.entries(GENERATORS)) {
  await t.test(`a client for ${name}`, async (t) => {
    const app = await shop(t, '3.1.0')
    const origin = await app.listen({ host: '127.0.0.1', port: 0 })
    const { node, tsc, path } = project(t, {
      'package.json': '{ "type": "module" }',
      // From this, @hey-api/openapi-ts knows to end its imports with `.js`.
      'tsconfig.json': JSON.stringify(TSCONFIG),
      'openapi.json': JSON.stringify(app.swagger()),
      'program.ts': readFileSync(new URL(`clients/${name}.ts`, import.meta.url))
    })

    await t.test('is generated', async (t) => {
      t.hasStrict(node(join(ROOT, 'node_modules', generator), ...flags), { status: 0 })
    })

    await t.test('compiles', async (t) => {
      t.hasStrict(tsc('program.ts'), { status: 0, stdout: '' })
    })

    // The server is in this process, so it must not wait for the program.
    const env = { ...process.env, NODE_OPTIONS: '' }
    const { stdout } = await promisify(execFile)(process.execPath, [path('program.js'), origin], { env })
    const seen = JSON.parse(stdout)
    for (const [operation, expected] of Object.entries(EXPECTED)) {
      await t.test(`runs ${operation}`, async (t) => {
        t.strictSame(seen[operation], expected)
      })
    }
  })
}
