// A context's validator compiler. A schema that names no model goes to the application's.
import type { AppValidator } from '../compose/app-validator.js'
import type { Linker, Links } from '../compose/linker.js'
import { PREBUILT_STEP, prebuiltOf } from '../compose/prebuilt.js'
import { hasTemplates, withRedactedIssues } from '../compose/redaction.js'
import { isSecret } from '../compose/request-secrets.js'
import { requestStep, type RequestTools } from '../compose/request-steps.js'
import { InvalidOption } from '../errors.js'
import { someSchema, withoutAnnotations, type JsonSchema } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import { cached, once } from '../util.js'
import { attributeCheck, type CompileExact } from '../validate/attribute-checks.js'
import { ValidationIssue, type Check } from '../validate/check.js'
import type { CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'
import type { Warn } from '../warnings.js'
import { defaultCompiler, exactCompiler } from './ajv.js'
import type { Compiled, Compiler, ServerOptions } from './internals.js'
import { asValidator } from './validator.js'

const ajvErrors = (): typeof import('../integrations/ajv-errors.js') => require('../integrations/ajv-errors.js')
const zod = (): typeof import('../integrations/zod.js') => require('../integrations/zod.js')

export type RequestCompiler = (app: () => Compiler<AppValidator>) => Compiler

interface Context {
  link: Linker
  linksOf(schema: unknown, direction: Direction): Links | undefined
  warn: Warn
  ajvOptions: ServerOptions['ajv']
}

export function requestCompiler({ link, linksOf, ajvOptions }: Context): RequestCompiler {
  const exactAjv = once(() => exactCompiler(ajvOptions))
  const defaultAjv = once(() => defaultCompiler(ajvOptions))
  const rewording = once(() => ajvErrors().rewordingCompiler(ajvOptions))

  const compileExact: CompileExact = (schema, place) => {
    try {
      const detached = link(schema, 'request').detach(schema)
      const validate = exactAjv()({ schema: withoutAnnotations(detached) })
      return (value) => {
        if (validate(value)) return undefined
        const [{ keyword, message, instancePath, params }] = validate.errors!
        return new ValidationIssue(keyword!, message!, instancePath, params)
      }
    } catch (error) {
      throw new InvalidOption(place, `its schema does not compile: ${(error as Error).message}`)
    }
  }

  const compileUnquoted: CompileExact = (schema, place) => {
    const unquoted = someSchema(schema, hasTemplates) ? ajvErrors().withQuotesHidden(schema, () => true) : schema
    return compileExact(unquoted, place)
  }

  function checksFor(inBody: boolean): CheckOf {
    const checks = new Map<Attribute, Check>()
    return (attribute, modelName) => {
      const place = `Model ${modelName}, attribute "${attribute.name}"`
      const compile = isSecret(attribute) ? compileUnquoted : compileExact
      return cached(checks, attribute, () => attributeCheck(attribute, compile, place, inBody))
    }
  }
  const bodyChecks = checksFor(true)
  const otherChecks = checksFor(false)

  function stepOf(route: Compiled, app: () => Compiler<AppValidator>): Step | undefined {
    const { schema, httpPart } = route
    const checkOf = !httpPart || httpPart === 'body' ? bodyChecks : otherChecks
    const makeStep = prebuiltOf(schema)[PREBUILT_STEP]
    if (makeStep !== undefined) return makeStep(checkOf)
    const links = linksOf(schema, 'request')
    if (links === undefined) return undefined
    const withApp = (part: JsonSchema): AppValidator => app()({ ...route, schema: part })
    const withAjv = (part: JsonSchema): AppValidator => defaultAjv()({ schema: part })
    function compile(part: JsonSchema): AppValidator {
      const validate = withApp(part)
      return validate.schemaEnv ? validate : zod().orAjvUnderZod(validate, part, withAjv)
    }
    const rewordingOf: RequestTools['rewordingOf'] = (node) => {
      const reword = node.errorMessage === undefined ? undefined : rewording()
      return reword && ((step) => ajvErrors().reworded(step, node, links, reword))
    }
    const unquoted = links.reached().some(hasTemplates) ? ajvErrors().withSecretsUnquoted(links) : links
    const exact = (part: JsonSchema): ReturnType<CompileExact> => compileExact(part, 'A request schema')
    const tools = { links: unquoted, httpPart, checkOf, compile, compileExact: exact, rewordingOf }
    return withRedactedIssues(requestStep(schema as JsonSchema, tools), links)
  }

  return (app) => (route) => {
    const step = stepOf(route, app)
    return step === undefined ? app()(route) : asValidator(step, route.httpPart, ajvOptions.customOptions ?? {})
  }
}
