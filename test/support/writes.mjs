import { AsyncLocalStorage } from 'node:async_hooks'
import { setTimeout } from 'node:timers/promises'
import { DataTypes as D, Sequelize } from 'sequelize'
import { serve } from './api.mjs'
import { database, dialect, embedded } from './database.mjs'
import { isSeven, removeHooks } from './versions.mjs'

export const isMariaDb = dialect === 'mariadb' || dialect === 'mysql'
export const POOL_OF_ONE = { pool: { max: 1, acquire: 2000 } }
export const TWO_WRITERS = { skip: (embedded || dialect === 'sqlite') && 'needs two connections that write' }
export const only = (isMet, reason) => ({ skip: !isMet && reason })

export const valuesOf = async (Model, name) =>
  (await Model.unscoped().findAll({ order: [name], raw: true, paranoid: false, hooks: false })).map((row) => row[name])

/** Items are served. Logs are for their hooks to write. Each test starts with items -1 and -2, no logs and no hooks. */
export async function items(t, options = POOL_OF_ONE, modelOptions = {}) {
  const sequelize = await database(t, options)
  const Item = sequelize.define(
    'Item',
    { name: D.STRING, secret: { type: D.STRING, jsonSchema: { writeOnly: false } }, stock: D.INTEGER },
    { timestamps: false, ...modelOptions }
  )
  const Log = sequelize.define('Log', { text: { type: D.STRING, unique: true } }, { timestamps: false })
  await sequelize.sync()
  const served = await serve(sequelize, { Item: {}, Log: {} })

  async function reset() {
    for (const Model of [Item, Log]) {
      removeHooks(Model)
      await Model.destroy({ where: {}, force: true })
    }
    await Item.bulkCreate([1, 2].map((id) => ({ id: -id, name: `item ${id}`, secret: 'kept', stock: 0 })))
  }
  await reset()
  t.beforeEach(reset)
  return { ...served, sequelize, Item, Log, logs: () => valuesOf(Log, 'text') }
}

/** Gives Sequelize the part of a `cls-hooked` namespace that it uses. */
export function useCls(t) {
  // Sequelize 7 has its own.
  if (isSeven) return
  const storage = new AsyncLocalStorage()
  Sequelize.useCLS({
    run: (work) => storage.run(new Map(storage.getStore()), work),
    bind: (work) => AsyncLocalStorage.bind(work),
    get: (key) => storage.getStore()?.get(key),
    set: (key, value) => storage.getStore().set(key, value)
  })
  t.teardown(() => delete Sequelize._cls)
}

/** A promise with its `open` function. */
export function gate() {
  let open
  return Object.assign(new Promise((resolve) => (open = resolve)), { open })
}

const WAITING = {
  postgres: `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
  mariadb: `SELECT 1 FROM information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID()
    AND command <> 'Sleep' AND time_ms > 40`,
  mysql: `SELECT 1 FROM performance_schema.data_locks WHERE object_schema = DATABASE() AND lock_status = 'WAITING'`
}

/** Resolves once a query in this database waits for a row's lock. */
export async function someoneWaits(sequelize) {
  const sql = WAITING[dialect]
  while ((await sequelize.query(sql, { type: 'SELECT', transaction: null })).length === 0) await setTimeout(10)
}
