// A body of 15 attributes with common validators, through the functions that Fastify would call.
import assert from 'node:assert/strict'
import Fastify from 'fastify'
import { appWith, ref } from '../support/app.mjs'
import { alternate, medians, report } from './measure.mjs'
import { definePerson, FIELDS, goodBody, handWritten } from './person.mjs'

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

async function compare(title, names) {
  const Person = definePerson(names)
  const validators = {
    plugin: await validatorOf(await appWith(Person.sequelize), ref('Person')),
    'hand-written Ajv schema': await validatorOf(Fastify(), handWritten(names)),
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
