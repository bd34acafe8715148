import t from 'tap'
import { run } from '../support/command.mjs'
import { project } from '../support/project.mjs'

const BOAT = `(sequelize, { STRING }) => {
  const Boat = sequelize.define('Boat', { name: STRING })
  Boat.associate = ({ Oar }) => Boat.hasMany(Oar, { as: 'oars', foreignKey: 'boatId' })
  return Boat
}`
const OAR = "(sequelize) => sequelize.define('Oar', {})"
const DATABASE = "module.exports = new (require('sequelize').Sequelize)({ dialect: 'postgres' })"
const BOTH = `
  const Boat = require('./boat.js')(sequelize, require('sequelize').DataTypes)
  Boat.associate({ Oar: require('./oar.js')(sequelize) })`
const FUNCTIONS = { 'models/boat.js': `module.exports = ${BOAT}`, 'models/oar.js': `module.exports = ${OAR}` }

function exported(t, files, ...flags) {
  const { path } = project(t, files)
  return run('export', path('models'), '--format', 'json-schema', ...flags)
}

const FOLDERS = {
  functions: { ...FUNCTIONS, 'models/boat.test.js': 'throw 1', 'models/boat.d.ts': '(', 'models/.boat.js': '(' },
  'functions that take Sequelize itself': {
    ...FUNCTIONS,
    'models/oar.js': `module.exports = (sequelize, Sequelize) =>
      sequelize.define('Oar', { createdAt: { type: Sequelize.DATE, defaultValue: Sequelize.literal('now()') } })`
  },
  'ES modules': { 'models/boat.mjs': `export default ${BOAT}`, 'models/oar.mjs': `export const define = ${OAR}` },
  'a model on a shared instance, and a function': {
    ...FUNCTIONS,
    'db.js': DATABASE,
    'models/oar.js': `module.exports = (${OAR})(require('../db.js'))`
  },
  'models that are associated already': {
    'db.js': DATABASE,
    'models/oar.js': `module.exports = (${OAR})(require('../db.js'))`,
    'models/boat.js': `module.exports = (${BOAT})(require('../db.js'), require('sequelize').DataTypes)
      module.exports.associate({ Oar: require('./oar.js') })`
  },
  'init-models.js': {
    ...FUNCTIONS,
    'models/init-models.js': `module.exports = (sequelize) => { ${BOTH}; delete Boat.associate }`
  },
  'index.cjs': { ...FUNCTIONS, 'models/index.cjs': `const sequelize = ${DATABASE}; ${BOTH}` }
}
for (const [kind, files] of Object.entries(FOLDERS)) {
  await t.test(`a folder with ${kind} gives associated models`, async (t) => {
    const { output, reports } = await exported(t, files)
    const { BoatCreate, OarCreate } = JSON.parse(output).definitions
    t.strictSame(
      [BoatCreate, OarCreate].map(({ properties }) => Object.keys(properties)),
      [['name'], ['boatId']]
    )
    t.strictSame(reports, [])
  })
}

await t.test('a file with no model is named', async (t) => {
  const { reports } = await exported(t, { ...FUNCTIONS, 'models/sail.js': 'module.exports = class Sail {}' })
  t.match(reports, [/^notice: .*sail\.js exports no model/])
})

const REFUSALS = [
  [{ 'models/README.md': '' }, /models has no index, and no file that defines a model/],
  [{ 'models/boat.js': "module.exports = () => { throw new Error('leak') }" }, /cannot use .*boat\.js: leak/],
  [{ 'models/boat.js': `module.exports = ${BOAT}` }, /cannot use Boat\.associate/],
  [{ 'models/a.js': DATABASE, 'models/b.js': DATABASE }, /more than one Sequelize instance/]
]
for (const [files, message] of REFUSALS) {
  await t.test(`a folder is refused with ${message}`, (t) => t.rejects(exported(t, files), message))
}
