// A batch must give what the same rows give one by one. A hook that does nothing forces the second way.
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database, dialect, embedded } from '../support/database.mjs'

const isMysql = ['mariadb', 'mysql'].includes(dialect)
const four = (rowAt) => [0, 1, 2, 3].map(rowAt)
const ranks = four((rank) => ({ rank }))
const counted = { type: D.INTEGER, primaryKey: true, autoIncrement: true }

const withSetting = (setting) => ({
  hooks: { afterConnect: (connection) => (connection.promise?.() ?? connection).query(`SET ${setting}`) }
})

async function outcomeOf(t, { attributes, options, connection, prepare, sql = [], resource, rows }, oneByOne) {
  const queries = []
  const sequelize = await database(t, { logging: (text) => queries.push(text), ...connection })
  const Item = sequelize.define('Item', { rank: D.INTEGER, ...attributes?.() }, { timestamps: false, ...options })
  prepare?.(Item)
  if (oneByOne) Item.addHook('afterCreate', () => {})
  await sequelize.sync()
  for (const statement of sql) await sequelize.query(statement)
  const { call } = await serve(sequelize, { Item: { ...resource } })
  queries.length = 0
  const answer = await call('POST', '/items/batch', rows ?? ranks)
  const inserts = queries.filter((text) => text.includes('INSERT')).length
  return { ...answer, inserts, stored: await sequelize.query('SELECT * FROM fss_test_item', { type: 'SELECT' }) }
}

/** `pick` gives what must be alike. The embedded database takes one connection, so each way has a test to close it. */
async function testAlike(name, { skip, status = 201, mostInserts, pick, ...setup }) {
  const compared = pick ?? (({ text, stored }) => ({ text, stored }))
  await t.test(name, { skip }, async (t) => {
    let expected
    await t.test('one by one', async (t) => {
      expected = await outcomeOf(t, setup, true)
      t.equal(expected.status, status)
    })
    await t.test('as a batch', async (t) => {
      const outcome = await outcomeOf(t, setup, false)
      t.equal(outcome.status, status)
      t.strictSame(compared(outcome), compared(expected))
      if (mostInserts) t.ok(outcome.inserts <= mostInserts, `${outcome.inserts} statements`)
    })
  })
}

await testAlike('a validator sees the timestamps', {
  attributes: () => ({ dueAt: D.DATE }),
  options: {
    timestamps: true,
    validate: {
      isAhead() {
        if (this.dueAt < this.createdAt) throw new Error('is past')
      }
    }
  },
  rows: four(() => ({ dueAt: '2001-01-01T00:00:00Z' })),
  status: 400
})

await testAlike('a given createdAt is kept, and a given updatedAt is not', {
  options: { timestamps: true },
  resource: { set: () => ({ createdAt: new Date(1e12), updatedAt: new Date(1e12) }) },
  pick: ({ body }) => body.map(({ createdAt, updatedAt }) => [createdAt, updatedAt === createdAt])
})

const settingInSecondRow = (value) => ({
  validate: {
    fill() {
      if (this.rank === 1) this.extra = value
    }
  }
})

await testAlike("a value that a validator sets in one row leaves the column's default to the others", {
  attributes: () => ({ extra: D.INTEGER }),
  options: settingInSecondRow(1),
  sql: dialect === 'sqlite' ? [] : ['ALTER TABLE fss_test_item ALTER COLUMN extra SET DEFAULT 7']
})

await testAlike('bytes that a validator sets are stored', {
  attributes: () => ({ extra: D.BLOB }),
  options: settingInSecondRow(Buffer.from([0, 255, 39]))
})

for (const rank of [0, 2]) {
  await testAlike(`what a validator writes for row ${rank} is stored once, after the rows before`, {
    options: {
      validate: {
        async note() {
          if (this.rank === rank) await this.constructor.create({ rank: 99 })
        }
      }
    },
    pick: ({ stored }) => stored.map((row) => row.rank)
  })
}

function numbered() {
  let last = 0
  return { number: { type: D.INTEGER, defaultValue: () => ++last }, photo: D.BLOB }
}

await testAlike('rows that one statement cannot hold are built once', {
  attributes: numbered,
  rows: four(() => ({ photo: 'AP8n' }))
})

await testAlike('rows whose validator asks the database are built once', {
  attributes: numbered,
  options: {
    validate: {
      async ask() {
        await this.constructor.count()
      }
    }
  }
})

await testAlike('given keys in a counted column of another name are kept', {
  attributes: () => ({ id: { ...counted, field: 'item_id', jsonSchema: { readOnly: false } } }),
  rows: [40, 10, 30, 20].map((id) => ({ id, rank: id }))
})

await testAlike('a key with a getter is known', {
  attributes: () => ({
    id: {
      ...counted,
      get() {
        return this.getDataValue('id') + 100
      }
    }
  })
})

await testAlike('a column may have the name of another attribute', {
  attributes: () => ({ id: { ...counted, field: 'new_id' }, oldId: { type: D.INTEGER, field: 'id' } }),
  rows: four((index) => ({ oldId: index + 11 }))
})

const bigKey = () => ({ id: { ...counted, type: D.BIGINT } })

await testAlike('BIGINT keys still take few statements', { attributes: bigKey, mostInserts: 2 })

await testAlike('BIGINT keys past the safe integers are not counted', {
  attributes: bigKey,
  sql: ['INSERT INTO fss_test_item (id) VALUES (9007199254740993)']
})

await testAlike('a row may not refer to a later one', {
  attributes: () => ({ id: { type: D.INTEGER, primaryKey: true } }),
  prepare: (Item) => Item.belongsTo(Item, { as: 'parent', foreignKey: 'parentId' }),
  rows: four((index) => ({ id: index + 1, parentId: index === 0 ? 3 : null })),
  status: 409
})

await testAlike('rows that refer to earlier ones take one statement', {
  attributes: () => ({ id: { type: D.INTEGER, primaryKey: true } }),
  prepare: (Item) => Item.belongsTo(Item, { as: 'parent', foreignKey: 'parentId' }),
  rows: four((index) => ({ id: index + 1, parentId: index || null })),
  mostInserts: 1
})

await testAlike('more text than MariaDB takes in one statement is stored', {
  skip: embedded && 'it is slow there',
  attributes: () => ({ text: { type: isMysql ? D.TEXT('long') : D.TEXT, get: () => 'long' } }),
  resource: { set: () => ({ text: 'x'.repeat(450_000) }) },
  rows: Array.from({ length: 41 }, (_, rank) => ({ rank })),
  pick: ({ body, stored }) => [body, stored.map(({ text }) => text.length)],
  mostInserts: 21
})

await testAlike('a row that a trigger skips fails the request', {
  skip: dialect !== 'postgres' && 'for PostgreSQL',
  sql: [
    `CREATE OR REPLACE FUNCTION pg_temp.skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
     CREATE TRIGGER skip BEFORE INSERT ON fss_test_item
     FOR EACH ROW WHEN (NEW.rank = 1) EXECUTE FUNCTION pg_temp.skip()`
  ],
  status: 500
})

const onlyMysql = !isMysql && 'for MariaDB'

await testAlike('text is kept where a backslash does not escape', {
  skip: onlyMysql,
  connection: withSetting("sql_mode = 'STRICT_ALL_TABLES,NO_BACKSLASH_ESCAPES'"),
  attributes: () => ({ text: D.TEXT }),
  rows: four(() => ({ text: 'a\nb"' }))
})

await testAlike('a null is refused where MariaDB is not strict', {
  skip: onlyMysql,
  connection: withSetting("sql_mode = ''"),
  sql: ['ALTER TABLE fss_test_item MODIFY `rank` INTEGER NOT NULL'],
  rows: four(() => ({ rank: null })),
  status: 400
})

await testAlike('keys that count up by two are known', {
  skip: onlyMysql,
  connection: withSetting('auto_increment_increment = 2')
})

await testAlike("the model's own bulkCreate does not run", {
  prepare(Item) {
    const { bulkCreate } = Item
    Item.bulkCreate = (rows, options) =>
      bulkCreate.call(
        Item,
        rows.map(() => ({ rank: 99 })),
        options
      )
  }
})

await testAlike('rows that a find hook hides are answered whole', {
  attributes: () => ({ extra: D.INTEGER }),
  prepare: (Item) => Item.addHook('beforeFind', (options) => Object.assign(options, { where: { rank: -1 } }))
})
