// A row that was stored before its model's rules were written can be sent back as it was read.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serveUnder } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const OLD = { email: 'nobody', age: 200, state: 'retired', code: 'long', price: 0.5, pin: 'x' }

async function members(t, server = {}, resource = {}) {
  const sequelize = await database(t)
  const options = { timestamps: false, version: true }
  const texts = { name: D.STRING, email: D.STRING, state: D.STRING, code: D.STRING, pin: D.STRING }
  const Before = sequelize.define('Member', { ...texts, age: D.INTEGER, price: D.DECIMAL(8, 2) }, options)
  await Before.sync()
  await Before.create(OLD)
  const attributes = {
    name: D.STRING,
    email: { type: D.STRING, validate: { isEmail: true } },
    age: { type: D.INTEGER, validate: { max: 150 } },
    state: D.ENUM('new', 'done'),
    code: { type: D.STRING, jsonSchema: { schema: { type: ['string', 'null'], maxLength: 2 } } },
    price: { type: D.DECIMAL(8, 2), validate: { min: 1 } },
    pin: { type: D.STRING, validate: { len: [4, 4] }, jsonSchema: { writeOnly: true } }
  }
  sequelize.define('Member', attributes, options)
  const operations = ['read', 'update', 'replace', 'updateMany']
  const { inject } = await serveUnder(server, sequelize, { Member: { operations, ...resource } })
  const read = async () => (await inject('GET', '/members/1')).json()
  return { inject, read, patch: (body) => inject('PATCH', '/members/1', body) }
}

for (const method of ['PATCH', 'PUT']) {
  await t.test(`${method} of the row as it was read changes nothing`, async (t) => {
    const { inject, read } = await members(t)
    const row = await read()
    t.same((await inject(method, '/members/1', row)).json(), row)
  })

  await t.test(`${method} stores a change beside the old values`, async (t) => {
    const { inject, read } = await members(t)
    const row = await read()
    await inject(method, '/members/1', { ...row, name: 'Ann' })
    t.same(await read(), { ...row, name: 'Ann', version: 1 })
  })
}

await t.test('another wrong value is a 400 that names it', async (t) => {
  const { patch, read } = await members(t)
  const row = await read()
  const wrong = { email: 'Nobody', age: 201, state: 'gone', code: 'longer', price: '0.51' }
  for (const [name, value] of Object.entries(wrong)) {
    const refusal = { statusCode: 400, message: new RegExp(`^body/${name} `) }
    t.match((await patch({ [name]: value })).json(), refusal, `${name} alone`)
    t.match((await patch({ ...row, [name]: value })).json(), refusal, `${name} among the old values`)
  }
  t.same(await read(), row)
})

await t.test('a right guess at a write-only value is refused all the same', async (t) => {
  const { patch } = await members(t)
  t.equal((await patch({ pin: OLD.pin })).statusCode, 400)
})

await t.test('a wrong value is refused where a filter matches no row', async (t) => {
  const { inject } = await members(t)
  t.equal((await inject('PATCH', '/members?id=2', { email: 'nobody' })).statusCode, 400)
})

await t.test('schemaErrorFormatter gets every wrong value under allErrors', async (t) => {
  const { patch } = await members(t, {
    ajv: { customOptions: { allErrors: true } },
    schemaErrorFormatter: (errors) => new Error(errors.map(({ instancePath }) => instancePath).join())
  })
  t.equal((await patch({ email: 'a', age: 201 })).json().message, '/email,/age')
  t.equal((await patch({ email: 'a', age: 'old' })).json().message, '/email,/age', 'beside a wrong type')
})

await t.test('under attachValidation, a body that fails is not stored', async (t) => {
  const { patch, read } = await members(t, {}, { routeOptions: { attachValidation: true } })
  const row = await read()
  t.match((await patch({ name: 'a\ud800' })).json(), { statusCode: 400, message: /^body\/name / })
  t.same(await read(), row)
})
