// The last page of a million rows beside the first, on the database that DATABASE_URL names.
import assert from 'node:assert/strict'
import { DataTypes as D, Sequelize } from 'sequelize'
import { serve } from '../support/api.mjs'
import { alternate, medians, report } from './measure.mjs'

const ROWS = 1_000_000
const SORTS = {
  id: 'the key',
  serial: 'distinct values',
  '-serial': 'the same, descending',
  stars: 'five values and nulls',
  '-stars': 'the same, descending',
  grade: 'five values in a nullable column without nulls',
  '-grade': 'the same, descending'
}

export default async function () {
  if (!process.env.DATABASE_URL) {
    return console.log('\nThe paging benchmark needs DATABASE_URL to name a scratch database.')
  }
  const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false })
  const Row = await sequelize
    .define(
      'Row',
      { serial: { type: D.INTEGER, allowNull: false }, stars: D.INTEGER, grade: D.INTEGER },
      { tableName: 'bench_rows', timestamps: false }
    )
    .sync({ force: true })
  try {
    await sequelize.query(`INSERT INTO bench_rows (serial, stars, grade)
      WITH RECURSIVE counted (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM counted WHERE n < 999)
      SELECT b.n * 1000 + a.n, NULLIF((a.n + b.n) % 6, 0), (a.n + b.n) % 5 FROM counted a, counted b`)
    for (const [index, columns] of ['serial', 'stars', 'grade']
      .flatMap((name) => [`${name}, id`, `${name} DESC, id`])
      .entries()) {
      await sequelize.query(`CREATE INDEX bench_rows_${index} ON bench_rows (${columns})`)
    }
    await sequelize.query(`ANALYZE ${sequelize.getDialect() === 'mariadb' ? 'TABLE ' : ''}bench_rows`, {
      type: 'SELECT'
    })
    const { app, get } = await serve(sequelize, { Row: {} })

    for (const [sort, label] of Object.entries(SORTS)) {
      const first = `/rows?sort=${sort}`
      const last = `${first}&cursor=${(await get(`${first}&offset=${ROWS - 40}`)).next}`
      assert.deepEqual(await get(last), await get(`${first}&offset=${ROWS - 20}`))
      const timed = (url) => async () => {
        const start = performance.now()
        await app.inject(url)
        return performance.now() - start
      }
      report(
        `A page of a million rows, by ${label}`,
        'ms',
        medians(await alternate({ 'last page': timed(last), 'first page': timed(first) }, { rounds: 501, warmUp: 200 }))
      )
    }
  } finally {
    await Row.drop()
    await sequelize.close()
  }
}
