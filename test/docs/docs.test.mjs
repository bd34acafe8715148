import { existsSync, readdirSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import t from 'tap'
import { CATALOG_OPTIONS, ATTRIBUTE_OPTIONS } from '../../dist/model/model-options.js'
import { project, ROOT } from '../support/project.mjs'
import { blocksIn, read } from './pages.mjs'

const blocksOf = (path, language) => blocksIn(read(path), language)
const pages = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)

const CONTENTS = 'docs/README.md'

/** These have tests of their own, which also check the answers. */
const RUN_ELSEWHERE = ['docs/tutorial.md', 'docs/recipes.md']

/** What the pages take for granted. */
const GIVEN = `
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import sequelizeSchemas from 'fastify-sequelize-schemas'
import { DataTypes, Sequelize } from 'sequelize'

const sequelize = new Sequelize({ dialect: 'postgres' })
const User = sequelize.define('User', {
  name: DataTypes.STRING,
  email: { type: DataTypes.STRING, allowNull: false, validate: { isEmail: true } },
  password: { type: DataTypes.STRING, jsonSchema: { writeOnly: true } }
})
sequelize.define('Note', { text: DataTypes.TEXT }).belongsTo(User, { as: 'owner' })
const app = Fastify()
`

await t.test("the pages' code runs", async (t) => {
  const { command, node, tsc, write } = project(t, { 'models.ts': read('test/types/models.ts') })
  for (const page of pages.filter((page) => !RUN_ELSEWHERE.includes(page))) {
    for (const [index, code] of blocksOf(page, 'js').entries()) {
      await t.test(`JavaScript block ${index + 1} of ${page} runs`, async (t) => {
        write('block.mjs', `${GIVEN}${code}\nawait app.ready()`)
        t.hasStrict(node('block.mjs'), { status: 0, stderr: '' })
      })
    }
    for (const [index, code] of blocksOf(page, 'ts').entries()) {
      await t.test(`TypeScript block ${index + 1} of ${page} compiles`, async (t) => {
        write('block.ts', code)
        command('export', 'models.ts', '--format', 'types', '--out', 'schemas.ts')
        t.hasStrict(tsc('--noEmit', 'block.ts'), { status: 0, stdout: '' })
      })
    }
  }
})

const missingFrom = (page, names) => names.filter((name) => !read(page).includes(`\`${name}\``))

await t.test('every error code is documented', async (t) => {
  const source = readdirSync(join(ROOT, 'src'), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => read(`src/${name}`))
    .join()
  t.strictSame(missingFrom('docs/errors.md', source.match(/FST_[A-Z_]+/g)), [])
})

await t.test('every option is documented', async (t) => {
  t.strictSame(missingFrom('docs/options.md', Object.keys({ ...CATALOG_OPTIONS, ...ATTRIBUTE_OPTIONS })), [])
})

await t.test('the contents link to every page', async (t) => {
  const isListed = (page) => read(CONTENTS).includes(`(${basename(page)})`)
  t.strictSame(
    pages.filter((page) => page !== CONTENTS && !isListed(page)),
    []
  )
})

await t.test('every link leads to a file', async (t) => {
  t.strictSame(
    ['README.md', ...pages]
      .flatMap((page) =>
        [...read(page).matchAll(/\]\((?!https:)([^)#]+)/g)].map(([, link]) => join(ROOT, dirname(page), link))
      )
      .filter((path) => !existsSync(path)),
    []
  )
})
