// A context's validator compiler. A schema that names no model goes to the application's.
import type { KeywordHost } from '../ajv/keywords.js'
import { issuesOf, type AppValidator } from '../compose/app-validator.js'
import type { Linker, Links } from '../compose/linker.js'
import { ISSUES_WANTED, PREBUILT_STEP, prebuiltOf } from '../compose/prebuilt.js'
import { hasTemplates, withRedactedIssues } from '../compose/redaction.js'
import { isSecret } from '../compose/request-secrets.js'
import type { RequestTools } from '../compose/request-steps.js'
import { InvalidOption } from '../errors.js'
import { isAnnotation, pickKeywords, rewrite, someSchema, withoutAnnotations, type JsonSchema } from '../json-schema.js'
import type { Attribute } from '../model/description.js'
import type { Direction } from '../schema/type-schemas.js'
import { cached, once } from '../util.js'
import { attributeCheck, type CompileExact } from '../validate/attribute-checks.js'
import type { Check } from '../validate/check.js'
import { rowRules } from '../validate/row-rules.js'
import { rowStep, type CheckOf } from '../validate/row-steps.js'
import type { Step } from '../validate/run.js'
import type { Warn } from '../warnings.js'
import { defaultCompiler, exactCompiler } from './ajv.js'
import type { Compiled, Compiler, ServerOptions } from './internals.js'
import { asValidator } from './validator.js'

const ajvErrors = (): typeof import('../integrations/ajv-errors.js') => require('../integrations/ajv-errors.js')
const writeAccess = (): typeof import('./write-access.js') => require('./write-access.js')
const requestSteps = (): typeof import('../compose/request-steps.js') => require('../compose/request-steps.js')
const zod = (): typeof import('../integrations/zod.js') => require('../integrations/zod.js')

export type RequestCompiler = (app: () => Compiler<AppValidator>) => Compiler

interface Context {
  link: Linker
  linksOf(schema: unknown, direction: Direction): Links | undefined
  warn: Warn
  ajvOptions: ServerOptions['ajv']
}

export function requestCompiler({ link, linksOf, warn, ajvOptions }: Context): RequestCompiler {
  let keywords: KeywordHost
  function onCreate(ajv: KeywordHost): void {
    ajvOptions.onCreate?.(ajv)
    keywords = ajv
  }
  const exactAjv = once(() => exactCompiler({ ...ajvOptions, onCreate }))
  const defaultAjv = once(() => defaultCompiler(ajvOptions))
  const rewording = once(() => ajvErrors().rewordingCompiler(ajvOptions))

  /** A model's check cannot wait. Ajv's promise would pass for `true`, and end the process where it is rejected. */
  function withoutAsync(schema: JsonSchema, place: string): JsonSchema {
    const isAsync = (keyword: string): boolean => (keywords.getKeyword(keyword) as { async?: boolean }).async === true
    return rewrite(schema, ({ $async, ...node }) => {
      for (const keyword of Object.keys(node).filter(isAsync)) {
        const advice = "Move that check to a hook, or to a function in the attribute's validate"
        warn('FST_SEQ_UNSUPPORTED_SETUP', `${place}: "${keyword}" is asynchronous, and is not run. ${advice}.`)
      }
      return pickKeywords(node, (keyword) => !isAsync(keyword))
    })
  }

  function exactValidator(schema: JsonSchema, place: string): AppValidator {
    try {
      const compile = exactAjv()
      return compile({ schema: withoutAsync(withoutAnnotations(schema), place) })
    } catch (error) {
      throw new InvalidOption(place, `its schema does not compile: ${(error as Error).message}`)
    }
  }

  const compileExact: CompileExact = (schema, place) => {
    const validate = exactValidator(link(schema, 'request').detach(schema), place)
    return (value) => {
      const parentData = { value }
      return validate(value, { parentData, parentDataProperty: 'value' })
        ? parentData.value
        : issuesOf(validate.errors)[0]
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

  function stepOf(route: Compiled, app: () => Compiler<AppValidator>, checkOf: CheckOf): Step | undefined {
    const { schema, httpPart } = route
    const makeStep = prebuiltOf(schema)[PREBUILT_STEP]
    if (makeStep !== undefined) return makeStep(checkOf)
    const links = linksOf(schema, 'request')
    if (links === undefined) return undefined
    const target = links.targetOf(schema as JsonSchema)
    const isBare = Object.keys(schema as JsonSchema).every((keyword) => keyword === '$ref' || isAnnotation(keyword))
    if (target?.kind === 'row' && isBare && httpPart === 'body' && target.entry.variant !== 'params') {
      return rowStep(rowRules(target.entry.entity, target.entry.variant), checkOf)
    }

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
    const unquoted = (node: JsonSchema): JsonSchema =>
      hasTemplates(node) ? ajvErrors().withSecretsUnquoted(node, links) : node
    const exact = (part: JsonSchema): AppValidator => exactValidator(part, 'A request schema')
    const tools = { links, httpPart, checkOf, compile, compileExact: exact, unquoted, rewordingOf }
    return withRedactedIssues(requestSteps().requestStep(schema as JsonSchema, tools), links)
  }

  return (app) => (route) => {
    const { httpPart } = route
    const checks = !httpPart || httpPart === 'body' ? bodyChecks : otherChecks
    let isGuarded = false
    const step = stepOf(route, app, (attribute, modelName) => {
      isGuarded ||= attribute.mayWrite !== undefined
      return checks(attribute, modelName)
    })
    if (step === undefined) return app()(route)
    return asValidator(
      step,
      httpPart,
      ajvOptions.customOptions ?? {},
      isGuarded ? writeAccess().applyGuarded : undefined,
      prebuiltOf(route.schema)[ISSUES_WANTED]
    )
  }
}
