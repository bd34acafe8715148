// One contender of the POST benchmark, as a process of its own.
import Fastify from 'fastify'
import { Sequelize } from 'sequelize'
import { appWith, echo, ref } from '../support/app.mjs'
import { serve } from './http.mjs'
import { definePerson, FIELDS, handWritten } from './person.mjs'

const names = Object.keys(FIELDS)
const kind = process.argv[2]
const isPlugin = kind === 'plugin'

/** Gives the verdicts of Sequelize on the two formats where Ajv's differ most. */
function useValidatorJs(ajv) {
  ajv.addFormat('email', (text) => Sequelize.Validator.isEmail(text))
  ajv.addFormat('uri', (text) => Sequelize.Validator.isUrl(text))
}

const options = kind === 'exact' ? { ajv: { onCreate: useValidatorJs } } : {}
const app = isPlugin ? await appWith(definePerson(names).sequelize) : Fastify(options)
const schema = () => (isPlugin ? ref('Person') : handWritten(names))
app.post('/people', { schema: { body: schema(), response: { 200: schema() } } }, echo)
await serve(app, '/people')
