// Each example runs as its own process, on the embedded PostgreSQL that it starts itself.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import t from 'tap'
import { faultsOf } from '../support/openapi.mjs'
import { project, ROOT } from '../support/project.mjs'

/** `stop` ends the example, and gives the lines that it has printed beside its address. */
async function start(t, ...args) {
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    env: { ...process.env, DATABASE_URL: '', PORT: '0', NODE_OPTIONS: '' },
    stdio: ['ignore', 'pipe', 'pipe']
  })
  const printed = []
  const closed = once(child, 'close')
  async function stop() {
    child.kill()
    await closed
    return printed
  }
  t.teardown(stop)
  const origin = await new Promise((resolve, reject) => {
    createInterface({ input: child.stderr }).on('line', (line) => printed.push(line))
    createInterface({ input: child.stdout }).on('line', (line) => {
      if (line.startsWith('Open ')) resolve(new URL(line.slice(5)).origin)
      else printed.push(line)
    })
    child.on('close', () => reject(new Error(`the example ended before it listened:\n${printed.join('\n')}`)))
  })
  return { origin, stop }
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
  const { origin } = await start(t, '--import', 'tsx', 'examples/bookings/server.ts')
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

const HELP_DESK_CLIENT = `
import createClient from 'openapi-fetch'
import type { paths } from './api.js'

const client = createClient<paths>({ baseUrl: process.argv[2], headers: { 'x-user': 'bob' } })
const created = await client.POST('/api/tickets', { body: { subject: 'Charged twice', tags: [2] } })
const params = { path: { id: created.data!.id } }
const ticket = (await client.GET('/api/tickets/{id}', { params })).data!
const id: number = ticket.id
// @ts-expect-error: the id is a number, and not \`any\`
const text: string = ticket.id
const listed: number[] = (await client.GET('/api/tickets')).data!.data.map((ticket) => ticket.id)
const tags: string[] = created.data!.tags!.map((tag) => tag.name)
const status: 'open' | 'closed' = (await client.POST('/api/tickets/{id}/close', { params })).data!.status
// @ts-expect-error: a ticket needs a subject
const empty = await client.POST('/api/tickets', { body: {} })
console.log(JSON.stringify({ id, listed, tags, status, mistake: empty.error!.validation![0].keyword }))
`

await t.test('the help desk example', async (t) => {
  const { origin, stop } = await start(t, 'examples/rest/server.mjs')
  const as = (user) => async (method, path, body) => {
    const headers = { 'x-user': user, ...(body && { 'content-type': 'application/json' }) }
    const reply = await fetch(`${origin}/api${path}`, { method, headers, body: JSON.stringify(body) })
    return { status: reply.status, body: await reply.json() }
  }
  const [ada, bob, grace] = ['ada', 'bob', 'grace'].map(as)
  const namesOf = (rows) => rows.map(({ name }) => name)

  await t.test('a stranger gets 401', async (t) => {
    t.equal((await as('eve')('GET', '/tickets')).status, 401)
  })

  const form = { subject: 'No Wi-Fi', tags: [1, 3], authorId: 2, priority: 'urgent' }
  const { body: ticket } = await ada('POST', '/tickets', form)
  const path = `/tickets/${ticket.id}`

  await t.test('a ticket is saved with its tags', async (t) => {
    t.strictSame(namesOf(ticket.tags), ['hardware', 'network'])
  })

  await t.test('a customer chooses neither the author nor the priority', async (t) => {
    t.hasStrict(ticket, { authorId: 1, priority: 'normal' })
  })

  await t.test('a ticket is found by its tag', async (t) => {
    const { data } = (await ada('GET', '/tickets?tags.name=network&embed=tags,author')).body
    t.strictSame(
      data.map(({ subject, author }) => [subject, author.name]),
      [['No Wi-Fi', 'ada']]
    )
  })

  await t.test('an agent changes the priority and the tags, and does not become the author', async (t) => {
    const { body } = await grace('PATCH', path, { priority: 'urgent', tags: [3] })
    t.strictSame([body.priority, namesOf(body.tags), body.authorId], ['urgent', ['network'], 1])
  })

  await t.test("the customer reads an agent's comment", async (t) => {
    await grace('POST', `${path}/comments`, { text: 'On my way' })
    const { data } = (await ada('GET', `${path}/comments?embed=author`)).body
    t.hasStrict(data, [{ text: 'On my way', author: { name: 'grace' } }])
  })

  await t.test('another customer cannot read the ticket, comment on it or close it', async (t) => {
    t.equal((await bob('GET', path)).status, 404)
    t.equal((await bob('POST', '/comments', { ticketId: ticket.id, text: 'Me too' })).status, 404)
    t.equal((await bob('POST', `${path}/close`)).status, 404)
  })

  await t.test('its author closes it', async (t) => {
    t.equal((await ada('POST', `${path}/close`)).body.status, 'closed')
  })

  await t.test('the audit log says who did what', async (t) => {
    const { data } = (await grace('GET', `/audit-entries?ticketId=${ticket.id}&embed=user`)).body
    t.strictSame(
      data.map(({ user, action }) => `${user.name} ${action}`),
      [
        'ada created',
        'ada added tag 1',
        'ada added tag 3',
        'grace changed priority',
        'grace removed tag 1',
        'ada changed status'
      ]
    )
  })

  await t.test('a customer cannot read the audit log or add a tag', async (t) => {
    t.equal((await ada('GET', '/audit-entries')).status, 403)
    t.equal((await ada('POST', '/tags', { name: 'mine' })).status, 403)
  })

  const document = await (await fetch(`${origin}/documentation/json`)).json()

  await t.test('the document is valid', async (t) => {
    t.equal(await faultsOf(document), null)
  })

  const { node, tsc } = project(t, {
    'package.json': '{ "type": "module" }',
    'openapi.json': JSON.stringify(document),
    'client.ts': HELP_DESK_CLIENT
  })

  await t.test('a generated client compiles, with a number as the id of a ticket', async (t) => {
    const generator = join(ROOT, 'node_modules/openapi-typescript/bin/cli.js')
    t.equal(node(generator, 'openapi.json', '-o', 'api.d.ts', '--default-non-nullable=false').status, 0)
    t.hasStrict(tsc('client.ts'), { status: 0, stdout: '' })
  })

  await t.test('the client gets the answers that its types promise', async (t) => {
    const seen = JSON.parse(node('client.js', origin).stdout)
    t.strictSame(seen, { id: 3, listed: [3], tags: ['billing'], status: 'closed', mistake: 'required' })
  })

  await t.test('nothing was warned of', async (t) => {
    t.strictSame(await stop(), [])
  })
})
