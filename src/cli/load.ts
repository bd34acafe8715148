// Loads the user's modules, and finds the models or the application in them.
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { FastifyInstance } from 'fastify'
import type { Sequelize } from 'sequelize'
import { Usage } from '../errors.js'
import type { ModelClass } from '../model/description.js'
import { isModelClass, isSequelize } from '../model/internals.js'
import { type Dictionary, isObject } from '../util.js'

export type Source =
  | { app: FastifyInstance }
  /** `only` is set where the module gave some models and not their Sequelize instance. */
  | { sequelize: Sequelize; only?: ModelClass[] }

export const firstLine = (error: unknown): string => String((error as Error)?.message ?? error).split('\n')[0]

function attempt<T>(run: () => T): T | undefined {
  try {
    return run()
  } catch {
    return undefined
  }
}

/** Editors on Windows may save with a byte-order mark, or as UTF-16. */
export function readText(path: string): string {
  const bytes = readFileSync(path)
  const encoding =
    bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : 'utf-8'
  return new TextDecoder(encoding, { fatal: true }).decode(bytes)
}

async function importTypeScript(path: string): Promise<unknown> {
  const find = (name: string): string | undefined =>
    [path, resolve('package.json')]
      .map((from) => attempt(() => createRequire(from).resolve(name)))
      .find((found) => found !== undefined)
  const [tsx, tsNode] = [find('tsx'), find('ts-node')]
  if (tsx !== undefined) {
    await import(pathToFileURL(tsx).href)
  } else if (tsNode !== undefined && !path.endsWith('.mts')) {
    require(tsNode).register({ transpileOnly: true })
    return require(path)
  }
  return import(pathToFileURL(path).href).catch((error) => {
    throw error?.code === 'ERR_UNKNOWN_FILE_EXTENSION'
      ? new Error('this Node.js needs a loader for TypeScript. Install tsx')
      : error
  })
}

async function importModule(given: string): Promise<any> {
  const path = attempt(() => require.resolve(resolve(given)))
  if (path === undefined) throw new Usage(`cannot find the module ${given}`)
  try {
    if (/\.json$/i.test(path)) return JSON.parse(readText(path))
    return await (/\.[cm]?ts$/.test(path) ? importTypeScript(path) : import(pathToFileURL(path).href))
  } catch (error) {
    throw new Usage(`cannot load ${given}: ${firstLine(error)}`)
  }
}

const isApp = (value: any): value is FastifyInstance =>
  typeof value?.addSchema === 'function' && typeof value.ready === 'function'
const isFactory = (value: unknown): value is () => unknown =>
  typeof value === 'function' &&
  !/^class\b/.test(Function.prototype.toString.call(value)) &&
  !isModelClass(value) &&
  !('DataTypes' in value)

function sourceAmong(values: unknown[]): Source | undefined {
  const app = values.find(isApp)
  if (app !== undefined) return { app }
  const models = values.filter(isModelClass)
  const instances = new Set([...values.filter(isSequelize), ...models.map((model) => model.sequelize!)])
  if (instances.size > 1) {
    throw new Usage('the module gives more than one Sequelize instance. Export one from a module of its own')
  }
  const [sequelize] = instances
  return sequelize && { sequelize, only: values.includes(sequelize) ? undefined : models }
}

const membersOf = (value: unknown): unknown[] =>
  typeof value === 'object' && value !== null ? Object.values(value) : []

/** A compiled ES module keeps its default export one level further down. */
const mainExport = (exported: any): any => exported?.default?.default ?? exported?.default ?? exported

async function findSource(exported: any, mayCall: boolean): Promise<Source | undefined> {
  const main = await mainExport(exported)
  const members = [...membersOf(exported), ...membersOf(exported?.default), ...membersOf(main)]
  const found = sourceAmong([main]) ?? sourceAmong(members) ?? sourceAmong(members.flatMap(membersOf))
  if (found !== undefined || !mayCall) return found
  const factories = [...new Set(members.filter(isFactory))]
  const factory = isFactory(main) ? main : factories.length === 1 ? factories[0] : undefined
  return factory && findSource(await factory(), false)
}

export async function loadSource(given: string): Promise<Source> {
  const exported = await importModule(given)
  const source = await findSource(exported, true).catch((error) => {
    throw new Usage(`cannot use ${given}: ${firstLine(error)}`)
  })
  if (source === undefined) {
    throw new Usage(
      `${given} exports no Sequelize instance, models or Fastify application, nor one function that returns them`
    )
  }
  return source
}

export async function loadConfig(given: string): Promise<Dictionary> {
  const main = mainExport(await importModule(given))
  const config = typeof main === 'function' ? await main() : main
  if (!isObject(config)) throw new Usage(`${given} must export an object of plugin options`)
  // The same object can then serve `register`.
  const { sequelize, ...options } = config
  return options
}
