// Loads the user's modules, and finds the models or the application in them.
import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { Sequelize } from 'sequelize'
import { Usage } from '../errors.js'
import { isModelClass, isSequelize } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { isObject, unlessFailing, type Dictionary } from '../util.js'
import { assertInstalled, PEERS } from './peers.js'
import { firstLine, isYamlFile, parseJson, readText } from './text-files.js'

export type Source =
  | { app: FastifyInstance }
  /** `only` is set where the module gave some models and not their Sequelize instance. */
  | { sequelize: Sequelize; only?: ModelClass[] }

const importFile = (path: string): Promise<unknown> => import(pathToFileURL(path).href)

/** Looks for a package from the user's module, then from the working directory. */
function findPackage(name: string, modulePath: string): string | undefined {
  const resolveFrom = (path: string): string | undefined => unlessFailing(() => createRequire(path).resolve(name))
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

export const moduleFile = (given: string): string | undefined => unlessFailing(() => require.resolve(resolve(given)))

export async function importModule(given: string): Promise<unknown> {
  const path = moduleFile(given)
  if (path === undefined) throw new Usage(`cannot find the module ${given}`)
  try {
    if (/\.json$/i.test(path)) return parseJson(readText(path))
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

export async function sourceIn(exported: unknown): Promise<{ source?: Source; factory?: () => unknown }> {
  const main = await mainExport(exported)
  const members = [exported, propertyOf(exported, 'default'), main].flatMap(membersOf)
  const source = sourceAmong([main]) ?? sourceAmong(members) ?? sourceAmong(members.flatMap(membersOf))
  return { source, factory: factoryAmong(main, members) }
}

/** As fastify-cli runs it: on the root, with the module's `options`. */
async function appAround(plugin: unknown, exported: unknown, given: string): Promise<Source> {
  const options = propertyOf(exported, 'options') ?? propertyOf(propertyOf(exported, 'default'), 'options') ?? {}
  const fastify = require(findPackage('fastify', resolve(given)) ?? 'fastify')
  const app: FastifyInstance = fastify()
  await app.register(fastifyPlugin(plugin as FastifyPluginAsync), options)
  return { app }
}

/** A function that builds an application may take options, so a plugin is known by how it fails without a Fastify. */
async function sourceFrom(factory: () => unknown, exported: unknown, given: string): Promise<Source | undefined> {
  const isWrappedPlugin = Symbol.for('skip-override') in factory
  if (isWrappedPlugin) return appAround(factory, exported, given)
  const mayBePlugin = factory.length > 0
  try {
    const { source } = await sourceIn(await factory())
    if (source !== undefined || !mayBePlugin) return source
  } catch (error) {
    const missedItsFastify = mayBePlugin && error instanceof TypeError
    if (!missedItsFastify) throw error
  }
  return appAround(factory, exported, given)
}

async function findSource(exported: unknown, given: string): Promise<Source | undefined> {
  const { source, factory } = await sourceIn(exported)
  return source ?? (factory && sourceFrom(factory, exported, given))
}

export async function loadSource(given: string): Promise<Source> {
  const exported = await importModule(given)
  const source = await findSource(exported, given).catch((error) => {
    throw new Usage(`cannot use ${given}: ${firstLine(error)}`)
  })
  if (source === undefined) {
    throw new Usage(
      `${given} exports no Sequelize instance, models or Fastify application, nor one function that returns them`
    )
  }
  return source
}

async function importYaml(given: string): Promise<unknown> {
  assertInstalled('YAML', PEERS.yaml)
  const { readDataFile } = await import('./data-files.js')
  return readDataFile(given).value
}

export async function loadConfig(given: string | undefined): Promise<Dictionary> {
  if (given === undefined) return {}
  const main = isYamlFile(given) ? await importYaml(given) : mainExport(await importModule(given))
  const config = typeof main === 'function' ? await main() : main
  if (!isObject(config)) throw new Usage(`${given} must export an object of plugin options`)
  // The same object can then serve `register`.
  const { sequelize, ...options } = config
  return options
}
