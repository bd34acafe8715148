// Reads Sequelize's errors, which differ by dialect, into one form whose texts hold no SQL or value.
import { isObject, type Dictionary } from '../util.js'
import { quotes } from './error-contents.js'
import { definitionsOf, isInstance, modelOfInstance, storedValues } from './model-facts.js'
import { columnOfIndex, errorParts } from './private-parts.js'
import type { ErrorItemParts, ErrorParts } from './private-types.js'
import { refusedValue } from './refused-values.js'
import type { ModelClass } from './types.js'
import { adapterOf } from './versions.js'

export interface Problem {
  /** An attribute's or a column's name; none for a rule on the whole row. */
  name?: string
  /** In place of a name: these count only where the model has such a column or index. */
  guesses?: string[]
  rule: string
  /** None for a built-in validator without a `msg`, which has its arguments here. */
  message?: string
  args?: unknown[]
  /** The values of the instance that failed, to find its row in a body by. They are never sent. */
  row?: Dictionary
}

export interface Failure {
  /** `validation` is Sequelize's refusal of a value, and `value` the database's. */
  kind: 'validation' | 'value' | 'unique' | 'reference' | 'referenced' | 'exclusion' | 'version'
  problems: Problem[]
  model?: ModelClass
  table?: string
  /** For the same use: the values of the key that was broken, by column, where the database quotes them. */
  key?: Dictionary
}

/** The key that `typeValidation` gives its errors, whose messages quote the value. */
const TYPE_VALIDATOR = /^([A-Z][A-Z\d ]*) validator$/

function problemOf(item: ErrorItemParts): Problem {
  const { path, validatorName, message, instance } = item
  const type = TYPE_VALIDATOR.exec(item.validatorKey ?? '')?.[1]
  if (type !== undefined) return { name: path ?? undefined, rule: 'type', message: `must be a valid ${type}` }
  const isAttribute = !isInstance(instance) || Object.hasOwn(modelOfInstance(instance).getAttributes(), path)
  const problem = { name: isAttribute ? path : undefined, rule: item.validatorKey ?? 'validate' }
  if (String(item.type).toLowerCase() === 'notnull violation') {
    const isStock = message.endsWith(' cannot be null')
    return { ...problem, message: isStock ? 'must not be null' : message }
  }
  if (validatorName) {
    const isStock = message === `Validation ${validatorName} on ${path} failed`
    return isStock ? { ...problem, args: item.validatorArgs } : { ...problem, message }
  }
  // The text of a function validator's error is the application's to choose, unless it repeats a value.
  const judged = isAttribute ? item.value : instance!.dataValues
  const isSafe = typeof message === 'string' && !quotes(message, judged)
  return { ...problem, message: isSafe ? message : `must pass the ${problem.rule} validator` }
}

/** Keeps plain column names, as an index on an expression would give its SQL. */
const columnsIn = (list: string[]): string[] =>
  list.map((name) => name.trim().replace(/^"(.*)"$/, '$1')).filter((name) => /^[^()'":]+$/.test(name))

function columnsOf({ parent, fields }: ErrorParts): string[] {
  const fromDetail = /^Key \((.*?)\)=\(/.exec(parent?.detail ?? '')?.[1]
  if (fromDetail !== undefined) return columnsIn(fromDetail.split(', '))
  return columnsIn(Array.isArray(fields) ? fields : Object.keys(fields ?? {}))
}

const WRITTEN_TABLE = /^(?:INSERT (?:\w+ )*?INTO|UPDATE|DELETE FROM) (?:["`][^"`]+["`]\.)?["`]([^"`]+)["`]/

const tableOf = ({ parent, sql }: ErrorParts): string | undefined => WRITTEN_TABLE.exec(parent?.sql ?? sql ?? '')?.[1]

function modelOf({ errors }: ErrorParts): ModelClass | undefined {
  const instance = errors?.[0]?.instance
  return isInstance(instance) ? modelOfInstance(instance) : undefined
}

const rowOf = (instance: unknown): Dictionary | undefined => (isInstance(instance) ? storedValues(instance) : undefined)

function keyOf({ parent, fields }: ErrorParts): Dictionary | undefined {
  if (isObject(fields)) return fields
  const [, column, value] = /^Key \("?([^,"]+)"?\)=\((.*)\) is not present/s.exec(parent?.detail ?? '') ?? []
  return column === undefined ? undefined : { [column]: value }
}

function constraintFailure(kind: Failure['kind'], error: ErrorParts, message: string): Failure {
  const columns = kind === 'referenced' ? [] : columnsOf(error)
  const problem = { rule: kind, message, row: rowOf(error.errors?.[0]?.instance) }
  const problems = columns.length === 0 ? [problem] : columns.map((name) => ({ name, ...problem }))
  return { kind, problems, model: modelOf(error), table: tableOf(error), key: keyOf(error) }
}

function validationFailure(error: ErrorParts): Failure {
  const problems: Problem[] = (error.errors ?? []).map((item) => ({ ...problemOf(item), row: rowOf(item.instance) }))
  if (problems.length === 0) problems.push({ rule: 'validate', message: 'A value is not valid' })
  return { kind: 'validation', problems, model: modelOf(error) }
}

/** An error from `typeValidation` has no instance, but its entry in the list has. */
function recordFailure({ name, errors, record }: ErrorParts & { record?: unknown }): Failure | undefined {
  const failure = name === 'SequelizeBulkRecordError' ? failureOf(errors) : undefined
  if (failure === undefined || !isInstance(record)) return failure
  const problems = failure.problems.map((problem) => ({ ...problem, row: problem.row ?? rowOf(record) }))
  return { ...failure, problems, model: failure.model ?? modelOfInstance(record) }
}

/** From `bulkCreate` with `validate: true`. */
function bulkFailure({ errors = [] }: ErrorParts): Failure | undefined {
  const failures = errors.map(errorParts).flatMap((entry) => recordFailure(entry) ?? [])
  if (failures.length === 0 || failures.length < errors.length) return undefined
  return { ...failures[0], problems: failures.flatMap(({ problems }) => problems) }
}

function uniqueFailure(error: ErrorParts): Failure {
  const model = modelOf(error)
  const keys = model === undefined ? [] : adapterOf(model).uniqueKeys(model)
  const declared = keys.find(({ msg }) => msg && msg === error.message)
  return constraintFailure('unique', error, declared?.msg ?? 'must be unique')
}

const referencedFailure = (error: ErrorParts): Failure =>
  constraintFailure('referenced', error, 'is still referred to by other rows')

function foreignKeyFailure(error: ErrorParts): Failure {
  const { sql = '', detail = '' } = error.parent ?? {}
  const isReferenced = error.reltype === 'parent' || sql.startsWith('DELETE') || detail.includes('is still referenced')
  if (isReferenced) return referencedFailure(error)
  return constraintFailure('reference', error, 'must refer to a row that exists')
}

/** Sequelize 7's refusal of a value in a statement, whose message quotes the value and names no attribute. */
function typeFailure({ validatorKey = '' }: Partial<ErrorItemParts>): Failure | undefined {
  if (!TYPE_VALIDATOR.test(validatorKey)) return undefined
  return { kind: 'value', problems: [{ rule: 'type', message: 'is not valid for its type' }] }
}

const FAILURES = new Map<string | undefined, (error: ErrorParts) => Failure | undefined>([
  ['SequelizeValidationError', validationFailure],
  ['SequelizeBaseError', ({ cause }) => typeFailure(cause ?? {})],
  ['AggregateError', bulkFailure],
  ['SequelizeAggregateError', bulkFailure],
  ['SequelizeUniqueConstraintError', uniqueFailure],
  ['SequelizeForeignKeyConstraintError', foreignKeyFailure],
  [
    'SequelizeExclusionConstraintError',
    (error) => constraintFailure('exclusion', error, 'must not conflict with another row')
  ],
  [
    'SequelizeOptimisticLockError',
    () => ({ kind: 'version', problems: [{ rule: 'version', message: 'was changed by someone else; read it again' }] })
  ]
])

function valueFailure(error: ErrorParts): Failure | undefined {
  const { name, parent = {} } = error
  // On SQLite, Sequelize takes every broken constraint for a unique one.
  const mayBeRefusal = name === 'SequelizeDatabaseError' || String(parent.code).startsWith('SQLITE_')
  const refused = mayBeRefusal ? refusedValue(parent) : undefined
  if (refused === undefined) return undefined
  const { column, ...problem } = refused
  return { kind: 'value', problems: [{ name: column, ...problem }], table: parent.table ?? tableOf(error) }
}

/** Sequelize 7 throws these as it writes a statement, with no error of its own around them. */
function bareFailure(error: ErrorParts): Failure | undefined {
  // With `nullJsonStringification: 'explicit'`.
  const isNullForJson = String(error.message).startsWith('Attempted to insert the JavaScript null into a JSON column')
  if (isNullForJson) return { kind: 'value', problems: [{ rule: 'is_null', message: 'must not be null' }] }
  return typeFailure(error)
}

const RESTRICT_VIOLATION = '23001'

export function failureOf(thrown: unknown): Failure | undefined {
  const error = errorParts(thrown)
  if (error.parent?.code === RESTRICT_VIOLATION) return referencedFailure(error)
  return valueFailure(error) ?? (FAILURES.get(error.name) ?? bareFailure)(error)
}

export const isSequelizeError = (error: unknown): boolean => /^Sequelize/.test(errorParts(error).name ?? '')

export const isEmptyResult = (error: unknown): boolean => errorParts(error).name === 'SequelizeEmptyResultError'

/** Sequelize says these with a plain Error, and quotes a value or a statement in each. */
const QUOTING_MESSAGES = [
  /^\S+#findOrCreate: value used for /,
  /^Invalid value (?:[{[]|\w+ [{[]|received for the "where" option)/,
  /^(?:Unsupported where option value:|Could not guess type of value|Invalid SQL string provided:) /,
  /^(?:"replacements" must be an array or a plain object|Received invalid boolean value from DB)/,
  / cannot be normalized into a DateOnly string\.$/
]

/** Any of Sequelize's errors but a failure to connect, and a driver's own error that has a statement. */
export function mayQuoteStatement(error: unknown): boolean {
  if (!(error instanceof Error)) return false
  const { name = '', sql, parent } = errorParts(error)
  if (typeof (sql ?? parent?.sql) === 'string') return true
  if (QUOTING_MESSAGES.some((pattern) => pattern.test(error.message))) return true
  return isSequelizeError(error) && !/Connection|Host|AccessDenied/.test(name)
}

function wrappedIn(thrown: unknown): unknown[] {
  const { name, errors = [] } = errorParts(thrown)
  if (name === 'SequelizeValidationError') return errors.map(({ original }) => original)
  if (name === 'SequelizeBulkRecordError') return [errors]
  if (!String(name).endsWith('AggregateError')) return []
  return errors.filter((entry) => errorParts(entry).name === 'SequelizeBulkRecordError')
}

/** Sequelize has been closed, as it is while a server shuts down. It says so with a plain Error. */
export const isAfterClose = (error: unknown): boolean =>
  /^(ConnectionManager.getConnection was called after|sequelize.close was called)/.test(
    String(errorParts(error).message)
  )

const isFailedQuery = (thrown: unknown): boolean =>
  isAfterClose(thrown) || (isSequelizeError(thrown) && errorParts(thrown).parent !== undefined)

const failedQueriesIn = (thrown: unknown): unknown[] =>
  wrappedIn(thrown).flatMap((inner) => (isFailedQuery(inner) ? [inner] : failedQueriesIn(inner)))

/** Sequelize reports all that a function validator throws as an invalid value, even the failure of its query. */
export function underlyingError(thrown: unknown): unknown {
  const failed = failedQueriesIn(thrown)
  return failed.find((error) => failureOf(error) === undefined) ?? failed[0] ?? thrown
}

/** The attributes behind a name in an error: an attribute's, a column's or, on MariaDB, an index's. */
export function attributesNamed(model: ModelClass, name: string): string[] {
  const attributes = definitionsOf(model)
  if (attributes.some(([key]) => key === name)) return [name]
  if (name === 'PRIMARY') return [...model.primaryKeyAttributes]
  const index = adapterOf(model)
    .indexes(model)
    .find((candidate) => candidate.name === name)
  const fields = index?.fields.map(columnOfIndex) ?? [name]
  const found = attributes.filter(([, { field }]) => fields.includes(field)).map(([key]) => key)
  return found.length > 0 ? found : [name]
}
