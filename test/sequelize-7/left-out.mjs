// The test files that `test/run.mjs --sequelize-7` does not run, each with its reason.
const OWN_PROCESSES = 'It starts processes, which find Sequelize 6'
const LONG_AND_ALIKE = 'It is long, and tries code that sees only the descriptions of models'

/** Every other file runs. */
export const LEFT_OUT = {
  'cli/command': `${OWN_PROCESSES}. native.db runs the command without it`,
  'cli/export': OWN_PROCESSES,
  'cli/folder': OWN_PROCESSES,
  'cli/serve': `${OWN_PROCESSES}. native.db runs the command without it`,
  'compose/differential-requests': LONG_AND_ALIKE,
  'compose/response-branches': LONG_AND_ALIKE,
  'docs/docs': 'It checks links, and compiles samples against the types of Sequelize 6',
  'docs/first-steps': OWN_PROCESSES,
  'examples/embedded-postgres': 'It tests PGlite',
  'examples/examples': OWN_PROCESSES,
  'openapi/many-models': LONG_AND_ALIKE,
  'routes/clients': 'It tests the generators of clients',
  'sequelize-7/native.db': 'It needs no stand-in, and runs with the tests on Sequelize 6',
  'types/classes': 'It compiles against the types of both versions already',
  'types/comments': 'It reads the declarations only',
  'serialize/bundle': 'It bundles Sequelize 6',
  'types/types': 'It compiles against the types of Sequelize 6. native.db does for those of 7'
}
