// Random tenants send random requests, some at once, and the database must end as a plain reference says.
import assert from 'node:assert/strict'
import { serve } from './api.mjs'
import { database, dialect, embedded } from './database.mjs'
import { holds } from './property.mjs'
import { defineTenants, RESOURCES, storedState, storeState } from './tenants-models.mjs'
import { answer, firstState, mayRead, possibleStates } from './tenants-reference.mjs'
import { asHttp, histories, isWrite, requestFor } from './tenants-requests.mjs'

const HANG_MS = 20_000
const UNMODELLED = ['createdAt', 'updatedAt', 'deletedAt', 'next', 'previous', 'Link']

/** Writes take turns on SQLite and on one connection, so none can lose a deadlock there. */
const mayDeadlock = dialect !== 'sqlite' && !embedded

async function exchange(call, request) {
  let timer
  const hang = new Promise((resolve) => {
    timer = setTimeout(resolve, HANG_MS, { status: 'no answer', text: '' })
  })
  const reply = await Promise.race([call(...asHttp(request)), hang])
  clearTimeout(timer)
  return { request, ...reply }
}

const modelled = (text) => JSON.parse(text, (name, value) => (UNMODELLED.includes(name) ? undefined : value))
const lostDeadlock = ({ status, body }) => status === 409 && /^Another request/.test(body.message)
const describe = ({ request, status, text }) => `${JSON.stringify(asHttp(request))} gave ${status} ${text}`

function rowsIn(value) {
  if (typeof value !== 'object' || value === null) return []
  const inner = Object.values(value).flatMap(rowsIn)
  return 'tenant' in value ? [value, ...inner] : inner
}

/** One line for each row, whatever the order of rows and of columns. */
function linesOf(state) {
  const textOf = (row) => (typeof row === 'string' ? row : JSON.stringify(row, Object.keys(row).sort()))
  return Object.entries(state)
    .flatMap(([table, rows]) => rows.map((row) => `${table}: ${textOf(row)}`))
    .sort()
}

function assertHarmless({ request, status, body }) {
  assert.ok(status < 500, 'a request failed or hung')
  const foreign = rowsIn(body).filter((row) => !mayRead(request.tenant, row))
  assert.deepEqual(foreign, [])
}

/** A request on its own must give the very answer of the reference. Gives the next state. */
async function checkAlone(models, state, { request, status, text }) {
  const expected = answer(state, request)
  assert.equal(status, expected.status)
  if (expected.body !== undefined) assert.deepEqual(modelled(text), expected.body)
  if (isWrite(request)) assert.deepEqual(linesOf(await storedState(models)), linesOf(expected.state))
  return expected.state
}

/** Some order of the requests must explain their statuses and the rows. The loser of a deadlock leaves no trace. */
async function checkTogether(models, state, exchanges) {
  const losers = exchanges.filter(lostDeadlock)
  const writes = exchanges.filter(({ request }) => isWrite(request))
  if (losers.length > 0) assert.ok(mayDeadlock && losers.length < writes.length, 'a deadlock had no winner')

  const stored = linesOf(await storedState(models))
  const others = exchanges.filter((exchange) => !losers.includes(exchange))
  let tried
  for (const possible of possibleStates(state, others)) {
    tried = linesOf(possible)
    if (String(tried) === String(stored)) return possible
  }
  assert.ok(tried, 'no order of the requests gives these statuses')
  assert.deepEqual(stored, tried)
}

async function play({ models, call, hasCode }, history, played) {
  let state = firstState()
  let lastId = 100
  await storeState(models, state)
  for (const [index, plans] of history.entries()) {
    const requests = plans.map((plan) => ({ ...requestFor(state, plan, () => ++lastId), hasCode }))
    const exchanges = await Promise.all(requests.map((request) => exchange(call, request)))
    played.push(...exchanges)
    try {
      exchanges.forEach(assertHarmless)
      const isAlone = exchanges.length === 1
      state = await (isAlone ? checkAlone(models, state, exchanges[0]) : checkTogether(models, state, exchanges))
    } catch (error) {
      throw new Error([`group ${index}:`, ...exchanges.map(describe), error.message].join('\n'), { cause: error })
    }
  }
  assert.deepEqual(linesOf(await storedState(models)), linesOf(state))
}

export async function testTenants(t, { runs, hasCode }) {
  const sequelize = await database(t)
  const models = defineTenants(sequelize, hasCode)
  await sequelize.sync()
  const { call } = await serve(sequelize, RESOURCES)
  const played = []

  await t.test('the answers and the rows are those of the reference', (t) =>
    holds(t, runs, histories, (history) => play({ models, call, hasCode }, history, played))
  )

  await t.test('the random requests were both served and refused', async (t) => {
    const wanted = {
      create: [201, 404],
      batch: hasCode ? [201, 404, 422] : [201, 404],
      patch: [200, 404, 409, 412],
      delete: [204, 404],
      link: [204, 404],
      unlink: [204, 404],
      list: [200],
      read: [200, 404],
      follow: [200, 404]
    }
    const seen = new Set(played.map(({ request, status }) => `${request.kind} ${status}`))
    const outcomes = Object.entries(wanted).flatMap(([kind, statuses]) => statuses.map((status) => `${kind} ${status}`))
    const unseen = outcomes.filter((outcome) => !seen.has(outcome))
    t.same(unseen, [])
  })

  await t.test('few writes lost a deadlock', async (t) => {
    const writes = played.filter(({ request }) => isWrite(request))
    const losers = writes.filter(lostDeadlock)
    t.ok(losers.length < writes.length / 10, `${losers.length} of ${writes.length}`)
  })
}
