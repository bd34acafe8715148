// Holds the shape of src/ that docs/architecture.md describes. Imports of types count too.

/** Lowest first. A folder may import from itself and from the rows above its own. */
const LAYERS = [
  ['sequelize'],
  ['model', 'ajv'],
  ['serialize'],
  ['schema'],
  ['validate'],
  ['compose'],
  ['openapi'],
  ['fastify', 'integrations'],
  ['routes', 'standalone'],
  ['learn'],
  ['cli']
]

/** The same inside src/routes/, where the files at the top stand above all of these. */
const ROUTE_LAYERS = [
  'models',
  'resources',
  'query',
  'sql',
  'transactions',
  'read',
  'write',
  'operations',
  'schemas',
  'handlers'
]

const rule = (name, from, to) => ({ name, severity: 'error', from, to })
const inAny = (base, folders) => `^${base}/(${folders.join('|')})/`

const layerRules = LAYERS.slice(0, -1).map((layer, row) =>
  rule('imports-go-down', { path: inAny('src', layer) }, { path: inAny('src', LAYERS.slice(row + 1).flat()) })
)

const routeLayerRules = ROUTE_LAYERS.map((folder, row) => {
  const above = [inAny('src/routes', ROUTE_LAYERS.slice(row + 1)), '^src/routes/[^/]+$']
  return rule('imports-go-down', { path: `^src/routes/${folder}/` }, { path: above })
})

export default {
  forbidden: [
    rule('no-circles', {}, { circular: true }),
    ...layerRules,
    ...routeLayerRules,
    rule(
      'inferred-stays-behind-its-interface',
      { path: '^src/routes/', pathNot: '^src/routes/(inferred/|plugin\\.ts)' },
      { path: '^src/routes/inferred/' }
    ),
    rule('shared-files-stand-alone', { path: '^src/[^/]+$', pathNot: '^src/index\\.' }, { path: '^src/.+/' }),
    rule(
      'integrations-load-on-use',
      { path: '^src/', pathNot: '^src/integrations/' },
      { path: '^src/integrations/', dependencyTypesNot: ['require', 'type-only', 'type-import'] }
    )
  ],
  options: { includeOnly: '^src/', tsPreCompilationDeps: true, tsConfig: { fileName: 'tsconfig.json' } }
}
