// The compilers of fastify-type-provider-zod take no JSON Schema, which is what stands around a model.
import type { ForeignValidator } from '../compose/foreign.js'
import type { JsonSchema } from '../json-schema.js'
import type { Compiled, Compiler, Serializer } from './internals.js'

type Compile = (schema: JsonSchema) => ForeignValidator

/** Gives nothing where the compiler refuses the schema that admits everything. */
export function serializerOfAnything(compile: Compiler<Serializer>, route: Compiled): Serializer | undefined {
  try {
    return compile({ ...route, schema: {} })
  } catch {
    return undefined
  }
}

/**
 * Zod's compiler accepts any schema, and throws at the first request, having looked for Zod's internals in it.
 * From then on Ajv checks that schema. A validator that throws for any other reason is never passed over.
 */
export function validatorOfJsonSchema(schema: JsonSchema, compile: Compile, compileWithAjv: Compile): ForeignValidator {
  const own = compile(schema)
  if (own.schemaEnv) return own
  let isTakenForZod = false
  Reflect.defineProperty(schema, '_zod', {
    get() {
      isTakenForZod = true
      return undefined
    }
  })

  let chosen = own
  function validate(value: unknown, context?: object): unknown {
    try {
      const result = chosen.schemaEnv ? chosen(value, context) : chosen(value)
      validate.errors = chosen.errors
      return result
    } catch (error) {
      if (!isTakenForZod || chosen !== own) throw error
      chosen = compileWithAjv(schema)
      return validate(value, context)
    }
  }
  validate.errors = own.errors
  validate.schemaEnv = true
  return validate
}
