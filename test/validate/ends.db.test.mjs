// Values at the ends of what a column or a statement can hold.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { appWith, objectOf, ref, send } from '../support/app.mjs'
import { database, dialect } from '../support/database.mjs'

await t.test('a NUL', async (t) => {
  const sequelize = await database(t)
  const untyped = dialect === 'sqlite' ? 'ANYTHING' : D.TEXT
  const Note = sequelize.define('Note', { title: D.STRING, text: D.TEXT, untyped }, { timestamps: false })
  await sequelize.sync()
  const app = await appWith(sequelize, {}, { logger: { level: 'silent' } })
  const names = ['title', 'text', 'untyped']
  const sought = objectOf(Object.fromEntries(names.map((name) => [name, ref(`Note#/properties/${name}`)])))
  app.get('/', { schema: { querystring: sought } }, ({ query }) => Note.findAll({ where: { ...query } }))
  app.get('/:title', { schema: { params: sought } }, ({ params }) => Note.findAll({ where: { ...params } }))
  app.post('/', { schema: { body: ref('Note') } }, ({ body }) => Note.create(body))

  for (const url of [...names.map((name) => `/?${name}=a%00b`), '/a%00b']) {
    await t.test(`in ${url} is refused where it cannot be looked for`, async (t) => {
      t.equal((await send(app, 'GET', url)).status, ['postgres', 'sqlite'].includes(dialect) ? 400 : 200)
    })
  }

  await t.test('in a body is stored where the column holds it', async (t) => {
    t.equal((await send(app, 'POST', '/', { text: 'a\0b' })).status, dialect === 'postgres' ? 400 : 200)
  })
})

const ENDS = {
  INTEGER: [-2147483648, 2147483646, 2147483647],
  BIGINT: ['-9223372036854775808', '9223372036854775806', '9223372036854775807'],
  DECIMAL: [`-${'9'.repeat(40)}.5`, `${'9'.repeat(40)}.5`],
  DATEONLY: ['0001-01-01', '0099-12-31', '0100-01-01', '9999-12-30', '9999-12-31'],
  DATE: ['0001-01-01T00:00:00Z', '0099-12-31T23:59:59Z', '0100-01-01T00:00:00Z', '9999-12-31T23:59:59.9999Z']
}

/** Each value as either bound, or as both, inclusive and not. */
function rangesAround(value) {
  const bounds = [true, false].map((inclusive) => ({ value, inclusive }))
  return bounds.flatMap((bound) => [
    [bound, null],
    [null, bound],
    [bound, bound]
  ])
}

await t.test('ranges', { skip: dialect !== 'postgres' }, async (t) => {
  const sequelize = await database(t)
  const attributes = Object.fromEntries(Object.keys(ENDS).map((type) => [type, D.RANGE(D[type])]))
  sequelize.define('Lease', attributes, { timestamps: false })
  await sequelize.sync()
  const { call } = await serve(sequelize, { Lease: {} })

  for (const [type, ends] of Object.entries(ENDS)) {
    await t.test(`one of ${type} at an end is refused, or can be sent back as it was read`, async (t) => {
      const faults = []
      for (const range of ends.flatMap(rangesAround)) {
        const made = await call('POST', '/leases', { [type]: range })
        if (made.status === 400) continue
        const again = await call('PATCH', `/leases/${made.body.id}`, made.body)
        if (again.status !== 200 || again.text !== made.text) {
          faults.push([JSON.stringify(range), made.text, again.text])
        }
      }
      t.strictSame(faults, [])
    })
  }

  await t.test('one of days may end at 9999-12-31, but not include it', async (t) => {
    const ending = (inclusive) =>
      call('POST', '/leases', { DATEONLY: ['2024-01-01', { value: '9999-12-31', inclusive }] })
    t.equal((await ending(false)).status, 201)
    t.equal(
      (await ending(true)).body.message,
      'body/DATEONLY must end before the largest value of its type, or have null for no end'
    )
  })
})
