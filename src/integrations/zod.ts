// The compilers of fastify-type-provider-zod take no JSON Schema, which is what stands around a model.
import type { AppValidator } from '../compose/app-validator.js'
import { isZod, type JsonSchema } from '../json-schema.js'

type Compile = (schema: JsonSchema) => AppValidator

/** Where Zod's lists, unions, intersections, records, wrappers and pipes keep the schemas that they are made of. */
const ZOD_PARTS = ['element', 'items', 'options', 'left', 'right', 'valueType', 'innerType', 'in', 'out']
/** The getters in an object's shape may make new schemas without end. */
const MAX_ZOD_DEPTH = 6

/** What stands inside a Zod schema where only another can, such as a `$ref`. Zod throws for it at a request. */
export function strangersInZod(schema: unknown, depth = 0): unknown[] {
  if (!isZod(schema) || depth > MAX_ZOD_DEPTH) return []
  const { def } = (schema as JsonSchema)._zod
  const parts = [...Object.values(def.shape ?? {}), ...ZOD_PARTS.flatMap((name) => def[name] ?? [])]
  return parts.flatMap((part) => (isZod(part) ? strangersInZod(part, depth + 1) : [part]))
}

/** Lets a validator show what it looks for in its schema. */
function runOnce(validate: AppValidator): void {
  try {
    Promise.resolve(validate(undefined)).catch(() => {})
  } catch {
    // Its verdict does not matter.
  }
}

/**
 * Zod's compiler accepts any schema, and its validator throws when it first runs, having looked for Zod's internals.
 * From then on Ajv checks that schema. A validator that throws for any other reason is never passed over.
 */
export function orAjvUnderZod(first: AppValidator, schema: JsonSchema, compileWithAjv: Compile): AppValidator {
  let isTakenForZod = false
  Reflect.defineProperty(schema, '_zod', {
    get() {
      isTakenForZod = true
      return undefined
    }
  })

  let withAjv: AppValidator
  try {
    withAjv = compileWithAjv(schema)
  } catch (error) {
    // Under Zod this is a mistake, which must stop start-up. Another validator may have keywords of its own.
    runOnce(first)
    if (isTakenForZod) throw error
    return first
  }

  let chosen = first
  function validate(value: unknown, context?: object): unknown {
    try {
      const result = chosen.schemaEnv ? chosen(value, context) : chosen(value)
      validate.errors = chosen.errors
      return result
    } catch (error) {
      if (!isTakenForZod || chosen !== first) throw error
      chosen = withAjv
      return validate(value, context)
    }
  }
  validate.errors = first.errors
  validate.schemaEnv = true
  return validate
}
