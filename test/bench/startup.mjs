// Start with many models and answer once on each route. Every run is a process of its own.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { alternate, medians, report } from './measure.mjs'

const STEPS = [1, 7, 31, 53]

async function start(contender, count) {
  const require = createRequire(import.meta.url)
  const [Fastify, { DataTypes: D, Sequelize }] = [require('fastify'), require('sequelize')]
  // Both applications have the models, so defining them is not measured. Loading the plugin is.
  const sequelize = new Sequelize({ dialect: 'postgres' })
  const models = Array.from({ length: count }, (_, index) =>
    sequelize.define(`M${index}`, { name: { type: D.STRING, allowNull: false }, size: D.INTEGER, active: D.BOOLEAN })
  )
  for (const [index, model] of models.entries()) {
    for (const step of STEPS) model.belongsTo(models[(index + step) % count], { as: `to${step}` })
  }
  const keys = Object.fromEntries(STEPS.map((step) => [`to${step}Id`, step]))
  const memory = () => {
    globalThis.gc()
    return process.memoryUsage().heapUsed / 2 ** 20
  }

  const [before, began, usedBefore] = [memory(), performance.now(), process.cpuUsage()]
  const app = Fastify()
  const plugin = contender === 'hand' ? undefined : require('fastify-sequelize-schemas')
  if (plugin) await app.register(plugin, { sequelize, associations: true })
  for (const model of models) {
    const [integer, date] = [{ type: 'integer' }, { type: 'string', format: 'date-time' }]
    const properties = {
      id: integer,
      name: { type: 'string', maxLength: 255 },
      size: integer,
      active: { type: 'boolean' },
      createdAt: date,
      updatedAt: date,
      ...Object.fromEntries(Object.keys(keys).map((key) => [key, integer]))
    }
    if (contender === 'hand') app.addSchema({ $id: model.name, type: 'object', properties, required: ['name'] })
    const schema = contender === 'ref' ? plugin.ref(model, { required: ['size'] }) : { $ref: `${model.name}#` }
    app.post(`/${model.name}`, { schema: { body: schema, response: { 200: schema } } }, async ({ body }) =>
      model.build({ id: 1, ...body, createdAt: new Date(0) }, { raw: true })
    )
  }
  const output = createHash('sha256')
  for (const { name } of models) {
    const reply = await app.inject({
      method: 'POST',
      url: `/${name}`,
      payload: { name, size: 1, active: true, ...keys }
    })
    assert.equal(reply.statusCode, 200)
    output.update(JSON.stringify(Object.entries(reply.json()).sort()))
  }
  const time = performance.now() - began
  const { user, system } = process.cpuUsage(usedBefore)
  console.log(
    JSON.stringify({
      time,
      cpu: (user + system) / 1000,
      memory: memory() - before,
      rss: process.memoryUsage().rss / 2 ** 20,
      output: output.digest('hex')
    })
  )
  await app.close()
}

const file = fileURLToPath(import.meta.url)
if (process.argv[1] === file) await start(process.argv[2], Number(process.argv[3]))

export default async function () {
  const run = (contender, count) => () =>
    JSON.parse(execFileSync(process.execPath, ['--expose-gc', file, contender, count]))
  const { large, ...small } = await alternate(
    {
      plugin: run('plugin', 200),
      'a ref() for each route': run('ref', 200),
      '200 hand-written unrelated schemas': run('hand', 200),
      large: run('plugin', 2000)
    },
    { rounds: 5 }
  )
  assert.equal(
    new Set(
      Object.values(small)
        .flat()
        .map(({ output }) => output)
    ).size,
    1,
    'the outputs differ'
  )
  report(
    'Start 200 related models and answer once on each route: time',
    'ms',
    medians(small, ({ time }) => time)
  )
  report(
    'The same: CPU time, for all threads',
    'ms',
    medians(small, ({ cpu }) => cpu)
  )
  report(
    'The same: heap added',
    'MB',
    medians(small, ({ memory }) => memory)
  )
  report(
    'The same: resident size of the process',
    'MB',
    medians(small, ({ rss }) => rss)
  )
  report(
    'Ten times the models',
    'ms',
    medians({ '2,000 models': large, '200 models': small.plugin }, ({ time }) => time)
  )
}
