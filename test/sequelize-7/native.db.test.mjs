// Sequelize 7 as its own users write it, in a project that has no Sequelize 6.
import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import t from 'tap'
import { run, started } from '../support/command.mjs'
import { database, dialect } from '../support/database.mjs'
import { ROOT } from '../support/project.mjs'

const OWN = 'node_modules/fastify-sequelize-schemas'
const BIN = `${OWN}/dist/cli/bin.js`

/** Outside the repository, and with a copy of the package, as either would find the repository's Sequelize 6. */
function projectWithoutSix(t) {
  const cwd = mkdtempSync(join(tmpdir(), 'sequelize-7-'))
  t.teardown(() => rmSync(cwd, { recursive: true }))
  mkdirSync(join(cwd, OWN), { recursive: true })
  for (const name of ['dist', 'templates', 'package.json']) {
    cpSync(join(ROOT, name), join(cwd, OWN, name), { recursive: true })
  }
  const others = readdirSync(join(ROOT, 'node_modules')).filter((name) => !/^(\.|(fastify-)?sequelize)/.test(name))
  for (const name of others) symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name), 'junction')
  cpSync(new URL('native', import.meta.url), cwd, { recursive: true })
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }')
  return cwd
}

await t.test(
  'with decorators and no Sequelize 6',
  { skip: dialect !== 'postgres' && 'needs PostgreSQL' },
  async (t) => {
    // This drops the tables of earlier tests.
    await (await database(t)).close()
    const cwd = projectWithoutSix(t)
    const env = { NODE_OPTIONS: '', NODE_PATH: '', NODE_NO_WARNINGS: '' }
    function node(args, more) {
      const options = { cwd, encoding: 'utf8', timeout: 200_000, env: { ...process.env, ...env, ...more } }
      const { status, stdout, stderr } = spawnSync(process.execPath, args, options)
      return { status, stdout, stderr }
    }

    await t.test('the package cannot find Sequelize 6', async (t) => {
      t.match(node(['-e', `require.resolve('sequelize', { paths: ['${OWN}'] })`]).stderr, /Cannot find module/)
    })

    await t.test('the application compiles under strict', async (t) => {
      const flags = '--strict --skipLibCheck --experimentalDecorators --target es2022 --module node16 --types node'
      const compiled = node(['node_modules/typescript/bin/tsc', ...flags.split(' '), 'app.ts'], {
        NODE_V8_COVERAGE: ''
      })
      t.hasStrict(compiled, { status: 0, stdout: '' })
    })

    const user = { id: 1, email: 'a@example.com' }
    const post = { id: 1, title: 'first', day: '0100-01-01', authorId: 1 }

    for (const [name, more] of Object.entries({ 'with CLS': {}, 'without CLS': { WITHOUT_CLS: '1' } })) {
      await t.test(name, async (t) => {
        const { status, stdout, stderr } = node(['app.js'], more)
        t.strictSame({ status, stderr }, { status: 0, stderr: '' }, 'it runs, with no deprecation warning')
        const results = JSON.parse(stdout)
        t.strictSame(results.created, [200, user], 'a response hides what a decorator marks')
        t.match(results.refused, [400, { message: /email/ }], 'a validator refuses a body')
        t.equal(results.taken[0], 409, 'a taken value is a conflict')
        t.strictSame(results.hooked, [201, { ...post, day: null }], 'a hook changes a row')
        t.equal(results.undone[0], 500, 'a hook fails a write')
        t.strictSame(results.tags[1].data, [{ id: 1, label: 'first' }], "a hook's queries end as its write does")
        t.match(results.earlyDay, [400, { message: /day must lie in the years 100 to/ }], 'no year is stored as 19xx')
        t.strictSame(results.changed, [200, post], 'a change')
        t.equal(results.linked[0], 204, 'a link')
        t.hasStrict(results.embedded, [200, { total: 1, data: [{ ...post, tags: [{ label: 'first' }] }] }], 'a list')
        t.strictSame(results.embedded[1].data[0].author, user, 'an inverse association is embedded')
        t.equal(results.deleted[0], 204, 'a delete')
        t.strictSame(results.serialized, [{ ...user, posts: [post] }], 'serialize')
        t.strictSame(Object.keys(results.model.properties).toSorted(), ['email', 'id'], 'modelSchema')
        t.hasStrict(results.attribute, { type: ['string', 'null'] }, 'attributeSchema')
        t.match(JSON.stringify(results.database), /"Post".*"title"/, 'databaseSchema')
        if (name === 'with CLS') t.equal(results.keptOfOuter, 0, 'a write is undone with the transaction around it')
      })
    }

    await t.test('export describes the models', async (t) => {
      const { status, stdout, stderr } = node([BIN, 'export', 'models.js', '--format', 'openapi'])
      t.strictSame({ status, stderr }, { status: 0, stderr: '' })
      t.match(stdout, /"User".*"email"/s)
    })

    await t.test('serve answers from their tables', async (t) => {
      const { child, origin, ended } = started(t, [BIN, 'serve', 'models.js', '--port', '0'], { cwd, env })
      const address = await origin
      if (address === undefined) return t.fail((await ended).stderr)
      const get = async (path) => (await fetch(address + path)).json()
      t.strictSame((await get('/api/users')).data, [user])
      t.equal((await get('/documentation/json')).info.title, new URL(process.env.DATABASE_URL).pathname.slice(1))
      child.kill('SIGTERM')
      t.notMatch((await ended).stderr, /Warning/)
    })

    const file = join(cwd, 'library.yaml')

    for (const name of ['library.yaml', 'fleet.yaml']) {
      await t.test(`export gives ${name} the document that it has on Sequelize 6`, async (t) => {
        const args = ['export', join(cwd, name), '--format', 'openapi']
        const { status, stdout, stderr } = node([BIN, ...args])
        t.strictSame({ status, stderr }, { status: 0, stderr: '' })
        t.strictSame(JSON.parse(stdout), JSON.parse((await run(...args)).output))
      })
    }

    await t.test('generate writes the project that it does on Sequelize 6', async (t) => {
      t.hasStrict(node([BIN, 'generate', file, '--out', 'api']), { status: 0, stderr: '' })
      const again = await run('generate', file, '--out', join(cwd, 'api'))
      t.match(again.output, /^Nothing to add/)
      t.strictSame(again.reports, [])
    })

    await t.test('serve fills a data model', async (t) => {
      const { child, origin, ended } = started(t, [BIN, 'serve', file, '--port', '0'], { cwd, env })
      const address = await origin
      if (address === undefined) return t.fail((await ended).stderr)
      const book = await (await fetch(`${address}/api/books/1?embed=publisher,authors`)).json()
      t.equal(book.publisher.id, book.publisherId)
      t.not(book.authors.length, 0)
      child.kill('SIGTERM')
      t.hasStrict(await ended, { status: 0, stderr: '' })
    })

    await t.test('serve asks for Sequelize 6 for another database than PostgreSQL', async (t) => {
      const { status, stderr } = node([BIN, 'serve', file, '--database', 'mariadb://127.0.0.1:1/none'])
      t.equal(status, 2)
      t.match(stderr, /npm install sequelize@6\n/)
    })
  }
)
