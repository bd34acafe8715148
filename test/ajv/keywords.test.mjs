import Ajv from 'ajv'
import ajvKeywords from 'ajv-keywords'
import { sequelizeKeywords } from 'fastify-sequelize-schemas'
import t from 'tap'
import { appWith, blog, bodyRoute, objectOf } from '../support/app.mjs'

const bound = (value, inclusive) => ({ value, inclusive })

const cases = [
  {
    schema: { type: 'array', range: true },
    takes: [
      [],
      [1, 2],
      ['9', '10'],
      [null, -1],
      [1, bound(1, true)],
      ['9007199254740992', '9007199254740993'],
      [-2, '-1.5'],
      [1e-7, '0.000001']
    ],
    refuses: [[1], [2, 1], [1, 1], [bound(1, false), bound(1, true)], ['1.0', '1'], ['a', 'b'], [1, 2, 3]]
  },
  {
    schema: { type: 'array', daterange: true },
    takes: [
      ['2024-01-01', '2024-01-02'],
      ['2024-01-01T12:00:00+05:00', '2024-01-01T08:00:00Z'],
      ['2024-01-01T00:00:00.0001Z', '2024-01-01T00:00:00.0002Z'],
      ['2024-01-01', null]
    ],
    refuses: [
      ['2024-01-02', '2024-01-01'],
      ['2024-01-01', '2024-01-01T00:00:00Z'],
      ['soon', 'later']
    ]
  },
  { schema: { type: 'array', range: false }, takes: [[2, 1]], refuses: [] },
  { schema: { type: 'string', regexp: '/^x/i' }, takes: ['X'], refuses: ['y'] }
]

for (const [label, makeAjv] of [
  ['alone', () => new Ajv()],
  ['after ajv-keywords', () => ajvKeywords(new Ajv())]
]) {
  await t.test(`on a plain Ajv, ${label}`, async (t) => {
    const ajv = sequelizeKeywords(sequelizeKeywords(makeAjv()))
    for (const { schema, takes, refuses } of cases) {
      await t.test(JSON.stringify(schema), async (t) => {
        for (const value of takes) t.equal(ajv.validate(schema, value), true, `takes ${JSON.stringify(value)}`)
        for (const value of refuses) t.equal(ajv.validate(schema, value), false, `refuses ${JSON.stringify(value)}`)
      })
    }
  })
}

const { sequelize } = blog()

for (const [label, ajv] of [
  ['plugins', { plugins: [ajvKeywords] }],
  ['onCreate', { onCreate: ajvKeywords }]
]) {
  await t.test(`in Fastify, beside ajv-keywords given through ${label}`, async (t) => {
    const post = bodyRoute(
      await appWith(sequelize, {}, { ajv }),
      objectOf({ n: { type: 'integer', range: [1, 3] }, span: { type: 'array', range: true } })
    )

    await t.test('both meanings of range take a good value', async (t) => {
      t.equal((await post({ n: 2, span: [1, 2] })).status, 200)
    })

    await t.test('range as a pair of limits refuses a number beyond them', async (t) => {
      t.match(await post({ n: 4 }), { status: 400, message: /body\/n must be <= 3/ })
    })

    await t.test('range: true refuses bounds out of order', async (t) => {
      t.match(await post({ span: [2, 1] }), { status: 400, message: /body\/span must have its lower bound below/ })
    })
  })
}
