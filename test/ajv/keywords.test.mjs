import Ajv from 'ajv'
import ajvKeywords from 'ajv-keywords'
import { sequelizeKeywords } from 'fastify-sequelize-schemas'
import t from 'tap'
import { appWith, blog, bodyRoute, objectOf } from '../support/app.mjs'

const bound = (value, inclusive) => ({ value, inclusive })

for (const [label, makeAjv] of [
  ['alone', () => new Ajv()],
  ['after ajv-keywords', () => ajvKeywords(new Ajv())]
]) {
  await t.test(`on a plain Ajv, ${label}`, async (t) => {
    const ajv = sequelizeKeywords(sequelizeKeywords(makeAjv()))
    const verdicts = (schema, values) => values.map((value) => ajv.validate(schema, value))
    const range = { type: 'array', range: true }
    const daterange = { type: 'array', daterange: true }
    t.notOk(
      verdicts(range, [
        [],
        [1, 2],
        ['9', '10'],
        [null, -1],
        [1, bound(1, true)],
        ['9007199254740992', '9007199254740993'],
        [-2, '-1.5'],
        [1e-7, '0.000001']
      ]).includes(false)
    )
    t.notOk(
      verdicts(range, [
        [1],
        [2, 1],
        [1, 1],
        [bound(1, false), bound(1, true)],
        ['1.0', '1'],
        ['a', 'b'],
        [1, 2, 3]
      ]).includes(true)
    )
    t.notOk(
      verdicts(daterange, [
        ['2024-01-01', '2024-01-02'],
        ['2024-01-01T12:00:00+05:00', '2024-01-01T08:00:00Z'],
        ['2024-01-01T00:00:00.0001Z', '2024-01-01T00:00:00.0002Z'],
        ['2024-01-01', null]
      ]).includes(false)
    )
    t.notOk(
      verdicts(daterange, [
        ['2024-01-02', '2024-01-01'],
        ['2024-01-01', '2024-01-01T00:00:00Z'],
        ['soon', 'later']
      ]).includes(true)
    )
    t.strictSame(verdicts({ type: 'array', range: false }, [[2, 1]]), [true])
    t.strictSame(verdicts({ type: 'string', regexp: '/^x/i' }, ['X', 'y']), [true, false])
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
    t.equal((await post({ n: 2, span: [1, 2] })).status, 200)
    t.match(await post({ n: 4 }), { status: 400, message: /body\/n must be <= 3/ })
    t.match(await post({ span: [2, 1] }), { status: 400, message: /body\/span must have its lower bound below/ })
  })
}
