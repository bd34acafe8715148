// Each example runs as its own process, on the embedded PostgreSQL that it starts itself.
import { spawn } from 'node:child_process'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import t from 'tap'
import { faultsOf } from '../support/openapi.mjs'
import { project, ROOT } from '../support/project.mjs'

async function start(t, ...args) {
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    env: { ...process.env, DATABASE_URL: '', PORT: '0', NODE_OPTIONS: '' },
    stdio: ['ignore', 'pipe', 'inherit']
  })
  t.teardown(() => {
    child.kill()
  })
  for await (const line of createInterface({ input: child.stdout })) {
    if (line.startsWith('Open ')) return new URL(line.slice(5)).origin
  }
  throw new Error('the example ended before it listened')
}

const CLIENT = `
import createClient from 'openapi-fetch'
import type { paths } from './api.js'

const client = createClient<paths>({ baseUrl: process.argv[2] })
const user = await client.POST('/users', {
  body: { name: 'Kim', email: 'kim@example.com', password: 'a long passphrase' }
})
const booking = { roomId: 1, userId: user.data!.id, guests: 2, status: 'pending' as const }
const made = await client.POST('/bookings', { body: { ...booking, stay: ['2031-01-01', '2031-01-03'] } })
const reversed = await client.POST('/bookings', { body: { ...booking, stay: ['2031-01-03', '2031-01-01'] } })
const read = await client.GET('/bookings/{id}', { params: { path: { id: made.data!.id } } })
const price: string | undefined = read.data!.room?.price
// @ts-expect-error: responses have no password
const password = user.data!.password
const seen = { price, stay: read.data!.stay, user: read.data!.user }
console.log(JSON.stringify({ password, ...seen, reversed: reversed.response.status }))
`

await t.test('the bookings example, through a client generated from its document', async (t) => {
  const origin = await start(t, '--import', 'tsx', 'examples/bookings/server.ts')
  const document = await (await fetch(`${origin}/documentation/json`)).json()

  await t.test('the document is valid', async (t) => {
    t.equal(await faultsOf(document), null)
  })

  await t.test('Swagger UI is served', async (t) => {
    t.match(await (await fetch(`${origin}/documentation`)).text(), /swagger-ui/)
  })

  const { command, node, tsc } = project(t, {
    'package.json': '{ "type": "module" }',
    'openapi.json': JSON.stringify(document),
    'client.ts': CLIENT
  })

  await t.test('openapi-typescript reads the document', async (t) => {
    t.equal(node(join(ROOT, 'node_modules/openapi-typescript/bin/cli.js'), 'openapi.json', '-o', 'api.d.ts').status, 0)
  })

  await t.test('the client compiles', async (t) => {
    t.hasStrict(tsc('client.ts'), { status: 0, stdout: '' })
  })

  await t.test('the client gets the answers that its types promise', async (t) => {
    t.strictSame(JSON.parse(node('client.js', origin).stdout), {
      price: '120.00',
      stay: [
        { value: '2031-01-01', inclusive: true },
        { value: '2031-01-03', inclusive: false }
      ],
      user: { id: 2, name: 'Kim' },
      reversed: 400
    })
  })

  const file = (name) => join(ROOT, 'examples/bookings', name)

  await t.test('only staff can confirm a booking', async (t) => {
    async function statusAs(role) {
      const headers = { 'content-type': 'application/json', 'x-role': role }
      const reply = await fetch(`${origin}/bookings/1`, { method: 'PATCH', headers, body: '{"status":"confirmed"}' })
      return (await reply.json()).status
    }
    t.same([await statusAs('guest'), await statusAs('staff')], ['pending', 'confirmed'])
  })

  await t.test('export gives the document that is served', async (t) => {
    t.same(JSON.parse(command('export', file('app.ts'), '--format', 'openapi').stdout), document)
  })

  await t.test('the server compiles', async (t) => {
    t.hasStrict(tsc('--noEmit', file('server.ts')), { status: 0, stdout: '' })
  })
})

await t.test('the REST example', async (t) => {
  const origin = await start(t, 'examples/rest/server.mjs')
  const call = (method, path, body) =>
    fetch(`${origin}/api${path}`, {
      method,
      body: JSON.stringify(body),
      headers: body && { 'content-type': 'application/json' }
    })
  await call('POST', '/notes', [{ text: 'Buy milk' }, { text: 'Call back' }])
  await call('POST', '/labels', { name: 'home' })

  await t.test('a note is linked to a label', async (t) => {
    t.equal((await call('PUT', '/notes/1/labels/1')).status, 204)
  })

  await t.test('a search finds the note, with its label', async (t) => {
    t.match(await (await call('GET', '/notes?q=MILK&embed=labels&count=true')).json(), {
      data: [{ text: 'Buy milk', labels: [{ name: 'home' }] }],
      total: 1
    })
  })

  await t.test('a note is created with its items', async (t) => {
    const created = await call('POST', '/notes', { text: 'Shop', items: [{ text: 'Milk' }] })
    t.match(await created.json(), { id: 3, items: [{ text: 'Milk', done: false, noteId: 3 }] })
  })

  await t.test('a filter through the items finds only that note', async (t) => {
    const { data } = await (await call('GET', '/notes?items.done=false&fields=text')).json()
    t.strictSame(data, [{ text: 'Shop' }])
  })
})
