import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { appWith, SECRET, send } from '../support/app.mjs'
import { holds } from '../support/property.mjs'
import { createWorld, passThrough, storedIn, worldPlan } from '../support/secrets-models.mjs'
import { addRoute, routePlan } from '../support/secrets-routes.mjs'

// Starting a server takes longer than a request, so each has several routes.
const routePlans = fc.array(routePlan, { minLength: 1, maxLength: 12, size: 'max' })

/** Gives each route's reply, with the row that it sent. */
async function answersOf(world, plans) {
  const app = await appWith(world.sequelize, world.options, { logger: { level: 'silent' } })
  const answers = []
  for (const [index, plan] of plans.entries()) {
    const addTo = async (context) => {
      answers[index] = addRoute(context, world, plan)
    }
    app.register(addTo, { prefix: `/${index}` })
  }
  await app.ready()
  for (const [index, answer] of answers.entries()) Object.assign(answer, await send(app, 'POST', `/${index}`, {}))
  await app.close()
  return answers
}

function assertFiltered({ row, secrets, shown, status, text }, plan) {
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
    for (const [index, answer] of answers.entries()) assertFiltered(answer, routes[index])
  })
})

await t.test('a toJSON or get that changes nothing changes no response', async (t) => {
  await holds(t, 40, fc.tuple(passThrough, worldPlan, routePlans), async ([slowed, plan, routes]) => {
    const direct = await answersOf(createWorld(plan), routes)
    const byFallback = await answersOf(createWorld(plan, slowed), routes)
    for (const [index, answer] of byFallback.entries()) {
      assertFiltered(answer, routes[index])
      assert.equal(answer.text, direct[index].text)
    }
  })
})
