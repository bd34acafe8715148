// Types from the models' classes, with no generated file. `--declaration` shows that what users export can be named.
import { readFileSync } from 'node:fs'
import t from 'tap'
import { packedProject } from '../support/packed-project.mjs'

const source = (name) => readFileSync(new URL(`classes/${name}`, import.meta.url))
const SHARED = ['routes.ts', 'options.ts']

const FLAVOURS = {
  'Sequelize 6': { models: 'sequelize-6.ts', without: /^@sequelize$/, files: SHARED },
  'sequelize-typescript': {
    models: 'sequelize-typescript.ts',
    without: /^@sequelize$/,
    files: [...SHARED, 'other-styles.ts']
  },
  'Sequelize 7': { models: 'sequelize-7.ts', without: /^sequelize/, files: SHARED }
}

for (const [name, { models, without, files }] of Object.entries(FLAVOURS)) {
  await t.test(`routes and options are typed on ${name} alone`, async (t) => {
    const { tsc } = packedProject(t, without, {
      'models.ts': source(models),
      ...Object.fromEntries([...files, 'same.ts'].map((file) => [file, source(file)]))
    })
    const flags = ['--experimentalDecorators', '--declaration', '--emitDeclarationOnly', '--outDir', 'out']
    t.hasStrict(tsc(...flags, ...files), { status: 0, stdout: '' })
  })
}
