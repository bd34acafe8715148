// A model of 15 attributes with common validators, and the schema that one would write by hand for it.
import { DataTypes as D } from 'sequelize'
import { objectOf, offline } from '../support/app.mjs'

const string = (rest) => ({ type: 'string', maxLength: 255, ...rest })

/** The attribute, the nearest standard keywords, a good value and a bad one. */
export const FIELDS = {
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

const pick = (names, read) => Object.fromEntries(names.map((name) => [name, read(FIELDS[name])]))
export const goodBody = (names) => pick(names, (field) => field[3])

export function definePerson(names) {
  const attributes = pick(names, ([type, validate]) => ({ type, validate, allowNull: false }))
  return offline().define('Person', attributes)
}

export function handWritten(names) {
  const properties = pick(names, (field) => field[2])
  return objectOf(properties, { required: names })
}
