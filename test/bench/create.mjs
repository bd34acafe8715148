// 1,000 rows in one request, each with two foreign keys that must point to rows that the client may see.
import assert from 'node:assert/strict'
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D, Sequelize } from 'sequelize'
import { appWith } from '../support/app.mjs'
import { alternate, medians, report } from './measure.mjs'

const TARGETS = 1000

function defineModels(sequelize) {
  const define = (name, attributes) => sequelize.define(name, attributes, { tableName: `bench_${name.toLowerCase()}s` })
  const Project = define('Project', { tenant: D.INTEGER })
  const Owner = define('Owner', { tenant: D.INTEGER })
  const Task = define('Task', {
    title: { type: D.STRING, allowNull: false, validate: { len: [1, 50] } },
    code: {
      type: D.STRING,
      set(code) {
        this.setDataValue('code', code.toUpperCase())
      }
    }
  })
  Task.belongsTo(Project, { foreignKey: 'projectId' })
  Task.belongsTo(Owner, { foreignKey: 'ownerId' })
  return { Project, Owner, Task }
}

const tasks = Array.from({ length: 1000 }, (_, index) => ({
  title: `Task ${index}`,
  code: `t-${index}`,
  projectId: 1 + index,
  ownerId: 1 + (index % 50)
}))

export default async function () {
  if (!process.env.DATABASE_URL?.startsWith('postgres')) {
    return console.log('\nThe create benchmark needs DATABASE_URL to name a scratch PostgreSQL database.')
  }
  let queries = 0
  const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: () => queries++ })
  const { Project, Owner, Task } = defineModels(sequelize)
  const app = await appWith(sequelize)
  const mine = { scope: () => ({ tenant: 1 }) }
  await app.register(sequelizeRoutes, { resources: { Project: mine, Owner: mine, Task: {} } })
  const post = (payload) => app.inject({ method: 'POST', url: '/tasks/batch', payload })

  const expected = tasks.map((task) => ({ ...task, code: task.code.toUpperCase() }))
  const measured = (create) => async () => {
    await Task.truncate()
    const [queriesBefore, start] = [queries, performance.now()]
    await create()
    const result = { time: performance.now() - start, queries: queries - queriesBefore }
    const rows = await Task.findAll({ attributes: Object.keys(tasks[0]), order: ['id'], raw: true })
    assert.deepEqual(rows, expected, 'other rows were stored')
    return result
  }

  try {
    await sequelize.sync({ force: true })
    // The last of each belongs to another tenant.
    const targets = Array.from({ length: TARGETS + 1 }, (_, index) => ({ tenant: index < TARGETS ? 1 : 2 }))
    for (const model of [Project, Owner]) await model.bulkCreate(targets)
    const refused = await post([tasks[0], { ...tasks[1], projectId: TARGETS + 1 }])
    assert.equal(refused.statusCode, 404, 'the foreign keys are not guarded')

    const contenders = {
      plugin: measured(async () => assert.equal((await post(tasks)).statusCode, 201)),
      bulkCreate: measured(() => Task.bulkCreate(tasks)),
      'bulkCreate with validate: true': measured(() => Task.bulkCreate(tasks, { validate: true }))
    }
    const results = await alternate(contenders, { rounds: 7, warmUp: 2 })
    const [times, counts] = [medians(results, ({ time }) => time), medians(results, (result) => result.queries)]
    report('Create 1,000 rows with guarded foreign keys', 'ms', times)
    console.log(`  The plugin sends ${counts.plugin} queries, and bulkCreate ${counts.bulkCreate}.`)
  } finally {
    for (const model of [Task, Project, Owner]) await model.drop()
    await sequelize.close()
  }
}
