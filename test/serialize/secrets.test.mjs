import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { appWith, SECRET, send } from '../support/app.mjs'
import { holds } from '../support/property.mjs'
import { caller, headersOf, signIn } from '../support/roles.mjs'
import { createWorld, passThrough, storedIn, worldPlan } from '../support/secrets-models.mjs'
import { addRoute, routePlan } from '../support/secrets-routes.mjs'

// Starting a server takes longer than a request, so each has several routes.
const routePlans = fc.array(routePlan, { minLength: 1, maxLength: 12, size: 'max' })

/** Gives each route's reply to each caller, with the row that it sent. All the requests run at once. */
async function answersOf(world, plans, callers = [{ role: 'member', id: 1 }]) {
  const app = signIn(await appWith(world.sequelize, world.options, { logger: { level: 'silent' } }))
  const loaded = []
  for (const [index, plan] of plans.entries()) {
    const addTo = async (context) => {
      loaded[index] = addRoute(context, world, plan)
    }
    app.register(addTo, { prefix: `/${index}` })
  }
  await app.ready()
  async function ask(index, who) {
    const reply = await send(app, 'POST', `/${index}`, {}, headersOf(who))
    return { ...loaded[index], ...reply, plan: plans[index], who }
  }
  const answers = await Promise.all(plans.flatMap((_, index) => callers.map((who) => ask(index, who))))
  await app.close()
  return answers
}

function assertFiltered({ row, secrets, shown, status, text, plan }) {
  const held = storedIn(row)
  const unplanted = secrets.filter((secret) => !held.includes(secret))
  assert.deepEqual(unplanted, [], 'the row holds every secret')
  assert.ok(!text.includes(SECRET), `a secret got out: ${text}`)
  assert.equal(status, plan.status, `the status is ${status}: ${text}`)
  const lost = shown.filter((value) => !text.includes(`"${value}"`))
  assert.deepEqual(lost, [], `${lost} did not arrive: ${text}`)
}

await t.test('a route that names a model sends its visible values and none of its secrets', async (t) => {
  await holds(t, 100, fc.tuple(worldPlan, routePlans), async ([plan, routes]) => {
    const answers = await answersOf(createWorld(plan), routes)
    for (const answer of answers) assertFiltered(answer)
  })
})

function assertDecided({ guarded, text, plan, who }) {
  // A function that is compiled while one request runs may be kept for others, so it has no request.
  const hasRequest = plan.exit !== 'compiledLate'
  const valuesOf = (some) => some.map(({ value }) => value)
  const sent = guarded.filter(({ value }) => text.includes(`"${value}"`))
  const allowed = guarded.filter(({ isFor }) => hasRequest && isFor(who))
  assert.deepEqual(valuesOf(sent), valuesOf(allowed))
}

await t.test('of requests that run at once, each gets just the values that `access` allows it', async (t) => {
  const callers = fc.array(caller, { minLength: 2, maxLength: 4 })
  await holds(t, 60, fc.tuple(worldPlan, routePlans, callers), async ([plan, routes, who]) => {
    for (const answer of await answersOf(createWorld(plan), routes, who)) {
      assertFiltered(answer)
      assertDecided(answer)
    }
  })
})

await t.test('a toJSON or get that changes nothing changes no response', async (t) => {
  await holds(t, 40, fc.tuple(passThrough, worldPlan, routePlans), async ([slowed, plan, routes]) => {
    const direct = await answersOf(createWorld(plan), routes)
    const byFallback = await answersOf(createWorld(plan, slowed), routes)
    for (const [index, answer] of byFallback.entries()) {
      assertFiltered(answer)
      assert.equal(answer.text, direct[index].text)
    }
  })
})
