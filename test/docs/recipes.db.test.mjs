// Each recipe is taken from the page, put into the page's module, and run in this process.
import { scryptSync } from 'node:crypto'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { database } from '../support/database.mjs'
import { project, ROOT } from '../support/project.mjs'
import { blocksIn, filesIn, read } from './pages.mjs'

const [introduction, ...sections] = read('docs/recipes.md').split(/^## /m)
const RECIPES = new Map(sections.map((section) => [section.split('\n')[0], section]))
const untested = new Set(RECIPES.keys())

/** The page's module with the recipe in it, on the tests' connection and a free port. */
function moduleOf(section, before) {
  const code = blocksIn(introduction, 'js')[0]
    .replace('new Sequelize(process.env.DATABASE_URL)', 'globalThis.recipeDatabase')
    .replace('port: 3000', 'port: 0')
    .replace('// The recipe goes here.', () => before + blocksIn(section, 'js')[0])
  return `${code}export { app }`
}

async function recipe(title, check, { before = '', otherFiles = {} } = {}) {
  untested.delete(title)
  await t.test(title, async (t) => {
    const section = RECIPES.get(title)
    const sequelize = await database(t)
    const folder = project(t, { 'server.mjs': moduleOf(section, before), ...filesIn(section), ...otherFiles })
    globalThis.recipeDatabase = sequelize
    const { app } = await import(pathToFileURL(folder.path('server.mjs')))
    t.teardown(() => app.close())
    async function ask(method, url, payload, headers) {
      const reply = await app.inject({ method, url, payload, headers })
      return { status: reply.statusCode, body: reply.json() }
    }
    await check(t, { app, ask, folder, section, sequelize })
  })
}

const namesIn = (row) => Object.keys(row).filter((name) => !['createdAt', 'updatedAt'].includes(name))

await recipe('Password and hash', async (t, { ask, sequelize }) => {
  const created = await ask('POST', '/users', { name: 'Ada', password: 'correct horse', hash: 'mine' })
  t.strictSame([created.status, namesIn(created.body)], [201, ['id', 'name']], 'neither secret is sent')
  const [salt, key] = (await sequelize.model('User').findOne()).hash.split(':')
  t.equal(key, scryptSync('correct horse', salt, 32).toString('hex'), "the password's hash is stored")
  t.hasStrict(await ask('POST', '/users', { name: 'Ada', password: 'short' }), { status: 400 }, 'a short one fails')
  t.hasStrict(await ask('POST', '/users', { name: 'Ada' }), { status: 400 }, 'a missing one fails')
})

async function checkSignIn(t, { ask }) {
  const ada = { name: 'Ada', password: 'correct horse' }
  await ask('POST', '/users', ada)
  const { token } = (await ask('POST', '/login', ada)).body
  const me = await ask('GET', '/me', undefined, { authorization: `Bearer ${token}` })
  t.strictSame([me.status, namesIn(me.body), me.body.name], [200, ['id', 'name'], 'Ada'], 'the token names its user')
  t.hasStrict(await ask('GET', '/me'), { status: 401 }, 'a stranger is refused')
  t.hasStrict(await ask('POST', '/login', { ...ada, password: 'wrong horse' }), { status: 401 }, 'a wrong password is')
  t.hasStrict(await ask('POST', '/login', { ...ada, name: 'Bob' }), { status: 401 }, 'an unknown name is')
}
process.env.JWT_SECRET = 'only for this test'
await recipe('Signing in', checkSignIn, { before: blocksIn(RECIPES.get('Password and hash'), 'js')[0] })

/** Stands for the reader's sign-in. */
const SIGN_IN = `
  app.addHook('onRequest', async (request) => { request.user = { id: 7, role: request.headers.role } })
`

async function checkRoles(t, { ask }) {
  const staff = { role: 'staff' }
  const ticket = { subject: 'Jam', priority: 1, note: 'Again' }
  t.hasStrict(await ask('POST', '/tickets', ticket, staff), { status: 201, body: ticket }, 'staff set and see all')
  const changed = await ask('PATCH', '/tickets/1', { subject: 'Fire', priority: 9, note: 'Mine' })
  t.strictSame(namesIn(changed.body), ['id', 'subject', 'priority'], 'a customer sees no note')
  const { body } = await ask('GET', '/tickets/1', undefined, staff)
  t.hasStrict(body, { ...ticket, subject: 'Fire' }, 'a customer changes only the subject')
}
await recipe('Fields by role', checkRoles, { before: SIGN_IN })

await recipe('An edit form', async (t, { ask }) => {
  await ask('POST', '/tags', [{ name: 'old' }, { name: 'new' }])
  await ask('POST', '/articles', { title: 'Draft', tags: [1] })
  const { body: form } = await ask('GET', '/articles/1?embed=tags')
  await ask('PATCH', '/articles/1', { ...form, title: 'Final', tags: [...form.tags, { id: 2 }] })
  const { body } = await ask('GET', '/articles/1?embed=tags')
  t.strictSame([body.title, body.tags.map(({ name }) => name)], ['Final', ['old', 'new']], 'row and links are saved')
  t.hasStrict(await ask('PATCH', '/articles/1', form), { status: 409 }, 'a stale form is a conflict')
})

async function checkAudit(t, { ask, sequelize }) {
  const Change = sequelize.model('Change')
  await ask('POST', '/invoices', { total: 1 })
  await ask('PATCH', '/invoices/1', { total: 2 })
  const entries = await Change.findAll({ attributes: ['invoiceId', 'userId', 'fields'], raw: true })
  t.same(entries, [{ invoiceId: 1, userId: 7, fields: 'total,updatedAt' }], 'the entry says who changed what')
  Change.beforeCreate(() => Promise.reject(new Error('The trail is full')))
  await ask('PATCH', '/invoices/1', { total: 3 })
  t.hasStrict(await ask('GET', '/invoices/1'), { body: { total: 2 } }, 'no change is stored without its entry')
}
await recipe('An audit trail', checkAudit, { before: SIGN_IN })

await recipe('A streamed export', async (t, { app, sequelize }) => {
  const names = Array.from({ length: 501 }, (_, index) => `Contact ${index}`)
  await sequelize.model('Contact').bulkCreate(names.map((name) => ({ name, phone: '1' })))
  const { body } = await app.inject('/contacts.ndjson')
  const rows = body
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))
  t.strictSame(
    rows.map(({ name }) => name),
    names,
    'every row is sent once'
  )
  t.strictSame(namesIn(rows[0]), ['id', 'name'], 'the rows are filtered')
})

await recipe('Slug from a hook', async (t, { ask }) => {
  const post = { title: 'Hello World' }
  t.hasStrict(await ask('POST', '/posts', post), { status: 201, body: { slug: 'hello-world' } }, 'the hook fills it')
  t.hasStrict(await ask('POST', '/posts', { ...post, slug: 'hi' }), { body: { slug: 'hi' } }, 'a client may choose it')
  t.hasStrict(await ask('POST', '/posts', post), { status: 409 }, 'a taken one is a conflict')
  t.hasStrict(await ask('GET', '/posts/hello-world'), { status: 200, body: post }, 'it finds the post')
  t.hasStrict(await ask('GET', '/posts/other'), { status: 404 }, 'a missing post is a 404')
})

await recipe('A findAndCountAll envelope', async (t, { ask, sequelize }) => {
  await sequelize.model('Member').bulkCreate(['a', 'b', 'c'].map((name) => ({ name, phone: '1' })))
  const { body } = await ask('GET', '/members?limit=1&offset=1')
  t.hasStrict(body, { count: 3, rows: [{ name: 'b' }] }, 'the page and the count are sent')
  t.strictSame(body.rows.map(namesIn), [['id', 'name']], 'the rows are filtered')
  t.hasStrict(await ask('GET', '/members?limit=101'), { status: 400 }, 'the limit is checked')
})

await recipe('Nested create', async (t, { ask, sequelize }) => {
  const lines = [{ amount: 2 }, { amount: 3 }]
  t.hasStrict(await ask('POST', '/orders', { lines }), { status: 201, body: { id: 1, lines } }, 'lines are sent back')
  t.hasStrict(await ask('POST', '/orders', { lines: [{ amount: 0 }] }), { status: 400 }, 'lines are checked')
  t.equal(await sequelize.model('Line').count({ where: { orderId: 1 } }), 2, 'lines are stored')
})

await recipe('Uploads', async (t, { app, ask }) => {
  const bytes = Buffer.from([0, 255, 128, 10])
  const form = new FormData()
  form.set('title', 'Receipt')
  t.equal((await fetch(`${app.listeningOrigin}/scans`, { method: 'POST', body: form })).status, 400, 'it needs a file')
  form.set('file', new Blob([bytes]), 'receipt.bin')
  const created = await fetch(`${app.listeningOrigin}/scans`, { method: 'POST', body: form })
  t.strictSame([created.status, namesIn(await created.json())], [201, ['id', 'title']], 'the JSON has no bytes')
  t.strictSame((await app.inject('/scans/1/file')).rawPayload, bytes, 'the file comes back')
  t.hasStrict(await ask('GET', '/scans/2/file'), { status: 404 }, 'a missing scan is a 404')
})

await recipe('Tenants', async (t, { ask, sequelize }) => {
  await sequelize.model('Tenant').bulkCreate([{ apiKey: 'one' }, { apiKey: 'two' }])
  const as = (key, method, url, payload) => ask(method, url, payload, { 'x-api-key': key })
  const created = await as('one', 'POST', '/projects', { name: 'Roof', tenantId: 2 })
  t.hasStrict(created, { status: 201, body: { tenantId: 1 } }, "a new row is the caller's")
  t.hasStrict(await as('one', 'GET', '/projects/1'), { status: 200 }, 'its tenant reads it')
  t.strictSame((await as('two', 'GET', '/projects')).body.data, [], 'another does not list it')
  t.hasStrict(await as('two', 'PATCH', '/projects/1', { name: 'Mine' }), { status: 404 }, 'another cannot change it')
  t.hasStrict(await ask('GET', '/projects'), { status: 401 }, 'a stranger is refused')
})

/** The shape of what sequelize-cli writes, on the tests' connection. */
const CLI_FILES = {
  'models/index.js': `
    const sequelize = globalThis.recipeDatabase
    const db = {}
    const model = require('./user.js')(sequelize, sequelize.Sequelize.DataTypes)
    db[model.name] = model
    db.sequelize = sequelize
    module.exports = db`,
  'models/user.js': `
    module.exports = (sequelize, DataTypes) => {
      class User extends sequelize.Sequelize.Model {}
      User.init({ name: DataTypes.STRING, email: DataTypes.STRING }, { sequelize, modelName: 'User' })
      return User
    }`
}

async function checkCli(t, { ask, sequelize }) {
  await sequelize.model('User').create({ name: 'Ada', email: 'ada@example.com' })
  t.strictSame(namesIn((await ask('GET', '/users/1')).body), ['id', 'name'], 'the option hides the address')
  t.hasStrict(await ask('GET', '/users/2'), { status: 404 }, 'a missing user is a 404')
}
await recipe('sequelize-cli', checkCli, { otherFiles: CLI_FILES })

await recipe('Autoload', async (t, { ask }) => {
  t.hasStrict(await ask('POST', '/tasks', { title: 'Sweep' }), { status: 201, body: { id: 1 } }, 'a task is stored')
  t.hasStrict(await ask('POST', '/tasks', {}), { body: { code: 'FST_ERR_VALIDATION' } }, 'the body is checked')
})

await recipe('TypeBox', async (t, { ask }) => {
  const stay = { guest: { name: 'Ada', phone: '1' }, nights: 2 }
  const { body } = await ask('POST', '/stays', stay)
  t.strictSame([body.price, namesIn(body.guest)], [160, ['id', 'name']], 'the answer is filtered')
  t.hasStrict(await ask('POST', '/stays', { ...stay, nights: 0 }), { status: 400 }, "TypeBox's part is checked")
  const guest = { name: 'a'.repeat(21) }
  t.hasStrict(await ask('POST', '/stays', { ...stay, guest }), { status: 400 }, "the model's part is checked")
})

await recipe('Zod', async (t, { ask }) => {
  const note = { text: 'Milk', pin: '1234' }
  const created = await ask('POST', '/notes', note)
  t.strictSame([created.status, namesIn(created.body)], [201, ['id', 'text']], 'the answer is filtered')
  t.strictSame(await ask('POST', '/notes?dryRun=true', note), { status: 200, body: { valid: true } }, 'Zod answers')
  t.hasStrict(await ask('POST', '/notes?dryRun=perhaps', note), { status: 400 }, 'Zod checks the query')
  t.hasStrict(await ask('POST', '/notes?dryRun=true', {}), { status: 400 }, 'the model checks the body')
})

await recipe('Generated clients', async (t, { app, folder, section }) => {
  const [, generator, ...flags] = blocksIn(section, 'sh')[0].trim().split(' ')
  t.hasStrict(folder.node(join(ROOT, 'node_modules', generator, 'bin/cli.js'), ...flags), { status: 0 }, 'generated')
  folder.write('client.mts', folder.read('client.mts').replace('http://localhost:3000', app.listeningOrigin))
  t.hasStrict(folder.tsc('client.mts'), { status: 0, stdout: '' }, 'the client compiles')
  const { page } = await import(pathToFileURL(folder.path('client.mjs')))
  t.hasStrict(page, { data: [{ id: 1, title: 'Emma' }] }, 'it reads the row that it wrote')
})

await t.test('every recipe has a test', async (t) => {
  t.strictSame([...untested], [])
})
