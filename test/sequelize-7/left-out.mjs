// The test files that `test/run.mjs --sequelize-7` does not run, each with its reason.
const OWN_PROCESSES = 'It starts processes, which find Sequelize 6'

/** Every other file runs. */
export const LEFT_OUT = {
  'cli/command': `${OWN_PROCESSES}. native.db runs the command without it`,
  'cli/serve': `${OWN_PROCESSES}. native.db runs the command without it`,
  'docs/docs': 'It checks links, and compiles samples against the types of Sequelize 6',
  'docs/first-steps': OWN_PROCESSES,
  'examples/embedded-postgres': 'It tests PGlite',
  'examples/examples': OWN_PROCESSES,
  'routes/clients': 'It tests the generators of clients',
  'sequelize-7/native.db': 'It needs no stand-in, and runs with the tests on Sequelize 6',
  'types/classes': 'It compiles against the types of both versions already',
  'types/comments': 'It reads the declarations only',
  'serialize/bundle': 'It bundles Sequelize 6',
  'types/types': 'It compiles against the types of Sequelize 6. native.db does for those of 7'
}
