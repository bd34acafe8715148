// The tests of a group run in order on one set of rows.
import { DataTypes as D, Op } from 'sequelize'
import t from 'tap'
import { serve, testStatuses } from '../support/api.mjs'
import { database } from '../support/database.mjs'

const sequelize = await database(t, { define: { underscored: true, paranoid: true } })
const Org = sequelize.define('Org', { planName: D.STRING })
const Project = sequelize.define('Project', { tenantId: D.INTEGER, state: D.STRING })
const Task = sequelize.define('Task', { doneBy: D.STRING })
const Label = sequelize.define('Label', {})
const TaskLabel = sequelize.define('TaskLabel', {})
Project.belongsTo(Org, { as: 'org' })
Project.belongsTo(Org, { as: 'payer' })
Project.hasMany(Task, { as: 'tasks', foreignKey: 'projectId' })
Task.belongsTo(Project, { as: 'project', foreignKey: 'projectId' })
Project.addScope('open', { where: { state: 'open' } })
Task.belongsTo(Project.scope('open'), { as: 'openProject', foreignKey: 'projectId' })
Task.belongsToMany(Label, { as: 'labels', through: TaskLabel, foreignKey: 'taskId', otherKey: 'labelId' })
Label.belongsToMany(Task, { as: 'tasks', through: TaskLabel, foreignKey: 'labelId', otherKey: 'taskId' })
TaskLabel.belongsTo(Task, { as: 'task', foreignKey: 'taskId' })
await sequelize.sync()
await Org.bulkCreate([{ planName: 'paid' }, { planName: 'free' }])
await Project.bulkCreate([
  { tenantId: 1, orgId: 1, state: 'open' },
  { tenantId: 2, orgId: 2 },
  { tenantId: 1, orgId: 1, deletedAt: new Date() }
])
await Task.bulkCreate([{ projectId: 1 }, { projectId: 2, doneBy: 'me' }, { projectId: 3 }, { projectId: null }])
await Label.create()
await TaskLabel.bulkCreate([1, 2].map((taskId) => ({ taskId, labelId: 1 })))

const listed = async (scope) => (await serve(sequelize, { Task: { scope: () => scope } })).ids('/tasks')

for (const [name, scope, expected] of [
  ['an attribute, and no softly deleted row', { '$project.tenantId$': 1 }, [1]],
  ['a column', { '$project.tenant_id$': 2 }, [2]],
  ['two steps', { '$project.org.planName$': 'free' }, [2]],
  ['an OR with an own attribute', { [Op.or]: [{ '$project.tenantId$': 1 }, { doneBy: 'me' }] }, [1, 2]],
  ['the own table by name', { '$Task.id$': 4 }, [4]],
  ['a null, as an optional include has it', { '$project.id$': null }, [3, 4]],
  ['a scoped target', { '$openProject.tenantId$': [1, 2] }, [1]],
  ['a to-many', { '$labels.id$': 1 }, [1, 2]],
  ['an unknown alias, which gives no rows', { '$projekt.id$': 1 }, undefined]
]) {
  await t.test(`a scope names ${name}`, async (t) => t.strictSame(await listed(scope), expected))
}

for (const [name, include] of Object.entries({
  'an alias': 'project',
  options: { association: 'project' },
  'options with the next step': { association: 'project', include: ['org'] },
  'options with another step': { association: 'project', include: ['payer'] }
})) {
  await t.test(`a scope reaches past what the default scope includes as ${name}`, async (t) => {
    Task.addScope('defaultScope', { include: [include] }, { override: true })
    t.teardown(() => Task.addScope('defaultScope', {}, { override: true }))
    t.strictSame(await listed({ '$project.org.planName$': 'paid' }), [1])
  })
}

await t.test('every route', async (t) => {
  const operations = ['list', 'read', 'create', 'update', 'delete', 'replace', 'updateMany', 'deleteMany', 'restore']
  const { call, get, ids } = await serve(sequelize, {
    Project: { embed: ['tasks'] },
    Label: { embed: ['tasks'] },
    Task: { operations, embed: ['labels'], scope: () => ({ '$project.tenantId$': 1 }) },
    TaskLabel: { operations: [], scope: () => ({ '$task.project.tenantId$': 1 }) }
  })
  await t.test('a total', async (t) => t.equal((await get('/tasks?count=true')).total, 1))
  await t.test('a filter from another resource', async (t) => t.strictSame(await ids('/projects?tasks.id.gt=0'), [1]))
  await t.test('an embed', async (t) => {
    t.strictSame(
      (await get('/labels/1?embed=tasks')).tasks.map(({ id }) => id),
      [1]
    )
  })
  await testStatuses(t, call, [
    ['read outside', 404, 'GET', '/tasks/2'],
    ['change outside', 404, 'PATCH', '/tasks/2', { projectId: 1 }],
    ['replace outside', 404, 'PUT', '/tasks/2', { projectId: 1 }],
    ['delete outside', 404, 'DELETE', '/tasks/2'],
    ['link outside', 404, 'PUT', '/labels/1/tasks', [2]],
    ['move out', 403, 'PATCH', '/tasks/1', { projectId: 2 }],
    ['move out by a reset', 403, 'PUT', '/tasks/1', {}],
    ['create outside', 403, 'POST', '/tasks', { projectId: 2 }],
    ['create below a parent outside', 403, 'POST', '/projects/2/tasks', {}],
    ['create inside', 201, 'POST', '/projects/1/tasks', {}],
    ['replace inside', 200, 'PUT', '/tasks/1', { projectId: 1 }],
    ['unlink inside', 204, 'PUT', '/labels/1/tasks', []],
    ['link inside', 204, 'PUT', '/tasks/1/labels', [1]]
  ])
  await t.test('the link outside stayed', async (t) => t.equal(await TaskLabel.count({ where: { taskId: 2 } }), 1))
  await t.test('a bulk change', async (t) =>
    t.equal((await call('PATCH', '/tasks?id.gt=0', { doneBy: 'x' })).body.count, 2)
  )
  await t.test('a bulk delete', async (t) => t.equal((await call('DELETE', '/tasks?id.gt=0')).body.count, 2))
  await Task.destroy({ where: { id: 2 } })
  await testStatuses(t, call, [
    ['restore outside', 404, 'POST', '/tasks/2/restore'],
    ['restore inside', 200, 'POST', '/tasks/1/restore']
  ])
})
