// The plugin's own uses of Fastify's Ajv: the added keywords, and tests that change nothing.
import ajvCompiler from '@fastify/ajv-compiler'
import { type KeywordHost, sequelizeKeywords } from '../ajv/keywords.js'
import type { AjvError, AppValidator } from '../compose/app-validator.js'
import type { CompileRewording } from '../integrations/ajv-errors.js'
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

const GIVEN_ERRORS = 'sequelizeErrors'

/** Reports the errors that its function gives, so that the keywords after it can work on them. */
function givenErrorsKeyword(errorsNow: () => AjvError[]): object {
  function validate(): boolean {
    validate.errors = errorsNow()
    return false
  }
  validate.errors = [] as AjvError[]
  return { keyword: GIVEN_ERRORS, errors: true, validate }
}

/** Has ajv-errors itself reword errors, so that its options hold. Nothing, where Fastify's Ajv lacks that plugin. */
export function rewordingCompiler(options: ServerOptions['ajv']): CompileRewording | undefined {
  let given: AjvError[] = []
  let hasPlugin = false
  function onCreate(ajv: KeywordHost): void {
    options.onCreate?.(ajv)
    hasPlugin = (ajv.getKeyword('errorMessage') as { post?: boolean }).post === true
    ajv.addKeyword(givenErrorsKeyword(() => given))
  }
  const compile = exactCompiler({ ...options, onCreate })
  if (!hasPlugin) return undefined
  return (errorMessage) => {
    const validate = compile({ schema: { [GIVEN_ERRORS]: true, errorMessage } })
    return (errors, value) => {
      given = errors
      validate(value)
      return validate.errors!
    }
  }
}
