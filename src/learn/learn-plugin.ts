// The plugin that learns schemas from traffic.
import { resolve } from 'node:path'
import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { findEntry } from '../compose/entries.js'
import { beforeCompile, rootOf, withDescendants, type RouteContext } from '../fastify/internals.js'
import { sinkFor } from '../fastify/log.js'
import { amendDocuments, registrationsOf, visibleFrom, type Amend } from '../fastify/registry.js'
import { withoutRegisterOptions } from '../fastify/schemas-plugin.js'
import { checkOptionTypes, NAMES, type OptionType } from '../model/model-options.js'
import { cached, once } from '../util.js'
import { warningsTo, type Warn } from '../warnings.js'
import { readMemory, saveMemory } from './file.js'
import { COMMON_NAMES } from './keys.js'
import { withLearned } from './learned-document.js'
import { isEmptyError, schemasOf, type LearnedRoute } from './learned-schemas.js'
import { watchedModels } from './models.js'
import { remember, type Memory } from './shape.js'
import { lacksSchema, watch, type Watcher } from './watch.js'

const swagger = (): typeof import('../integrations/swagger/decorator.js') =>
  require('../integrations/swagger/decorator.js')

/** The options of `learnSchemas`. */
export interface LearnOptions {
  /** A JSON file that this run is merged into. By default, nothing is saved. */
  file?: string
  /**
   * The only keys to keep, beside the models' names and a few common ones. An object with another is a map. By default,
   * keys need not be listed.
   */
  names?: readonly string[]
  /** The properties that hold a map, whose keys are never kept. `querystring` stands for the query. None by default. */
  maps?: readonly string[]
}

declare module 'fastify' {
  interface FastifyInstance {
    /**
     * The schemas learnt so far, by route.
     *
     * @example
     * app.learnedSchemas()['POST /users'].body
     */
    learnedSchemas(): Record<string, LearnedRoute>
    /**
     * The write-only attributes that each route has sent in this run.
     *
     * @example
     * app.learnedLeaks() // { 'GET /users': ['User.password'] }
     */
    learnedLeaks(): Record<string, string[]>
  }
}

const LEARN_OPTIONS: Record<keyof LearnOptions, OptionType> = {
  file: ['a path', (value) => typeof value === 'string' && value !== ''],
  names: NAMES,
  maps: NAMES
}

const SAVE_DELAY_MS = 1000

/** Saves on closing, and soon after each change, as a server is often stopped by a signal. Gives the call for that. */
function keepSaved(instance: FastifyInstance, path: string, memory: Memory, warn: Warn): () => void {
  let timer: NodeJS.Timeout | undefined
  let hasLearnt = false
  function saveNow(): void {
    timer = undefined
    saveMemory(path, memory).catch((error: Error) => warn('FST_SEQ_LEARN_FILE', error.message))
  }
  instance.addHook('onClose', async () => {
    clearTimeout(timer)
    if (hasLearnt) await saveMemory(path, memory)
  })
  return () => {
    hasLearnt = true
    timer ??= setTimeout(saveNow, SAVE_DELAY_MS).unref()
  }
}

function surroundingsOf(context: FastifyInstance, { names, maps = [] }: LearnOptions): Watcher['surroundings'] {
  return once(() => {
    const models = watchedModels(visibleFrom(context))
    const known = new Set([...COMMON_NAMES, ...models.names, ...(names ?? []), ...maps])
    return { models, rules: { known, onlyKnown: names !== undefined, maps } }
  })
}

const plugin: FastifyPluginAsync<LearnOptions> = async (instance, options) => {
  checkOptionTypes('Options of learn', withoutRegisterOptions(options), LEARN_OPTIONS)
  const isOn = process.env.NODE_ENV !== 'production'
  const path = isOn && options.file !== undefined ? resolve(options.file) : undefined
  const memory: Memory = path === undefined ? new Map() : readMemory(path)
  const routes = new Map<string, RouteContext>()
  const leaks = new Map<string, Set<string>>()

  function learnedFor(use: 'routes' | 'document'): Record<string, LearnedRoute> {
    const learned = [...memory].map(([label, parts]): [string, LearnedRoute] => {
      // The file may hold a part that has been given its schema since.
      const lacking = [...parts].filter(([part]) => lacksSchema(routes.get(label)?.schema, part))
      const shown = lacking.filter(([part, shape]) => use === 'document' || !isEmptyError(part, shape))
      return [label, schemasOf(new Map(shown), (id) => findEntry(registrationsOf(instance), id))]
    })
    return Object.fromEntries(learned.filter(([, schemas]) => Object.keys(schemas).length > 0))
  }

  instance.decorate('learnedSchemas', () => learnedFor('routes'))
  instance.decorate('learnedLeaks', () => Object.fromEntries([...leaks].map(([label, sent]) => [label, [...sent]])))
  if (!isOn) return

  const warn = warningsTo(sinkFor(instance.log))
  const saveSoon = path === undefined ? undefined : keepSaved(instance, path, memory, warn)
  const listeners: Omit<Watcher, 'surroundings'> = {
    learn(label, parts) {
      if (remember(memory, label, parts)) saveSoon?.()
    },
    report(label, sent) {
      if (sent.size === 0) return
      if (!leaks.has(label)) warn('FST_SEQ_WRITE_ONLY_SENT', label, [...sent].join(', '))
      leaks.set(label, new Set([...(leaks.get(label) ?? []), ...sent]))
    },
    fail: (label) => warn('FST_SEQ_NOT_LEARNT', label)
  }

  const root = rootOf(instance)
  const amend: Amend = (document) => withLearned(document, learnedFor('document'))
  amendDocuments(root, amend)
  // Where there are models, their plugin does this.
  const wrapDocuments = once(() => {
    const hasSwagger = withDescendants(root).some((context) => context.hasPlugin('@fastify/swagger'))
    if (hasSwagger && registrationsOf(root).length === 0) swagger().wrapSwagger({ root, amends: [amend] })
  })

  const contexts = once(() => new Set(withDescendants(instance)))
  const watchers = new Map<FastifyInstance, Watcher>()
  beforeCompile(root, (context, route) => {
    wrapDocuments()
    if (!contexts().has(context)) return
    for (const method of [route.config.method].flat()) routes.set(`${method} ${route.config.url}`, route)
    const watcher = cached(watchers, context, () => ({ ...listeners, surroundings: surroundingsOf(context, options) }))
    watch(route, watcher)
  })
}

/**
 * The plugin that learns schemas from traffic, for routes that have none. It is off where `NODE_ENV` is `production`.
 * It needs no models. Where there are some, register it after `sequelizeSchemas`.
 *
 * @example
 * await app.register(learnSchemas, { file: 'learned.json' })
 * // After some requests: app.learnedSchemas()['POST /users'].body
 */
export const learnSchemas = fastifyPlugin(plugin, {
  name: 'fastify-sequelize-schemas/learn',
  fastify: '5.x'
})
