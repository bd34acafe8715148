// `hookOptions` reach every hook that a request runs, and override nothing.
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import t from 'tap'
import { notes } from '../support/api.mjs'
import { appWith, send, warningLog } from '../support/app.mjs'

const HOOKS = ['beforeFind', 'afterFind', 'beforeCount', 'beforeValidate', 'afterCreate', 'afterUpdate', 'afterDestroy']

async function watched(t, resources) {
  const { sequelize, ...models } = await notes(t)
  const seen = []
  for (const Model of Object.values(models)) {
    for (const name of [...HOOKS, 'afterRestore']) {
      Model.addHook(name, (...args) => seen.push({ hook: `${Model.name} ${name}`, options: args.at(-1) }))
    }
  }
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, { models: { User: { writableAssociations: ['notes'] } } }, { logger })
  await app.register(sequelizeRoutes, { resources })
  async function hooksOf(...request) {
    seen.length = 0
    const { status, text } = await send(app, ...request)
    if (status >= 300) throw new Error(text)
    return [...seen]
  }
  return { app, hooksOf, warnings }
}

const hookOptions = async ({ method }) => ({ user: method })

await t.test('every hook of a request gets them', async (t) => {
  const operations = ['list', 'read', 'create', 'update', 'delete', 'restore', 'replace', 'updateMany', 'deleteMany']
  const { hooksOf } = await watched(t, {
    Note: { operations, embed: ['owner', 'tags'], hookOptions },
    User: { embed: ['notes'], hookOptions }
  })
  const requests = [
    ['GET', '/notes?count=true&embed=owner,tags&tags.label=one&sort=owner.id'],
    ['GET', '/notes/1/tags'],
    ['POST', '/users', { email: 'c@example.com', notes: [{ text: 'a' }] }],
    ['POST', '/users/1/notes', { text: 'a' }],
    ['PATCH', '/notes/1', { text: 'b' }],
    ['PUT', '/notes/1', { text: 'c', ownerId: 1 }],
    ['PUT', '/notes/2/tags/1', { weight: 1 }],
    ['PUT', '/notes/1/tags', [1]],
    ['PATCH', '/notes?stars=3', { stars: 4 }],
    ['DELETE', '/notes/1'],
    ['POST', '/notes/1/restore'],
    ['DELETE', '/notes?stars=4']
  ]
  for (const request of requests) {
    await t.test(`${request[0]} ${request[1]}`, async (t) => {
      const hooks = await hooksOf(...request)
      const lacking = hooks.filter(({ options }) => options.user !== request[0]).map(({ hook }) => hook)
      t.same({ ran: hooks.length > 0, lacking }, { ran: true, lacking: [] })
    })
  }
})

await t.test("an embedded resource's own hold over those of the route", async (t) => {
  const { hooksOf } = await watched(t, {
    Note: { embed: ['owner'], hookOptions: () => ({ user: 'route', trace: 1 }) },
    User: { hookOptions: () => ({ user: 'own' }) }
  })
  const hooks = await hooksOf('GET', '/notes/1?embed=owner')
  t.has(hooks.find(({ hook }) => hook === 'User afterFind').options, { user: 'own', trace: 1 })
})

await t.test("Sequelize's own options are dropped, with a warning", async (t) => {
  const given = { force: true, hooks: false, transaction: null, searchPath: 'other' }
  const { app, hooksOf, warnings } = await watched(t, {
    Note: { operations: ['delete', 'restore'], hookOptions: () => given }
  })
  const hooks = await hooksOf('DELETE', '/notes/1')
  t.ok(hooks.find(({ hook }) => hook === 'Note afterDestroy').options.transaction)
  t.equal((await send(app, 'POST', '/notes/1/restore')).status, 200)
  t.equal(warnings.filter(({ code }) => code === 'FST_SEQ_HOOK_OPTION_DROPPED').length, 4)
})
