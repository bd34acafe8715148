// The OpenAPI document of many related models, each with its REST routes. Every run is a process of its own.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import { documentedApp, offline } from '../support/app.mjs'
import { alternate, medians, report } from './measure.mjs'

async function build(count) {
  const sequelize = offline()
  const models = Array.from({ length: count }, (_, index) =>
    sequelize.define(`M${index}`, { name: { type: D.STRING, allowNull: false }, size: D.INTEGER, active: D.BOOLEAN })
  )
  for (const [index, model] of models.entries()) model.belongsTo(models[(index + 1) % count], { as: 'next' })
  const app = await documentedApp(sequelize, { associations: true })
  const resources = Object.fromEntries(models.map(({ name }) => [name, { embed: ['next'] }]))
  await app.register(sequelizeRoutes, { resources })
  await app.ready()

  const [cpuBefore, start] = [process.cpuUsage(), performance.now()]
  const { paths } = app.swagger()
  const time = performance.now() - start
  const { user, system } = process.cpuUsage(cpuBefore)
  const operations = Object.values(paths).flatMap(Object.keys).length
  console.log(JSON.stringify({ time, cpu: (user + system) / 1000, operationsOfEach: operations / count }))
}

const file = fileURLToPath(import.meta.url)
if (process.argv[1] === file) await build(Number(process.argv[2]))

export default async function () {
  const run = (count) => () => JSON.parse(execFileSync(process.execPath, [file, count]))
  const results = await alternate({ '300 models': run(300), '30 models': run(30) }, { rounds: 3 })
  const runs = Object.values(results).flat()
  const [{ operationsOfEach }] = runs
  for (const other of runs) assert.equal(other.operationsOfEach, operationsOfEach, 'the models have other routes')
  const [times, cpuTimes] = [medians(results, ({ time }) => time), medians(results, ({ cpu }) => cpu)]
  report(`Build the document, with ${operationsOfEach} operations for each model`, 'ms', times)
  report('The same: CPU time', 'ms', cpuTimes)
}
