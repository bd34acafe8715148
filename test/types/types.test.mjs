import { readFileSync } from 'node:fs'
import t from 'tap'
import { project } from '../support/project.mjs'

const source = (name) => readFileSync(new URL(name, import.meta.url))

for (const type of ['commonjs', 'module']) {
  await t.test(`typed routes compile in a package of type ${type}`, async (t) => {
    const { command, tsc } = project(t, {
      'package.json': JSON.stringify({ type }),
      'config.json': '{ "associations": true, "rename": { "fullName": "name" } }',
      'models.ts': source('models.ts'),
      'routes.ts': source('routes.ts')
    })

    await t.test('the command writes the types', async (t) => {
      t.hasStrict(
        command('export', 'models.ts', '--format', 'types', '--config', 'config.json', '--out', 'schemas.ts'),
        {
          status: 0,
          stderr: ''
        }
      )
    })

    await t.test('the routes compile against them', async (t) => {
      t.hasStrict(tsc('--noEmit', 'routes.ts'), { status: 0, stdout: '' })
    })
  })
}

await t.test('a body with nested rows and converted values fits Model.create', async (t) => {
  const { command, tsc } = project(t, {
    'package.json': '{ "type": "module" }',
    'config.json': '{ "models": { "Order": { "writableAssociations": ["lines"] } } }',
    'code-models.ts': source('code-models.ts'),
    'code-routes.ts': source('code-routes.ts')
  })
  command('export', 'code-models.ts', '--format', 'types', '--config', 'config.json', '--out', 'schemas.ts')
  t.hasStrict(tsc('--noEmit', 'code-routes.ts'), { status: 0, stdout: '' })
})
