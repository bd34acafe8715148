import { once } from 'node:events'
import { get } from 'node:http'
import { createServer } from 'node:net'
import t from 'tap'
import { BIN, run, started } from '../support/command.mjs'
import { project } from '../support/project.mjs'

const { path } = project(t, {
  'cooks.yaml': 'cook: { name: string, password: string }',
  'config.yaml': 'models: { Cook: { rename: { name: fullName } } }',
  'stuck.cjs': "module.exports = () => new Promise(() => { setInterval(() => {}, 1000); console.error('loading') })"
})
const serve = (t, file, ...flags) => started(t, [BIN, 'serve', path(file), '--port', '0', ...flags])

async function listening(t) {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  t.teardown(() => server.close())
  return server
}

await t.test('a data model on the embedded PostgreSQL', async (t) => {
  t.setTimeout(120_000)
  const server = serve(
    t,
    'cooks.yaml',
    '--rows',
    '3',
    '--config',
    path('config.yaml'),
    '--cors',
    'HTTP://localhost:5173/',
    '--cors',
    'http://localhost:8080'
  )
  const origin = await server.origin
  async function statusAs(host) {
    const [response] = await once(get(`${origin}/api/cooks/1`, { headers: { host } }), 'response')
    return response.resume().statusCode
  }

  await t.test('gives rows as the config shapes them, with no secret', async (t) => {
    const response = await fetch(`${origin}/api/cooks/3`)
    t.strictSame(Object.keys(await response.json()), ['id', 'fullName'])
  })
  await t.test('has a Swagger UI', async (t) => {
    const response = await fetch(`${origin}/documentation`)
    t.match(await response.text(), /swagger-ui/)
  })
  async function preflight(from) {
    const headers = { origin: from, 'access-control-request-method': 'PATCH' }
    return (await fetch(`${origin}/api/cooks/1`, { method: 'OPTIONS', headers })).headers
  }
  for (const from of ['http://localhost:5173', 'http://localhost:8080']) {
    await t.test(`lets ${from} change rows`, async (t) => {
      const headers = await preflight(from)
      t.equal(headers.get('access-control-allow-origin'), from)
      t.match(headers.get('access-control-allow-methods'), 'PUT, PATCH, DELETE')
    })
  }
  await t.test('allows no other origin', async (t) => {
    t.equal((await preflight('http://localhost:1')).get('access-control-allow-origin'), null)
  })
  await t.test('lets a page read the links of a list', async (t) => {
    const { headers } = await fetch(`${origin}/api/cooks`, { headers: { origin: 'http://localhost:5173' } })
    t.equal(headers.get('access-control-expose-headers'), 'ETag, Link, Location')
  })
  const statuses = { 'localhost:1': 200, '[::1]:1': 200, 'example.test': 403, 'notlocalhost:1': 403 }
  for (const [host, status] of Object.entries(statuses)) {
    await t.test(`answers ${status} to the name ${host}`, async (t) => t.equal(await statusAs(host), status))
  }
  await t.test('stops cleanly on a Ctrl-C that npx repeats', async (t) => {
    server.child.kill('SIGINT')
    await new Promise((resolve) => setTimeout(resolve, 5))
    server.child.kill('SIGINT')
    t.hasStrict(await server.ended, { status: 0, stderr: '' })
  })
})

await t.test('a taken port is named', async (t) => {
  const { port } = (await listening(t)).address()
  const { status, stderr } = await serve(t, 'cooks.yaml', '--port', String(port)).ended
  t.equal(status, 2)
  t.match(stderr, `port ${port} is taken`)
})

await t.test('a database that is away is named, without its password', async (t) => {
  const closed = await listening(t)
  const { port } = closed.address()
  await once(closed.close(), 'close')
  const outcome = await serve(t, 'cooks.yaml', '--database', `postgres://ada:secret@127.0.0.1:${port}/x`).ended
  const stderr = `fastify-sequelize-schemas: cannot reach the database: connect ECONNREFUSED 127.0.0.1:${port}\n`
  t.hasStrict(outcome, { status: 2, stderr })
})

await t.test('Ctrl-C does not wait for a module that never loads', async (t) => {
  const { child, ended } = serve(t, 'stuck.cjs')
  await once(child.stderr, 'data')
  child.kill('SIGINT')
  t.hasStrict(await ended, { status: 0, stdout: '' })
})

const REFUSALS = [
  [['serve', 'a.js', '--rows', '1'], /--rows goes with a data model only/],
  [['serve', 'a.yaml', '--database', 'oracle://x'], /--database must be a URL/],
  [['serve', 'a.yaml', '--host', ''], /--host must not be empty/],
  [['serve', 'a.yaml', '--port', '65536'], /--port must be a whole number from 0 to 65535/],
  [['serve', 'a.yaml', '--force'], /--force does not go with serve/],
  [['serve', 'a.yaml', '--cors', 'localhost:5173'], /--cors must be one origin/],
  [['serve', 'a.yaml', '--cors', 'http://localhost/app'], /--cors must be one origin/],
  [['generate', 'a.yaml', '--out', 'api', '--cors', 'http://*.localhost'], /--cors must be one origin/],
  [['generate', 'a.js', '--out', 'api'], /generate takes a data model/],
  [['generate', 'a.yaml'], /generate needs --out/]
]
for (const [args, message] of REFUSALS) {
  await t.test(`[${args.join(' ')}] is refused`, (t) => t.rejects(run(...args), message))
}
