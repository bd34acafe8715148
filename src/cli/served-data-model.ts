// What `serve` makes of a data model: its models on a database, whose missing tables it creates and fills.
import { setImmediate } from 'node:timers/promises'
import type { Sequelize, Transaction } from 'sequelize'
import { Usage } from '../errors.js'
import type { CatalogOptions } from '../model/model-options.js'
import { createSequelize } from '../sequelize/installed.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Served, Session } from './api.js'
import { keyFieldOf, type DataModel } from './data-model/data-model.js'
import { defineModels } from './data-model/define.js'
import { routeSettingsOf } from './data-model/route-settings.js'
import { makeSamples } from './data-model/samples/sample-rows.js'
import { loadTemplate } from './data-model/templates.js'
import type { ServeJob } from './jobs.js'
import { loadDataModel } from './load-data-model.js'
import { driverFor } from './peers.js'

/** Fewer rows take too little time to need a report. */
const ROWS_TO_A_REPORT = 10_000
const CONNECTING_MS = 10_000

async function connect({ database }: ServeJob, { cleanUps }: Session): Promise<Sequelize> {
  if (database !== undefined) {
    // The other drivers give up by themselves.
    const driverOptions = driverFor(database) === 'pg' ? { connectionTimeoutMillis: CONNECTING_MS } : {}
    return createSequelize({ url: database, driverOptions })
  }
  const { startPostgres } = await loadTemplate('embedded-postgres.js')
  const postgres = await startPostgres()
  cleanUps.push(postgres.stop)
  return createSequelize({ url: postgres.url, pool: { max: 1 } })
}

async function assertColumns(model: ModelClass, transaction: Transaction): Promise<void> {
  const queryInterface = model.sequelize!.getQueryInterface()
  const columns = await queryInterface.describeTable(model.getTableName(), { transaction } as object)
  const lacking = Object.keys(model.getAttributes()).filter((name) => !Object.hasOwn(columns, name))
  if (lacking.length === 0) return
  throw new Usage(
    `the table ${model.tableName} lacks ${lacking.join(', ')}. serve alters no table: add them, or use another database`
  )
}

/** Some keys of each table that was there before, for new rows to refer to. */
async function existingKeys(
  dataModel: DataModel,
  models: ModelClass[],
  limit: number,
  transaction: Transaction
): Promise<Map<string, unknown[]>> {
  const keys = new Map<string, unknown[]>()
  for (const model of models) {
    await assertColumns(model, transaction)
    const { name } = keyFieldOf(dataModel, model.name)
    const rows = await model.findAll({ attributes: [name], order: [name], limit, transaction })
    const values = rows.map((row) => row.get(name))
    keys.set(model.name, values)
  }
  return keys
}

/** Lets Ctrl-C be heard. */
async function pause(signal: AbortSignal): Promise<void> {
  await setImmediate()
  signal.throwIfAborted()
}

async function fillTables(sequelize: Sequelize, dataModel: DataModel, job: ServeJob, session: Session): Promise<void> {
  const { rows, seed } = job
  const { report, signal } = session
  const { createMissingTables, insertRows } = await loadTemplate('tables.js')

  function onModel(name: string): Promise<void> {
    if (rows >= ROWS_TO_A_REPORT) report(`${name}: making ${rows} rows`)
    return pause(signal)
  }

  function onStored(name: string, count: number, total: number): Promise<void> {
    if (count % ROWS_TO_A_REPORT === 0) report(`${name}: stored ${count} of ${total} rows`)
    return pause(signal)
  }

  await createMissingTables(sequelize, async (created, transaction) => {
    const others = Object.values(sequelize.models).filter((model) => !created.includes(model))
    const existing = await existingKeys(dataModel, others, Math.max(rows, 1), transaction)
    const samples = await makeSamples(dataModel, { rows, seed, existing, onModel })
    for (const notice of samples.notices) report(`notice: ${notice}`)
    for (const [name, made] of samples.rows) {
      await insertRows(sequelize.model(name), made, transaction, (count) => onStored(name, count, made.length))
    }
  })
}

export async function servedDataModel(job: ServeJob, options: CatalogOptions, session: Session): Promise<Served> {
  const read = loadDataModel(job.file, session.report)
  const dataModel = { ...read, isReadOnly: read.isReadOnly && !job.write }
  const sequelize = await connect(job, session)
  session.cleanUps.push(() => sequelize.close())
  const resources = await defineModels(sequelize, dataModel)
  const { info, prefix } = dataModel
  return {
    api: { sequelize, options, resources, info, prefix, settings: routeSettingsOf(dataModel) },
    prepare: () => fillTables(sequelize, dataModel, job, session)
  }
}
