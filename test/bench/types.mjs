// Type-check 100 models and 300 routes under `strict`. Every run is a process of its own.
import assert from 'node:assert/strict'
import { project } from '../support/project.mjs'
import { alternate, medians, report } from './measure.mjs'

const NAMES = Array.from({ length: 100 }, (_, index) => `M${index}`)

const model = (name, index) => `
export class ${name} extends Model<InferAttributes<${name}>, InferCreationAttributes<${name}>> {
  declare id: CreationOptional<number>
  declare name: string
  declare email: string
  declare note: string | null
  declare size: CreationOptional<number>
  declare active: CreationOptional<boolean>
  declare kind: 'a' | 'b'
  declare only${name}: string | null
  declare parentId: ForeignKey<number>
  declare parent?: NonAttribute<${NAMES[(index + 1) % NAMES.length]}>
}`

const MODELS = `
import { Model } from 'sequelize'
import type { CreationOptional, ForeignKey, InferAttributes, InferCreationAttributes, NonAttribute } from 'sequelize'
${NAMES.map(model).join('')}`

/** The same handlers for all. The line that must fail shows that the bodies are typed. */
const routes = (name, { create, update, params, row, list }) => `
app.post('/${name}', { schema: { body: ${create}, response: { 201: ${row} } } }, async ({ body }, reply) => {
  // @ts-expect-error
  body.missing
  return reply.code(201).send(await models.${name}.create({ ...body, name: body.name.trim() }))
})
app.patch('/${name}/:id', { schema: { params: ${params}, body: ${update}, response: { 200: ${row} } } },
  async ({ params, body }) => (await models.${name}.findByPk(params.id, { rejectOnEmpty: true })).update(body))
app.get('/${name}', { schema: { response: { 200: ${list} } } }, async () => models.${name}.findAll())`

const application = (imports, provider, declare) => `
import Fastify from 'fastify'
import * as models from './models.js'
${imports}
const app = Fastify().withTypeProvider<${provider}>()
${NAMES.map(declare).join('')}`

const OURS = "import { ref, type SequelizeTypeProvider } from 'fastify-sequelize-schemas'"
const TYPEBOX = "import { Type, type TypeBoxTypeProvider } from '@fastify/type-provider-typebox'"

const withRef = (name) =>
  routes(name, {
    create: `ref(models.${name}, { exclude: ['id'], required: ['note'] })`,
    update: `ref(models.${name}, { variant: 'update' })`,
    params: `ref(models.${name}, { variant: 'params' })`,
    row: `ref(models.${name})`,
    list: `{ type: 'array', items: ref(models.${name}, { include: ['id', 'name'] }) }`
  })

const withIds = (name) =>
  routes(name, {
    create: `{ $ref: '${name}#' }`,
    update: `{ $ref: '${name}Update#' }`,
    params: `{ $ref: '${name}Params#' }`,
    row: `{ $ref: '${name}#' }`,
    list: `{ type: 'array', items: { $ref: '${name}#' } }`
  })

/** Each shape is written out, as `Type.Omit` and `Type.Partial` would cost the compiler more. */
function withTypeBox(name) {
  const nullable = 'Type.Union([Type.String(), Type.Null()])'
  const properties = {
    id: 'Type.Integer()',
    name: 'Type.String()',
    email: 'Type.String()',
    note: nullable,
    size: 'Type.Integer()',
    active: 'Type.Boolean()',
    kind: "Type.Union([Type.Literal('a'), Type.Literal('b')])",
    [`only${name}`]: nullable,
    parentId: 'Type.Integer()'
  }
  function object(keys, optional = []) {
    const typeOf = (key) => (optional.includes(key) ? `Type.Optional(${properties[key]})` : properties[key])
    return `Type.Object({ ${keys.map((key) => `${key}: ${typeOf(key)}`)} })`
  }
  const writable = Object.keys(properties).filter((key) => key !== 'id')
  const schemas = {
    create: object(writable, ['size', 'active', `only${name}`]),
    update: object(writable, writable),
    params: object(['id']),
    row: name,
    list: `Type.Array(${object(['id', 'name'])})`
  }
  return `\nconst ${name} = ${object(Object.keys(properties))}${routes(name, schemas)}`
}

const FILES = {
  'models.ts': MODELS,
  'ref.ts': application(OURS, 'SequelizeTypeProvider', withRef),
  'ids.ts': application(OURS, 'SequelizeTypeProvider<typeof models>', withIds),
  'typebox.ts': application(TYPEBOX, 'TypeBoxTypeProvider', withTypeBox)
}

export default async function () {
  let remove
  const { tsc } = project({ teardown: (step) => (remove = step) }, FILES)
  const compile = (file) => () => {
    const { status, stdout } = tsc('--noEmit', '--extendedDiagnostics', file)
    assert.equal(status, 0, stdout)
    const figure = (name) => Number(new RegExp(`^${name}: +([\\d.]+)`, 'm').exec(stdout)[1])
    return { time: figure('Total time'), memory: figure('Memory used') / 1024, steps: figure('Instantiations') / 1000 }
  }
  try {
    const contenders = { 'ref()': compile('ref.ts'), $ref: compile('ids.ts'), TypeBox: compile('typebox.ts') }
    const results = await alternate(contenders, { rounds: 3 })
    for (const [title, unit, key] of [
      ['Type-check 100 models and 300 routes: time', 's', 'time'],
      ['The same: memory', 'MB', 'memory'],
      ['The same: instantiations of types', '1,000', 'steps']
    ]) {
      const figures = medians(results, (result) => result[key])
      report(title, unit, figures)
    }
  } finally {
    remove()
  }
}
