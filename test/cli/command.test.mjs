import { existsSync, readFileSync } from 'node:fs'
import t from 'tap'
import { faultsOf } from '../support/openapi.mjs'
import { project } from '../support/project.mjs'

const DEFINE = `
const sequelize = new Sequelize({
  dialect: 'postgres',
  hooks: { beforeConnect () { throw new ConnectionError(new Error('no database')) } }
})
const User = sequelize.define('User', { name: DataTypes.STRING })
const Post = sequelize.define('Post', { title: DataTypes.STRING })
Post.belongsTo(User)
`
const IMPORTS = '{ ConnectionError, DataTypes, Sequelize }'
const cjs = (rest) => `const ${IMPORTS} = require('sequelize')${DEFINE}${rest}`
const esm = (rest) => `import ${IMPORTS} from 'sequelize'${DEFINE}${rest}`
const ids = ({ stdout }) => Object.keys(JSON.parse(stdout).definitions)

await t.test('every kind of module gives the same bytes', async (t) => {
  const modules = {
    'instance.js': cjs('module.exports = sequelize'),
    'models/index.js': cjs(
      "console.log('noise'); sequelize.sync(); setInterval(() => {}, 1000); " +
        'module.exports = { User, Post, sequelize, Sequelize }'
    ),
    'factory.cjs': cjs('module.exports = async () => ({ sequelize })'),
    'named.mjs': esm('export { Post, User }'),
    'function.mjs': esm('export function models () { return [User, Post] }'),
    'typed.ts': esm('export default sequelize as Sequelize'),
    'typed.mts': esm('export const db: Sequelize = await Promise.resolve(sequelize)')
  }
  const { command } = project(t, modules)
  const expected = command('export', 'models', '--format', 'json-schema')

  await t.test('a folder gives the schemas of its index', async (t) => {
    t.equal(expected.status, 0)
    t.strictSame(ids(expected), [
      'Post',
      'PostCreate',
      'PostParams',
      'PostUpdate',
      'User',
      'UserCreate',
      'UserParams',
      'UserUpdate'
    ])
  })

  for (const name of Object.keys(modules)) {
    await t.test(`${name} gives the same`, async (t) => {
      t.hasStrict(command('export', name, '--format', 'json-schema'), { status: 0, stdout: expected.stdout })
    })
  }
})

await t.test('openapi, from models and from an application', async (t) => {
  const { command } = project(t, {
    'post.js': cjs('module.exports = Post'),
    'config.json': Buffer.from('\uFEFF{ "associations": true, "idPrefix": "Api" }', 'utf16le'),
    'app.js': cjs(`module.exports = async () => {
      const app = require('fastify')({ logger: true })
      await app.register(require('fastify-sequelize-schemas'), { sequelize, models: { Post: false } })
      await app.register(require('@fastify/swagger'), { openapi: {} })
      app.log.info('noise')
      return app.post('/users', { schema: { body: { $ref: 'User#' } } }, async () => ({}))
    }`)
  })
  for (const target of ['openapi-3.0', 'openapi-3.1']) {
    const document = JSON.parse(
      command('export', 'post.js', '--format', 'openapi', '--config', 'config.json', '--target', target).stdout
    )

    await t.test(`the ${target} document is valid`, async (t) => {
      t.equal(await faultsOf(document), null)
    })

    await t.test(`the ${target} document follows a UTF-16 config`, async (t) => {
      t.equal(document.components.schemas.ApiPost.properties.User.anyOf[0].$ref, '#/components/schemas/ApiUser')
    })
  }

  await t.test('one exported model gives only its own schemas', async (t) => {
    t.strictSame(ids(command('export', 'post.js', '--format', 'json-schema')), [
      'Post',
      'PostCreate',
      'PostParams',
      'PostUpdate'
    ])
  })

  await t.test('an application gives its paths', async (t) => {
    t.strictSame(Object.keys(JSON.parse(command('export', 'app.js', '--format', 'openapi').stdout).paths), ['/users'])
  })

  await t.test('an application gives the schemas of its own options', async (t) => {
    t.strictSame(ids(command('export', 'app.js', '--format', 'json-schema')), [
      'User',
      'UserCreate',
      'UserParams',
      'UserUpdate'
    ])
  })
})

await t.test('--out, --split and --check', async (t) => {
  const { command, node, path, read, write } = project(t, {
    'db.js': cjs('module.exports = sequelize'),
    'less.mjs': 'export default { models: { Post: false }, exclude: ["name"] }',
    'esm/package.json': '{ "type": "module" }',
    'out/mine.json': '{}'
  })
  const types = ['export', 'db.js', '--format', 'types', '--out', 'gen/types.ts']

  // These run in order, each on the files that the one before it left.
  await t.test('--check reports a missing file, and writes nothing', async (t) => {
    t.strictSame(command(...types, '--check'), { status: 1, stdout: '', stderr: 'gen/types.ts is missing\n' })
    t.equal(existsSync(path('gen')), false)
  })

  await t.test('--out prints nothing', async (t) => {
    t.strictSame(command(...types), { status: 0, stdout: '', stderr: '' })
  })

  await t.test('--check accepts what --out wrote, with CRLF line ends too', async (t) => {
    write('gen/types.ts', read('gen/types.ts').replaceAll('\n', '\r\n'))
    t.equal(command(...types, '--check').status, 0)
  })

  await t.test('--check names what is stale', async (t) => {
    t.match(command(...types, '--check', '--config', 'less.mjs'), {
      status: 1,
      stderr: /is stale: Post removed.*User changed/
    })
  })

  const split = ['export', 'db.js', '--format', 'json-schema', '--split', '--out']

  await t.test('--split writes an index for CommonJS', async (t) => {
    command(...split, 'out')
    t.equal(node('-p', "require('./out').UserCreate.$id").stdout, 'UserCreate\n')
  })

  await t.test('--split writes an index for ES modules', async (t) => {
    command(...split, 'esm')
    t.equal(
      node('--input-type=module', '-e', "import all from './esm/index.js'; console.log(all.Post.$id)").stdout,
      'Post\n'
    )
  })

  await t.test('--split --check names needless and stale files', async (t) => {
    t.match(command(...split, 'out', '--check', '--config', 'less.mjs'), {
      status: 1,
      stderr: /Post\.json is no longer needed.*User\.json is stale: properties\.name removed/s
    })
  })

  await t.test('--split removes its needless files, and no others', async (t) => {
    command(...split, 'out', '--config', 'less.mjs')
    t.equal(existsSync(path('out/Post.json')), false)
    t.equal(existsSync(path('out/User.json')), true)
    t.equal(existsSync(path('out/mine.json')), true)
  })
})

await t.test('a bad module or flag is one line and status 2', async (t) => {
  const { command } = project(t, {
    'db.js': cjs('module.exports = sequelize'),
    'empty.js': '',
    'throws.js': "throw new Error('first\\nsecond')",
    'stuck.mjs': 'await new Promise(() => {})',
    'bad.json': '{ "exclude": ["nme"] }',
    'index.js': ''
  })
  const format = ['--format', 'types']
  const rows = [
    [[], /no command/],
    [['import'], /unknown command/],
    [['export', ...format], /one module/],
    [['export', 'db.js'], /--format must be one of/],
    [['export', 'db.js', '--fromat', 'types'], /Did you mean "--format"/],
    [['export', 'db.js', ...format, '--check'], /needs --out/],
    [['export', 'db.js', ...format, '--split'], /json-schema only/],
    [['export', 'db.js', ...format, '--out'], /--out/],
    [['export', 'none.js', ...format], /cannot find the module none\.js/],
    [['export', 'empty.js', ...format], /exports no Sequelize/],
    [['export', 'throws.js', ...format], /cannot load throws\.js: first/],
    [['export', 'stuck.mjs', ...format], /never finished/],
    [['export', 'db.js', ...format, '--config', 'bad.json'], /Did you mean "name"/],
    [['export', 'db.js', '--format', 'json-schema', '--split', '--out', '.'], /not written by this command/]
  ]
  for (const [args, message] of rows) {
    await t.test(`[${args.join(' ')}] is refused with ${message}`, async (t) => {
      const { status, stdout, stderr } = command(...args)
      t.equal(status, 2)
      t.equal(stdout, '')
      t.equal(stderr.trimEnd().split('\n').length, 1)
      t.match(stderr, message)
    })
  }
})

await t.test('--help prints the usage', async (t) => {
  t.match(project(t, {}).command('--help'), { status: 0, stdout: /^Usage:/ })
})

await t.test("--version prints the package's version", async (t) => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'))
  t.equal(project(t, {}).command('--version').stdout, `${version}\n`)
})
