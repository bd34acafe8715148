import regexpDefinition from 'ajv-keywords/dist/definitions/regexp.js'
import { type Compare, compareInstants, compareNumbers, rangeFault } from './range-order.js'

/** The part of Ajv that is used here, so that any copy of Ajv 8 fits. */
export interface KeywordHost {
  getKeyword(keyword: string): unknown
  addKeyword(definition: unknown): unknown
  removeKeyword(keyword: string): unknown
}

/** A keyword that Ajv expands into a schema. */
interface MacroKeyword {
  metaSchema: object
  macro(value: unknown, parent: unknown, context: unknown): unknown
}

function isMacroKeyword(definition: unknown): definition is MacroKeyword {
  const { macro, metaSchema } = definition as Partial<MacroKeyword>
  return Boolean(macro && metaSchema)
}

function orderedKeyword(keyword: string, compare: Compare, shownAs = keyword): object {
  const validate: { (enabled: boolean, range: unknown[]): boolean; errors?: object[] } = (enabled, range) => {
    const message = enabled ? rangeFault(range, compare) : undefined
    if (message !== undefined) validate.errors = [{ keyword: shownAs, message, params: {} }]
    return message === undefined
  }
  return { keyword, type: 'array', schemaType: 'boolean', errors: true, validate }
}

/** ajv-keywords has a `range: [min, max]` for numbers. One definition then serves both, told apart by the value. */
function shareRange(ajv: KeywordHost, numeric: MacroKeyword): void {
  ajv.removeKeyword('range')
  ajv.addKeyword(orderedKeyword('sequelizeRange', compareNumbers, 'range'))
  ajv.addKeyword({
    keyword: 'range',
    type: ['number', 'array'],
    metaSchema: { anyOf: [{ type: 'boolean' }, numeric.metaSchema] },
    macro(value: unknown, parent: unknown, context: unknown) {
      return typeof value === 'boolean' ? { sequelizeRange: value } : numeric.macro.call(this, value, parent, context)
    }
  })
}

/**
 * An Ajv plugin that adds `regexp`, `range` and `daterange`, for an Ajv of your own that gets the generated schemas.
 * Apply it after ajv-keywords, where both are used.
 *
 * @example
 * const validate = sequelizeKeywords(new Ajv({ strict: false })).compile(modelSchema(User, { variant: 'create' }))
 */
export function sequelizeKeywords<Ajv extends KeywordHost>(ajv: Ajv): Ajv {
  if (!ajv.getKeyword('regexp')) ajv.addKeyword(regexpDefinition())
  if (!ajv.getKeyword('daterange')) ajv.addKeyword(orderedKeyword('daterange', compareInstants))
  const range = ajv.getKeyword('range')
  if (!range) ajv.addKeyword(orderedKeyword('range', compareNumbers))
  else if (isMacroKeyword(range) && !ajv.getKeyword('sequelizeRange')) shareRange(ajv, range)
  return ajv
}
