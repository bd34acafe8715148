// The route's verdict against Sequelize's validate() plus the database, for generated attributes and values.
import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import fc from 'fast-check'
import { serialize } from 'fastify-sequelize-schemas'
import t from 'tap'
import { documentedApp, documentValidator, ref, send } from '../support/app.mjs'
import { anyJson, columnsFor, validators } from '../support/columns.mjs'
import { database, dialect } from '../support/database.mjs'
import { holds } from '../support/property.mjs'
import { isSeven } from '../support/versions.mjs'

const show = (value) => inspect(value, { depth: 6, breakLength: Infinity, maxStringLength: 60 })
const sequelize = await database(t)

/** What an application would pass to Sequelize for this JSON. */
function asModelValue(label, value) {
  if (value === null) return null
  // Sequelize 7 takes a large decimal only as text.
  if (isSeven && label.startsWith('DECIMAL') && Number.isInteger(value)) return String(BigInt(value))
  if (label.startsWith('BLOB')) return Buffer.from(value, 'base64')
  if (label === "'DATETIME'") return new Date(value).toISOString().replace('T', ' ').replace('Z', ' +00:00')
  if (!/\(DATE\)|TIMESTAMP/.test(label)) return value
  if (Array.isArray(value)) return value.map((item) => asModelValue(label, item))
  return typeof value === 'string' ? new Date(value) : { ...value, value: asModelValue(label, value.value) }
}

for (const [index, [label, { type, values, same, fits }]] of Object.entries(columnsFor(dialect)).entries()) {
  await t.test(label, async (t) => {
    const define = (attribute) =>
      sequelize.define('Thing', { v: { type, ...attribute } }, { timestamps: false, tableName: `thing${index}` })
    await define().sync()

    async function reference(Thing, value) {
      try {
        const { v } = serialize(
          Thing,
          await (await Thing.create({ v: asModelValue(label, structuredClone(value)) })).reload()
        )
        return value === null || (v !== null && same(value, v) && (fits?.(value) ?? true))
      } catch {
        return false
      }
    }

    async function serve(attribute) {
      const Thing = define(attribute)
      const app = await documentedApp(sequelize)
      const response = { 200: ref('Thing') }
      app.post('/', { schema: { body: ref('Thing'), response } }, async (request) =>
        (await Thing.create(request.body)).reload()
      )
      app.get('/:id', { schema: { params: ref('ThingParams'), response } }, (request) =>
        Thing.findByPk(request.params.id, { raw: true })
      )
      app.patch('/', { schema: { body: ref('ThingUpdate') } }, async () => ({}))
      await app.ready()
      return { Thing, app, errorsOf: documentValidator(app.swagger()) }
    }

    const attributes = fc.record(
      { allowNull: fc.boolean(), validate: fc.oneof(fc.constant({}), validators(1, 2)) },
      { noNullPrototype: true }
    )
    const valueLists = fc.array(fc.option(values, { freq: 12 }), { minLength: 1, maxLength: 24, size: 'max' })

    await t.test('the route takes what the database keeps, and gives it back', async (t) => {
      await holds(t, 6, fc.tuple(attributes, valueLists), async ([attribute, sent]) => {
        const { Thing, app, errorsOf } = await serve(attribute)
        for (const value of sent) {
          const { status, body, text } = await send(app, 'POST', '/', { v: value })
          assert.equal(
            status,
            (await reference(Thing, value)) ? 200 : 400,
            `${show(value)} got ${status} ${text.slice(0, 200)}`
          )
          if (status === 400) continue
          assert.ok(
            value === null ? body.v === null : same(value, body.v),
            `${show(value)} came back as ${show(body.v)}`
          )
          assert.equal(
            errorsOf(['components', 'schemas', 'Thing'], body),
            null,
            `${text} is not what the document says`
          )
          assert.deepEqual((await send(app, 'GET', `/${body.id}`)).body, body, `the raw row of ${show(value)} differs`)
          // A validator may take '1' and refuse the '1.00' that the column makes of it.
          if (Object.keys(attribute.validate).length === 0) {
            assert.equal((await send(app, 'PATCH', '/', body)).status, 200, `${text} does not pass as an update`)
          }
        }
      })
    })

    await t.test('any JSON gets 200 or 400', async (t) => {
      const { app } = await serve({})
      await holds(t, 30, anyJson, async (value) => {
        const { status, text } = await send(app, 'POST', '/', { v: value })
        assert.ok(status === 200 || status === 400, `${show(value)} got ${text}`)
      })
    })
  })
}
