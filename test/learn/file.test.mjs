import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'
import learn from 'fastify-sequelize-schemas/learn'
import t from 'tap'
import { appWith, blog, echo, objectOf, ref, send } from '../support/app.mjs'

const fileIn = (t) => join(t.testdir(), 'learnt.json')

async function opened(file, body) {
  const app = await appWith(blog().sequelize)
  await app.register(learn, { file })
  app.post('/', echo)
  if (body !== undefined) await send(app, 'POST', '/', body)
  return app
}

await t.test('runs are merged, and the file holds no value or key of a map', async (t) => {
  const file = fileIn(t)
  await (await opened(file, { size: 1, data: { 'private@example.com': 'private' } })).close()
  await (await opened(file, { size: 0.5 })).close()
  const { body } = (await opened(file)).learnedSchemas()['POST /']
  t.strictSame([body.properties.size.type, body.required], ['number', ['size']])
  t.notMatch(readFileSync(file, 'utf8'), /private/)
})

await t.test('it is saved without closing', async (t) => {
  const file = fileIn(t)
  await opened(file, { size: 1 })
  while (!existsSync(file)) await sleep(50)
  t.equal(JSON.parse(readFileSync(file, 'utf8')).version, 1)
})

await t.test('processes that write at once lose nothing', async (t) => {
  const file = fileIn(t)
  const code = `
    const { saveMemory } = require('./dist/learn/file.js')
    const [, file, name] = process.argv
    for (let i = 0; i < 20; i++) saveMemory(file, new Map([[name + i, new Map([['200', { types: ['null'] }]])]]))`
  const run = (name) => promisify(execFile)(process.execPath, ['-e', code, file, `GET /${name}`])
  await Promise.all(['a', 'b', 'c', 'd'].map(run))
  t.equal(Object.keys(JSON.parse(readFileSync(file, 'utf8')).routes).length, 80)
})

for (const [name, [text, message]] of Object.entries({
  'a file that is cut short': ['{ "version": 1, "rou', /not JSON/],
  "another program's file": ['[]', /needs "version"/],
  'a damaged entry': ['{ "version": 1, "routes": { "GET /": { "200": { "types": ["x"] } } } }', /"GET \/"/],
  'a newer file': ['{ "version": 2 }', /format version 2/]
})) {
  await t.test(`${name} is an error, and is not overwritten`, async (t) => {
    const file = fileIn(t)
    const running = await opened(file, { size: 1 })
    writeFileSync(file, text)
    await t.rejects(running.close(), { code: 'FST_SEQ_LEARN_FILE', message })
    await t.rejects(opened(file), { code: 'FST_SEQ_LEARN_FILE', message })
    t.equal(readFileSync(file, 'utf8'), text)
  })
}

await t.test('a folder in place of the file is an error', async (t) => {
  await t.rejects(opened(t.testdir()), { message: /cannot be read/ })
})

await t.test('a lock that is left behind is named', async (t) => {
  const file = fileIn(t)
  mkdirSync(`${file}.lock`)
  await t.rejects((await opened(file, { size: 1 })).close(), { message: /delete .*learnt\.json\.lock/ })
})

await t.test('an empty answer is saved', async (t) => {
  const file = fileIn(t)
  const app = await opened(file)
  app.get('/', { schema: { params: {}, querystring: {} } }, (request, reply) => reply.code(204).send())
  await send(app, 'GET', '/')
  await app.close()
  t.equal((await opened(file)).learnedSchemas()['GET /'].response[204].type, 'null')
})

await t.test('a file that an earlier release wrote', async (t) => {
  const file = fileIn(t)
  const text = readFileSync(new URL('version-1.json', import.meta.url), 'utf8')
  writeFileSync(file, text)

  await t.test('opens whole', async (t) => {
    const report = {
      at: { type: 'string', format: 'date-time' },
      data: { type: 'object', additionalProperties: { type: 'boolean' } },
      next: {},
      rates: { type: 'array', items: { type: 'number' } }
    }
    t.strictSame((await opened(file)).learnedSchemas(), {
      'PATCH /users/:id': { params: ref('UserParams'), body: ref('UserUpdate'), response: { 200: ref('User') } },
      'GET /report': {
        querystring: objectOf({ q: { type: 'string' } }, { required: ['q'] }),
        response: { 200: objectOf(report, { required: Object.keys(report) }) }
      }
    })
  })

  await t.test('keeps its entries when a run is merged in', async (t) => {
    await (await opened(file, { size: 1 })).close()
    const { 'POST /': added, ...kept } = JSON.parse(readFileSync(file, 'utf8')).routes
    t.ok(added)
    t.strictSame(kept, JSON.parse(text).routes)
  })
})
