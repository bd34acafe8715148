// The plugin's own uses of Fastify's Ajv: the added keywords, and tests that change nothing.
import ajvCompiler from '@fastify/ajv-compiler'
import { sequelizeKeywords } from '../ajv/keywords.js'
import type { AppValidator } from '../compose/app-validator.js'
import type { Dictionary } from '../util.js'
import type { Compiler, ServerOptions } from './internals.js'

export function withKeywords(options: ServerOptions['ajv'], customOptions?: Dictionary): ServerOptions['ajv'] {
  if (options.mode === 'JTD') return customOptions === undefined ? options : withKeywords({}, customOptions)
  return {
    ...options,
    // Fastify shares one Ajv between contexts whose `customOptions` are equal.
    customOptions: { ...options.customOptions, ...customOptions, sequelizeKeywords: true },
    onCreate(ajv) {
      options.onCreate?.(ajv)
      sequelizeKeywords(ajv)
    }
  }
}

const EXACT = {
  coerceTypes: false,
  useDefaults: false,
  removeAdditional: false,
  verbose: false,
  strictTypes: false,
  strictTuples: false,
  strictRequired: false
}

/** Fastify's own, whichever compiler the application has set. */
export function defaultCompiler(options: ServerOptions['ajv'], customOptions?: Dictionary): Compiler<AppValidator> {
  const build = ajvCompiler() as unknown as (schemas: Dictionary, options: unknown) => Compiler<AppValidator>
  return build({}, withKeywords(options, customOptions))
}

/** Has the application's formats and keywords, and neither coerces, fills in nor removes. */
export const exactCompiler = (options: ServerOptions['ajv']): Compiler<AppValidator> => defaultCompiler(options, EXACT)
