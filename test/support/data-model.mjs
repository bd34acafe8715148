import { buildApi } from '../../dist/cli/api.js'
import { defineModels } from '../../dist/cli/data-model/define.js'
import { readDataModel } from '../../dist/cli/load-data-model.js'
import { makeSamples } from '../../dist/cli/data-model/samples/sample-rows.js'
import { createMissingTables, insertRows } from '../../templates/project/tables.js'

export const read = (file) => readDataModel(file, 'test')

export const samplesOf = (file, wish) => makeSamples(read(file), { rows: 10, seed: 1, existing: new Map(), ...wish })

/** What `serve` makes of the file's value. Gives a function that sends a request below the prefix. */
export async function served(t, sequelize, file, rows = 3) {
  const dataModel = read(file)
  const resources = await defineModels(sequelize, dataModel)
  const app = await buildApi({ sequelize, options: {}, resources, info: dataModel.info, prefix: dataModel.prefix })
  t.teardown(() => app.close())
  await app.ready()
  const samples = await samplesOf(file, { rows })
  await createMissingTables(sequelize, async (_created, transaction) => {
    for (const [name, made] of samples.rows) await insertRows(sequelize.model(name), made, transaction)
  })
  return async (method, path, payload) => {
    const response = await app.inject({ method, url: dataModel.prefix + path, payload })
    return { status: response.statusCode, body: response.body === '' ? undefined : response.json() }
  }
}

export const ref = (model, rules) => ({ type: 'ref', model, ...rules })
export const list = (items, rules) => ({ type: 'array', items, ...rules })
export const object = (properties, rules) => ({ type: 'object', properties, ...rules })
