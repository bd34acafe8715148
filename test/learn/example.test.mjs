import t from 'tap'
import { buildApp } from '../../examples/learn/app.mjs'
import { sendRequests } from '../../examples/learn/requests.mjs'
import { ref, warningLog } from '../support/app.mjs'

const { logger, warnings } = warningLog()
const app = await buildApp({}, { logger })
const answers = await sendRequests(app)
const learned = app.learnedSchemas()

await t.test('with the learnt schemas the same requests get the same answers, less the password', async (t) => {
  const pasted = await buildApp(JSON.parse(JSON.stringify(learned)))
  const expected = JSON.parse(JSON.stringify(answers, (key, value) => (key === 'password' ? undefined : value)))
  t.strictSame(await sendRequests(pasted), expected)
  t.strictSame([pasted.learnedSchemas(), pasted.learnedLeaks()], [{}, {}])
})

await t.test('each part gets its variant of the model', async (t) => {
  t.strictSame(learned['POST /users'], { body: ref('UserCreate'), response: { 201: ref('User') } })
  t.strictSame(learned['PATCH /users/:id'], {
    params: ref('UserParams'),
    body: ref('UserUpdate'),
    response: { 200: ref('User') }
  })
})

await t.test('each route that sent the password is reported once', async (t) => {
  const routes = ['POST /users', 'GET /users', 'GET /users/:id']
  t.strictSame(app.learnedLeaks(), Object.fromEntries(routes.map((route) => [route, ['User.password']])))
  t.equal(warnings.filter(({ code }) => code === 'FST_SEQ_WRITE_ONLY_SENT').length, routes.length)
})
