// The README and the tutorial, followed as a reader would: their files are run, and their curl commands are sent.
import { spawn } from 'node:child_process'
import { createInterface } from 'node:readline'
import { PGlite } from '@electric-sql/pglite'
import { PGLiteSocketServer } from '@electric-sql/pglite-socket'
import t from 'tap'
import { buildApp } from '../../examples/learn/app.mjs'
import { project } from '../support/project.mjs'
import { filesIn, read } from './pages.mjs'

/** A command, and below it a comment with the status and the answer. */
const EXCHANGE = /^curl '?localhost:3000([^\s']+)'?(?: -X (\w+))?(?: --json '(.*)')?\n# (\d+) (.*)$/gm

/** Runs the page's files, unchanged but for the port, and gives the address that they print. */
async function start(t, page, main, env = {}) {
  const files = filesIn(page.replace('port: 3000', 'port: 0'))
  const { path } = project(t, { 'package.json': '{ "type": "module" }', ...files })
  const server = spawn(process.execPath, [path(main)], { env, stdio: ['ignore', 'pipe', 'inherit'] })
  t.teardown(() => server.kill('SIGKILL'))
  for await (const line of createInterface(server.stdout)) {
    const origin = /http:\/\/[^/\s]+/.exec(line)?.[0]
    if (origin) return origin
  }
  throw new Error(`${main} ended without listening`)
}

/** Stands for the reader's own database, and gives its URL. */
async function emptyDatabase(t) {
  const db = await PGlite.create()
  const server = new PGLiteSocketServer({ db, port: 0 })
  await server.start()
  t.teardown(async () => {
    await server.stop()
    await db.close()
  })
  return `postgres://postgres@${server.getServerConn()}/postgres`
}

async function checkCommands(t, page, origin) {
  const exchanges = [...page.matchAll(EXCHANGE)]
  t.equal(exchanges.length, page.match(/^curl /gm).length, 'every command shows its answer')
  for (const [, path, given, body, status, answer] of exchanges) {
    const method = given ?? (body ? 'POST' : 'GET')
    const headers = body ? { 'content-type': 'application/json' } : {}
    const response = await fetch(origin + path, { method, headers, body })
    const shown = response.ok ? await response.text() : (await response.json()).message
    t.strictSame([response.status, shown], [Number(status), answer], `${method} ${path} answers ${status}`)
  }
}

function checkInstall(t, page) {
  const installed = /^npm install (.*)/m.exec(page)[1].split(' ')
  const imported = [...page.matchAll(/^import .* from '((?:@[\w-]+\/)?[\w-]+)/gm)].map(([, name]) => name)
  const missing = imported.filter((name) => !installed.includes(name))
  t.strictSame(missing, [], 'every package that is imported is installed')
}

await t.test("the README's server answers as the README says", async (t) => {
  const page = read('README.md')
  checkInstall(t, page)
  const env = { DATABASE_URL: await emptyDatabase(t) }
  await checkCommands(t, page, await start(t, page, 'server.mjs', env))
})

await t.test("the tutorial's server answers as the tutorial says", async (t) => {
  const page = read('docs/tutorial.md')
  checkInstall(t, page)
  const origin = await start(t, page, 'server.js')
  await checkCommands(t, page, origin)

  await t.test('a change to a missing author is a 404', async (t) => {
    const request = { method: 'PATCH', headers: { 'content-type': 'application/json' }, body: '{}' }
    t.equal((await fetch(`${origin}/authors/2`, request)).status, 404)
  })

  await t.test('it is documented', async (t) => {
    const { paths } = await (await fetch(`${origin}/documentation/json`)).json()
    t.hasProps(paths, ['/authors', '/authors/{id}', '/books', '/books/{id}'])
    t.match(await (await fetch(`${origin}/documentation`)).text(), 'swagger-ui')
  })
})

await t.test("a change to a missing row is a 404 in learn's example", async (t) => {
  const app = await buildApp()
  t.equal((await app.inject({ method: 'PATCH', url: '/users/9', payload: {} })).statusCode, 404)
})
