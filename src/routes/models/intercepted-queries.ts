// Lets the REST routes step into a model's query at the moment when its hooks and includes have had their say.
import type {
  Association,
  FindOptions,
  IncludeOptions,
  Model,
  QueryInterface,
  QueryTypes,
  Transaction,
  WhereOptions
} from 'sequelize'
import { BEFORE_FIND_HOOKS, FIND_HOOKS, hasHooks, runHooks } from '../../sequelize/hooks.js'
import { queryInterfaceOf } from '../../sequelize/model-facts.js'
import { generatorOf, operatorsOf } from '../../sequelize/private-parts.js'
import type { SelectParts } from '../../sequelize/private-types.js'
import type { ModelClass, Row } from '../../sequelize/types.js'
import { adapterOf } from '../../sequelize/versions.js'
import { cached, copyOfData, type Dictionary } from '../../util.js'
import { keepingConditions } from './hooked-options.js'
import { stockClassOf } from './model-code.js'

export interface SelectClauses {
  /** SQL, which is ANDed in. */
  where?: string
  group?: string
  order?: string
  limit?: number
  offset?: number
}

/** A query that is ready to run. The order and the limit that a hook gave it are replaced. */
export interface Select {
  /** A to-many join makes several result rows of one. */
  repeatsRows: boolean
  /** A join may give a row again, as a `hasOne` does that matches several. */
  hasJoins: boolean
  /** The entries of its `attributes`, as the hooks left them. */
  attributes: readonly unknown[]
  replacements: FindOptions['replacements']
  /** Its text, with these columns only, and without the joins that decide nothing. */
  sql(columns: string[], clauses?: SelectClauses): string
  /** The same for its table alone, without its joins and conditions. */
  sqlOfTable(columns: string[], clauses: SelectClauses): string
  /** `expressions` are selected as well, each under its name. */
  run(clauses: SelectClauses, expressions: Record<string, string>): Promise<Row[]>
}

export interface Interception {
  select(query: Select): Promise<Row[]>
  skipsAfterFind?: boolean
}

/** Options are deeply copied on their way, so these hold what must stay as it is in a function. */
const INTERCEPTION = 'sequelizeSchemasSelect'
const KEPT_NULLS = 'sequelizeSchemasNulls'

/** A `separate` include takes a query of its own. */
const joinsIn = ({ include }: Pick<IncludeOptions, 'include'>): IncludeOptions[] =>
  ((include ?? []) as IncludeOptions[]).filter(({ separate }) => !separate).flatMap((join) => [join, ...joinsIn(join)])

/** PostgreSQL gives an unquoted name in lower case, which Sequelize turns back only for instances. */
function withCaseRestored(model: ModelClass, rows: Dictionary[]): Dictionary[] {
  const names = new Map(Object.keys(model.getAttributes()).map((name) => [name.toLowerCase(), name]))
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([key, value]) => [names.get(key) ?? key, value]))
  )
}

function selectOf(model: ModelClass, table: unknown, options: SelectParts): Select {
  const sequelize = model.sequelize!
  const { and } = operatorsOf(sequelize)
  const adapter = adapterOf(model)
  const selector = adapter.selector(model, table)
  const joins = joinsIn(options as IncludeOptions)
  for (const join of joins) join.where &&= adapter.withExactTerms(join.model as ModelClass, join.where)
  const repeatsRows = joins.some(({ association }) => (association as Association).isMultiAssociation)

  function withClauses({ where, group, order, limit, offset }: SelectClauses, own?: WhereOptions): SelectParts {
    const given = own && adapter.withLiteralsBracketed(sequelize, adapter.withExactTerms(model, own))
    const conditions = [given && { [and]: [given] }, where && sequelize.literal(`(${where})`)].filter(Boolean)
    return {
      ...options,
      where: where === undefined ? given : { [and]: conditions },
      order: order === undefined ? undefined : sequelize.literal(order),
      ...(group !== undefined && { group: sequelize.literal(group) }),
      limit,
      offset,
      hasMultiAssociation: repeatsRows,
      subQuery: false
    }
  }

  function textOf(columns: string[], query: SelectParts): string {
    const attributes = columns.map((column) => sequelize.literal(column))
    const bare = { ...query, attributes, includeIgnoreAttributes: false, lock: undefined }
    return selector.text(bare).replace(/;$/, '')
  }

  /** An optional join decides nothing unless the rest speaks of it, and may cost a read of every row. */
  function leanTextOf(columns: string[], query: SelectParts): string {
    const includes = (query.include ?? []) as IncludeOptions[]
    const optional = includes.filter(({ required, right }) => !required && !right)
    const lean = textOf(columns, { ...query, include: includes.filter((include) => !optional.includes(include)) })
    const isSpokenOf = ({ as }: IncludeOptions): boolean => lean.toLowerCase().includes(as!.toLowerCase())
    return optional.some(isSpokenOf) ? textOf(columns, query) : lean
  }

  return {
    repeatsRows,
    hasJoins: joins.length > 0,
    attributes: options.attributes,
    replacements: (options as FindOptions).replacements,
    sql: (columns, clauses = {}) => leanTextOf(columns, withClauses(clauses, options.where)),
    sqlOfTable: (columns, clauses) => textOf(columns, { ...withClauses(clauses), include: undefined }),
    async run(clauses, expressions) {
      const added = Object.entries(expressions).map(([name, text]) => [sequelize.literal(text), name])
      const query = {
        ...withClauses(clauses, options.where),
        attributes: [...options.attributes, ...added],
        originalAttributes: [...options.originalAttributes, ...added],
        type: 'SELECT' as QueryTypes.SELECT,
        model
      }
      const rows = (await selector.rows(query)) as Row[]
      const hasLostCase = generatorOf(sequelize).options.quoteIdentifiers === false && (options as FindOptions).raw
      return hasLostCase ? withCaseRestored(model, rows) : rows
    }
  }
}

function interceptingInterface(original: QueryInterface): QueryInterface {
  function select(model: ModelClass, table: string, options: SelectParts & Dictionary): Promise<unknown> {
    const interception = (options[INTERCEPTION] as (() => Interception | undefined) | undefined)?.()
    if (interception === undefined) return original.select(model, table, options as object)
    return interception.select(selectOf(model, table, options))
  }
  function insert(instance: Model, table: string, values: Dictionary, options: Dictionary): Promise<object> {
    const kept = (options[KEPT_NULLS] ?? []) as string[]
    const nulls = kept
      .filter((field) => values[field] === null)
      .map((field) => [field, instance.sequelize.literal('NULL')])
    return original.insert(instance, table, { ...values, ...Object.fromEntries(nulls) }, options)
  }
  const overrides = { select, insert }
  // A query interface may have private members, which only the original itself can reach.
  return new Proxy(original, {
    get(target, key) {
      const member = Reflect.get(Object.hasOwn(overrides, key) ? overrides : target, key)
      return typeof member === 'function' ? member.bind(target) : member
    }
  })
}

const skipped = new WeakSet<object>()

function interceptingClass(model: ModelClass, build: (...given: never[]) => unknown): ModelClass {
  const original = queryInterfaceOf(model.sequelize!)
  const subclass = adapterOf(model).unscopedClass(model, (name, [first], run) => {
    const isSkipped = name === 'afterFind' && skipped.has(first as object)
    if (isSkipped) return undefined
    const mayWiden = BEFORE_FIND_HOOKS.includes(name) && INTERCEPTION in (first as object) && hasHooks(model, [name])
    return mayWiden ? keepingConditions(model, first as FindOptions, run) : run()
  })
  const queryInterface = { value: interceptingInterface(original) }
  return Object.defineProperties(subclass, { queryInterface, build: { value: build } })
}

const classes = new WeakMap<ModelClass, ModelClass>()

/**
 * The model with no scope. A query's `where` would overwrite parts of a scope's, so the caller ANDs that in.
 * Its rows are instances of the model itself, so `this.constructor.findOne()` in a validator keeps the scope.
 */
export const unscoped = (model: ModelClass): ModelClass =>
  cached(classes, model, () => interceptingClass(model, (values, options) => model.build(values, options)))

export function findIntercepted(
  model: ModelClass,
  options: FindOptions,
  { select, skipsAfterFind }: Interception
): Promise<Row[]> {
  let pending: Interception | undefined = {
    async select(query) {
      const rows = await select(query)
      if (skipsAfterFind) skipped.add(rows)
      return rows
    }
  }
  // A hook may hand these options on to a query of its own.
  function take(): Interception | undefined {
    const taken = pending
    pending = undefined
    return taken
  }
  const own = { subQuery: false, rejectOnEmpty: false, plain: false, nest: false, [INTERCEPTION]: take }
  return unscoped(model).findAll({ ...options, ...own } as FindOptions)
}

/** The text of the query that `findAll` would run, with these columns only. */
export async function sqlOfFind(
  model: ModelClass,
  options: FindOptions,
  columns: string[],
  clauses?: SelectClauses | ((query: Select) => SelectClauses)
): Promise<string> {
  let text = ''
  async function select(query: Select): Promise<Row[]> {
    const given = typeof clauses === 'function' ? clauses(query) : clauses
    text = await adapterOf(model).withReplacements(model.sequelize!, query.sql(columns, given), query.replacements)
    return []
  }
  await findIntercepted(model, options, { select, skipsAfterFind: true })
  return text
}

/** The options of a count, as the model's `beforeCount` hooks leave them. */
export async function afterCountHooks(model: ModelClass, given: FindOptions): Promise<FindOptions> {
  if (!hasHooks(model, ['beforeCount'])) return given
  // A hook may change in place what belongs to a scope.
  const options = copyOfData({ ...given, hooks: true, raw: true })
  await keepingConditions(model, options, () => runHooks(model, 'beforeCount', options))
  return options
}

const bulkClasses = new WeakMap<ModelClass, ModelClass>()

/** `bulkCreate` for instances that are built and validated. It would build each again, and so run its setters twice. */
export async function insertInstances(model: ModelClass, instances: Model[], transaction?: Transaction): Promise<void> {
  const taking = cached(bulkClasses, model, () => interceptingClass(model, (instance) => instance))
  // Where a hook hides a new row, its instance is the answer.
  const returning = hasHooks(model, FIND_HOOKS) || [...model.primaryKeyAttributes]
  // Sequelize's own, as the application's `bulkCreate` would not run for single rows.
  await stockClassOf(model).bulkCreate.call(taking, instances as never[], { transaction, hooks: false, returning })
}

export const omitsNull = (model: ModelClass): boolean => Boolean(generatorOf(model.sequelize!).options.omitNull)

/** Options for `save` that store a null in spite of `omitNull`. An INSERT has no such option, so it is intercepted. */
export function storingNulls(model: ModelClass, fields: string[]): object {
  if (!Object.hasOwn(model, 'queryInterface')) {
    Object.defineProperty(model, 'queryInterface', { value: interceptingInterface(queryInterfaceOf(model.sequelize!)) })
  }
  return { omitNull: false, [KEPT_NULLS]: fields }
}
