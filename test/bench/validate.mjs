// A body of 15 attributes with common validators, through the functions that Fastify would call.
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import { DataTypes as D } from 'sequelize'
import { appWith, objectOf, offline, ref } from '../support/app.mjs'
import { alternate, medians, report } from './measure.mjs'

const string = (rest) => ({ type: 'string', maxLength: 255, ...rest })

/** The attribute, the nearest standard keywords, a good value and a bad one. */
const FIELDS = {
  firstName: [D.STRING, { len: [1, 50] }, string({ minLength: 1, maxLength: 50 }), 'Ada', ''],
  lastName: [D.STRING, { notEmpty: true }, string({ minLength: 1 }), 'Lovelace', ''],
  email: [D.STRING, { isEmail: true }, string({ format: 'email' }), 'ada@example.com', 'ada'],
  handle: [D.STRING, { isAlphanumeric: true }, string({ pattern: '^[0-9A-Za-z]+$' }), 'ada1815', 'a b'],
  website: [D.STRING, { isUrl: true }, string({ format: 'uri' }), 'https://example.com/ada', 'no url'],
  postcode: [D.STRING, { is: /^\d{5}$/ }, string({ pattern: '^\\d{5}$' }), '12345', '1'],
  language: [D.STRING, { isIn: [['en', 'de', 'zh']] }, string({ enum: ['en', 'de', 'zh'] }), 'en', 'fr'],
  age: [D.INTEGER, { min: 0, max: 150 }, { type: 'integer', minimum: 0, maximum: 150 }, 36, -1],
  score: [D.DOUBLE, { min: 0 }, { type: 'number', minimum: 0 }, 4.5, -1],
  bio: [D.TEXT, { len: [0, 500] }, { type: 'string', maxLength: 500 }, 'Wrote the first program.', 'x'.repeat(501)],
  active: [D.BOOLEAN, {}, { type: 'boolean' }, true],
  role: [D.ENUM('member', 'admin'), {}, { type: 'string', enum: ['member', 'admin'] }, 'member'],
  teamId: [D.UUID, {}, { type: 'string', format: 'uuid' }, '1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed'],
  born: [D.DATEONLY, {}, { type: 'string', format: 'date' }, '1815-12-10'],
  seenAt: [D.DATE, {}, { type: 'string', format: 'date-time' }, '2024-03-01T10:00:00Z']
}

async function validatorOf(app, body) {
  let validate
  await app
    .post('/', { schema: { body } }, async (request) => {
      validate = request.getValidationFunction('body')
      return {}
    })
    .inject({ method: 'POST', url: '/', payload: goodBody(Object.keys(body.properties ?? FIELDS)) })
  return validate
}

const pick = (names, read) => Object.fromEntries(names.map((name) => [name, read(FIELDS[name])]))
const goodBody = (names) => pick(names, (field) => field[3])

async function compare(title, names) {
  const Person = offline().define(
    'Person',
    pick(names, ([type, validate]) => ({ type, validate, allowNull: false }))
  )
  const validators = {
    plugin: await validatorOf(await appWith(Person.sequelize), ref('Person')),
    'hand-written Ajv schema': await validatorOf(
      Fastify(),
      objectOf(
        pick(names, (field) => field[2]),
        { required: names }
      )
    ),
    'build().validate()': (body) =>
      Person.build(body)
        .validate()
        .then(
          () => true,
          () => false
        )
  }
  const good = goodBody(names)
  for (const [label, validate] of Object.entries(validators)) {
    assert.equal(await validate({ ...good }), true, label)
    for (const name of names.filter((name) => FIELDS[name].length > 4)) {
      assert.equal(await validate({ ...good, [name]: FIELDS[name][4] }), false, `${label}: ${name}`)
    }
  }

  const text = JSON.stringify(good)
  const timed = (validate, count) => async () => {
    const bodies = Array.from({ length: count }, () => JSON.parse(text))
    const start = performance.now()
    for (const body of bodies) {
      const result = validate(body)
      if (result !== true) await result
    }
    return ((performance.now() - start) * 1000) / count
  }
  const contenders = Object.fromEntries(
    Object.entries(validators).map(([name, validate]) => [name, timed(validate, name.startsWith('build') ? 100 : 500)])
  )
  report(title, 'µs', medians(await alternate(contenders, { rounds: 301, warmUp: 100 })), { speed: true })
}

export default async function () {
  await compare('Validate a body of 15 attributes', Object.keys(FIELDS))
  await compare(
    'The same without isUrl',
    Object.keys(FIELDS).filter((name) => name !== 'website')
  )
  await compare(
    'The same without isEmail and isUrl',
    Object.keys(FIELDS).filter((name) => name !== 'email' && name !== 'website')
  )
}
