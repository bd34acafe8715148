import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, arrayOf, offline, ref, responseRoute } from '../support/app.mjs'

const attributes = { name: D.STRING, size: D.DOUBLE, active: D.BOOLEAN, at: D.DATE, last: D.STRING }
const Thing = offline().define('Thing', attributes, { timestamps: false })
const answer = responseRoute(await appWith(Thing.sequelize), arrayOf(ref('Thing')))

await t.test('a date has the text that JSON.stringify gives it', async (t) => {
  const edges = [0, -1, 86_399_999, 8.64e15, -8.64e15, 253_402_300_800_000, NaN]
  const spread = Array.from({ length: 2000 }, (_, index) => (index - 1000) * 7_919_876_543)
  const rows = [...edges, ...spread].map((time) => ({ at: new Date(time) }))
  t.equal((await answer(rows)).text, JSON.stringify(rows))
})

await t.test('the punctuation is right after every kind of value, and where values are missing', async (t) => {
  const choices = { name: ['a', '"'], size: [-0, 1e21], active: [true, false], at: [new Date(0)], last: [''] }
  let rows = [{}]
  for (const [name, values] of Object.entries(choices)) {
    rows = rows.flatMap((row) => [undefined, null, ...values].map((value) => ({ ...row, [name]: value })))
  }
  t.equal((await answer(rows)).text, JSON.stringify(rows))
})
