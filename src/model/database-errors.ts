// Reads Sequelize's errors, which differ by dialect, into one form that holds no SQL, value or instance.
import type { ModelClass } from './description.js'
import { isInstance, modelOfInstance } from './internals.js'

export interface Problem {
  /** An attribute's or a column's name; none for a rule on the whole row. */
  name?: string
  rule: string
  /** None for a built-in validator without a `msg`, which has its arguments here. */
  message?: string
  args?: unknown[]
}

export interface Failure {
  kind: 'validation' | 'unique' | 'reference' | 'referenced' | 'exclusion' | 'version'
  problems: Problem[]
  model?: ModelClass
  table?: string
}

/** A short value counts only as a word of its own: any sentence holds an "a". */
function quotes(message: string, value: unknown): boolean {
  if (value == null || isInstance(value) || Buffer.isBuffer(value)) return false
  if (typeof value === 'object' && !(value instanceof Date)) {
    return Object.values(value).some((item) => quotes(message, item))
  }
  const text = String(value)
  return text.length > 3
    ? message.includes(text)
    : text !== '' && message.split(/[\s"'`:,;()]+|\.(?=\s|$)/).includes(text)
}

function problemOf({ path, type, validatorKey, validatorName, validatorArgs, message, value, instance }: any): Problem {
  const isAttribute = !isInstance(instance) || Object.hasOwn(instance.constructor.getAttributes(), path)
  const problem = { name: isAttribute ? path : undefined, rule: validatorKey ?? 'validate' }
  if (String(type).toLowerCase() === 'notnull violation') {
    return { ...problem, message: / cannot be null$/.test(message) ? 'must not be null' : message }
  }
  if (validatorName) {
    return message === `Validation ${validatorName} on ${path} failed`
      ? { ...problem, args: validatorArgs }
      : { ...problem, message }
  }
  // The text of a function validator's error is the application's to choose, unless it repeats a value.
  const isSafe = typeof message === 'string' && !quotes(message, isAttribute ? value : instance.dataValues)
  return { ...problem, message: isSafe ? message : `must pass the ${problem.rule} validator` }
}

/** Keeps plain column names, as an index on an expression would give its SQL. */
const columnsIn = (list: string[]): string[] =>
  list.map((name) => name.trim().replace(/^"(.*)"$/, '$1')).filter((name) => /^[^()'":]+$/.test(name))

function columnsOf(error: any): string[] {
  const fromDetail = /^Key \((.*?)\)=\(/.exec(error.parent?.detail ?? '')?.[1]
  if (fromDetail !== undefined) return columnsIn(fromDetail.split(', '))
  return columnsIn(Array.isArray(error.fields) ? error.fields : Object.keys(error.fields ?? {}))
}

const tableOf = (error: any): string | undefined =>
  /^(?:INSERT (?:\w+ )*?INTO|UPDATE|DELETE FROM) (?:["`][^"`]+["`]\.)?["`]([^"`]+)["`]/.exec(
    error.parent?.sql ?? error.sql ?? ''
  )?.[1]

function constraint(kind: Failure['kind'], error: any, message: string): Failure {
  const instance = error.errors?.[0]?.instance
  const columns = kind === 'referenced' ? [] : columnsOf(error)
  return {
    kind,
    problems: columns.length === 0 ? [{ rule: kind, message }] : columns.map((name) => ({ name, rule: kind, message })),
    model: isInstance(instance) ? modelOfInstance(instance) : undefined,
    table: tableOf(error)
  }
}

const RESTRICT_VIOLATION = '23001'

export function failureOf(error: any): Failure | undefined {
  const isReferenced =
    error?.reltype === 'parent' ||
    /^DELETE/.test(error?.parent?.sql ?? '') ||
    /is still referenced/.test(error?.parent?.detail ?? '')
  switch (error?.parent?.code === RESTRICT_VIOLATION ? 'restricted' : error?.name) {
    case 'SequelizeValidationError': {
      const instance = error.errors?.[0]?.instance
      const problems =
        error.errors?.length > 0 ? error.errors.map(problemOf) : [{ rule: 'validate', message: 'A value is not valid' }]
      return { kind: 'validation', problems, model: isInstance(instance) ? modelOfInstance(instance) : undefined }
    }
    case 'AggregateError': {
      // From bulkCreate with `validate: true`.
      const failures: Array<Failure | undefined> = (error.errors ?? []).map((entry: any) =>
        entry?.name === 'SequelizeBulkRecordError' ? failureOf(entry.errors) : undefined
      )
      return failures.length > 0 && !failures.includes(undefined)
        ? { ...failures[0]!, problems: failures.flatMap((failure) => failure!.problems) }
        : undefined
    }
    case 'SequelizeUniqueConstraintError': {
      const declared = Object.values<any>(error.errors?.[0]?.instance?.constructor.uniqueKeys ?? {}).find(
        ({ msg }) => msg && msg === error.message
      )
      return constraint('unique', error, declared?.msg ?? 'must be unique')
    }
    case 'SequelizeForeignKeyConstraintError':
      if (!isReferenced) return constraint('reference', error, 'must refer to a row that exists')
    // falls through
    case 'restricted':
      return constraint('referenced', error, 'is still referred to by other rows')
    case 'SequelizeExclusionConstraintError':
      return constraint('exclusion', error, 'must not conflict with another row')
    case 'SequelizeOptimisticLockError':
      return { kind: 'version', problems: [{ rule: 'version', message: 'was changed by someone else; read it again' }] }
    default:
      return undefined
  }
}

/** The attributes behind a name in an error: an attribute's, a column's or, on MariaDB, an index's. */
export function attributesNamed(model: ModelClass, name: string): string[] {
  const attributes = Object.entries(model.getAttributes())
  if (attributes.some(([key]) => key === name)) return [name]
  if (name === 'PRIMARY') return [...model.primaryKeyAttributes]
  const index = (model as any)._indexes?.find((candidate: any) => candidate.name === name)
  const fields: unknown[] = index?.fields.map((field: any) => field.name ?? field.attribute ?? field) ?? [name]
  const found = attributes.filter(([, { field }]) => fields.includes(field)).map(([key]) => key)
  return found.length > 0 ? found : [name]
}
