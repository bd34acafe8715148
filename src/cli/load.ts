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
function encodingOf([first, second]: Buffer): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  return 'utf-8'
}

export function readText(path: string): string {
  const bytes = readFileSync(path)
  return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
}

const importFile = (path: string): Promise<unknown> => import(pathToFileURL(path).href)

/** Looks for a package from the user's module, then from the working directory. */
function findPackage(name: string, modulePath: string): string | undefined {
  const resolveFrom = (path: string): string | undefined => attempt(() => createRequire(path).resolve(name))
  return resolveFrom(modulePath) ?? resolveFrom(resolve('package.json'))
}

async function importTypeScript(path: string): Promise<unknown> {
  const tsx = findPackage('tsx', path)
  const tsNode = findPackage('ts-node', path)
  if (tsx !== undefined) {
    await importFile(tsx)
  } else if (tsNode !== undefined && !path.endsWith('.mts')) {
    require(tsNode).register({ transpileOnly: true })
    return require(path)
  }
  return importFile(path).catch((error) => {
    if (error?.code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error
    throw new Error('this Node.js needs a loader for TypeScript. Install tsx')
  })
}

async function importModule(given: string): Promise<unknown> {
  const path = attempt(() => require.resolve(resolve(given)))
  if (path === undefined) throw new Usage(`cannot find the module ${given}`)
  try {
    if (/\.json$/i.test(path)) return JSON.parse(readText(path))
    const isTypeScript = /\.[cm]?ts$/.test(path)
    return await (isTypeScript ? importTypeScript(path) : importFile(path))
  } catch (error) {
    throw new Usage(`cannot load ${given}: ${firstLine(error)}`)
  }
}

/** A module can export anything, null included. */
const propertyOf = (value: unknown, name: string): unknown => (value as Dictionary | null | undefined)?.[name]

const isApp = (value: unknown): value is FastifyInstance =>
  typeof propertyOf(value, 'addSchema') === 'function' && typeof propertyOf(value, 'ready') === 'function'

function isFactory(value: unknown): value is () => unknown {
  if (typeof value !== 'function') return false
  const isClass = /^class\b/.test(Function.prototype.toString.call(value))
  const isSequelizeItself = 'DataTypes' in value
  return !isClass && !isSequelizeItself && !isModelClass(value)
}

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
function mainExport(exported: unknown): unknown {
  const defaultExport = propertyOf(exported, 'default')
  return propertyOf(defaultExport, 'default') ?? defaultExport ?? exported
}

/** The main export where that is a function, or else the only function among the members. */
function factoryAmong(main: unknown, members: unknown[]): (() => unknown) | undefined {
  if (isFactory(main)) return main
  const factories = [...new Set(members.filter(isFactory))]
  return factories.length === 1 ? factories[0] : undefined
}

async function findSource(exported: unknown, mayCall: boolean): Promise<Source | undefined> {
  const main = await mainExport(exported)
  const members = [exported, propertyOf(exported, 'default'), main].flatMap(membersOf)
  const found = sourceAmong([main]) ?? sourceAmong(members) ?? sourceAmong(members.flatMap(membersOf))
  if (found !== undefined || !mayCall) return found
  const factory = factoryAmong(main, members)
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
