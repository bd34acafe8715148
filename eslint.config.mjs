import neostandard from 'neostandard'

/** The folders of src/, lowest first. Each may import only from the rows above its own. */
const LAYERS = [
  ['model', 'ajv'],
  ['serialize'],
  ['schema'],
  ['validate'],
  ['compose'],
  ['openapi'],
  ['fastify'],
  ['routes', 'standalone'],
  ['data-model', 'learn'],
  ['cli']
]

/** The same inside src/routes/, where the files at the top stand above all three. */
const ROUTE_LAYERS = ['resources', 'query', 'store']

const MESSAGE = 'Imports go one way: see docs/architecture.md.'
const forbid = (files, regexes) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: regexes.map((regex) => ({ regex, message: MESSAGE })) }] }
})

/** A pattern for the imports that climb `levels` folders, and then enter one of `folders` or the entry point. */
const climbsTo = (levels, folders) => `^(\\.\\./){${levels}}(${[...folders, 'index'].join('|')})[/.]`

function foldersNotBelow(folder) {
  const row = LAYERS.findIndex((layer) => layer.includes(folder))
  return LAYERS.slice(row)
    .flat()
    .filter((other) => other !== folder)
}

const layerRules = [
  { ...forbid(['src/*.ts'], ['^\\./[^/]+/']), ignores: ['src/index.ts'] },
  ...LAYERS.flat().map((folder) => forbid([`src/${folder}/*.ts`], [climbsTo(1, foldersNotBelow(folder))])),
  ...ROUTE_LAYERS.map((folder, index) =>
    forbid(
      [`src/routes/${folder}/*.ts`],
      [climbsTo(2, foldersNotBelow('routes')), climbsTo(1, ROUTE_LAYERS.slice(index + 1)), '^\\.\\./[^/]+$']
    )
  ),
  // The rest of the store uses its transactions, which know only what a resource, an error and a dialect are.
  forbid(
    ['src/routes/store/transactions/*.ts'],
    [climbsTo(3, foldersNotBelow('routes')), '^\\.\\./(?!errors|sql|\\.\\./(resources|\\.\\.)/)']
  )
]

export default [
  // Prettier lays the code out.
  ...neostandard({
    ts: true,
    noJsx: true,
    noStyle: true,
    filesTs: ['**/*.mts'],
    ignores: ['dist', '.tap', '.cache', 'examples/bookings/schemas.ts']
  }),
  ...layerRules,
  // Prettier cannot wrap comments and strings.
  { rules: { 'no-nested-ternary': 'error', 'max-len': ['error', { code: 120 }] } },
  // Where another library's internals need `any`, the line says so.
  { files: ['src/**/*.ts'], rules: { '@typescript-eslint/no-explicit-any': 'error' } }
]
