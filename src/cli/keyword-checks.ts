// Compiles the keywords that a user gave the attributes, as a server does when it starts.
import { InvalidOption } from '../errors.js'
import { defaultCompiler, exactCompiler } from '../fastify/ajv.js'
import { rewrite, withoutAnnotations } from '../json-schema.js'
import type { Entry } from '../model/catalog.js'
import { once } from '../util.js'
import { attributeCheck, type CompileExact } from '../validate/attribute-checks.js'
import type { Report } from './jobs.js'
import { firstLine } from './text-files.js'

const LENIENT = { strict: false, logger: false, $data: true, useDefaults: false }

function faultOf(compile: () => unknown): string | undefined {
  try {
    compile()
    return undefined
  } catch (error) {
    return firstLine(error)
  }
}

/** `minLength: '2'` is an error. An unknown keyword or format is a warning, as the application's Ajv may know it. */
export function assertKeywordsCompile(entries: Entry[], report: Report): void {
  const strict = once(() => exactCompiler({}))
  const lenient = once(() => defaultCompiler({}, LENIENT))
  const warnings = new Set<string>()

  const compile: CompileExact = (given, place) => {
    // The application may have the shared schemas too.
    const schema = rewrite(withoutAnnotations(given), ({ $ref, $async, ...node }) => node)
    const doubt = faultOf(() => strict()({ schema }))
    const fault = doubt && faultOf(() => lenient()({ schema }))
    if (fault !== undefined) throw new InvalidOption(place, `its schema does not compile: ${fault}`)
    if (doubt !== undefined) warnings.add(`warning: ${place}: its schema needs an Ajv of your own: ${doubt}`)
    return (value) => value
  }

  for (const { attributes, model } of new Set(entries.map(({ entity }) => entity))) {
    for (const attribute of attributes.filter(({ schema, adjust }) => (schema ?? adjust) !== undefined)) {
      attributeCheck(attribute, compile, `Model ${model.name}, attribute "${attribute.name}"`, false)
    }
  }
  for (const warning of warnings) report(warning)
}
