// One contender of the POST benchmark, as a process of its own.
import Fastify from 'fastify'
import { appWith, echo, ref } from '../support/app.mjs'
import { serve } from './http.mjs'
import { definePerson, FIELDS, handWritten } from './person.mjs'

const names = Object.keys(FIELDS)
const isPlugin = process.argv[2] === 'plugin'
const app = isPlugin ? await appWith(definePerson(names).sequelize) : Fastify()
const schema = () => (isPlugin ? ref('Person') : handWritten(names))
app.post('/people', { schema: { body: schema(), response: { 200: schema() } } }, echo)
await serve(app, '/people')
