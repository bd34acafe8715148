import pg from 'pg'
import t from 'tap'
import { startPostgres } from '../../examples/embedded-postgres.mjs'

await t.test('the embedded server answers the right query after thousands of errors', async (t) => {
  const postgres = await startPostgres()
  const client = new pg.Client(postgres.url)
  await client.connect()
  const answer = (value) =>
    client.query('SELECT $1::int AS value', [value]).then(
      ({ rows }) => rows[0]?.value,
      ({ code }) => code
    )
  const answers = new Set()
  for (let round = 0; round < 4000; round++) answers.add(`${await answer('x')} ${await answer('1')}`)
  await client.end()
  await postgres.stop()
  t.strictSame([...answers], ['22P02 1'])
})
