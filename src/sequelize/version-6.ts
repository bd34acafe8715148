// The adapter for Sequelize 6.
import type { Association, Model, Sequelize, Transaction } from 'sequelize'
import { cached, type Dictionary, isObject } from '../util.js'
import type { Adapter, AroundHooks, Selector, Timestamps, TypeDetails, UniqueKey } from './adapter.js'
import type { GeneratorParts, IndexParts } from './private-types.js'
import type { ModelClass } from './types.js'

interface Accessors {
  _customGetters: Dictionary
  _customSetters: Dictionary
  _hasCustomGetters: number
}

interface PrivateModel {
  prototype: Accessors
  uniqueKeys?: Record<string, UniqueKey>
  _indexes?: IndexParts[]
  _timestampAttributes: Timestamps
  _versionAttribute?: string
  _getIncludedAssociation(target: unknown, alias?: string): Association
  runHooks(name: string, ...args: unknown[]): Promise<void>
}

interface PrivateType extends Pick<TypeDetails, 'key' | 'values' | 'type' | 'srid' | 'returnType'> {
  options?: { length?: number }
  toSql?(): unknown
  _subtype?: string
  _length?: number | string
  _precision?: number
  _scale?: number
  _decimals?: number
  _unsigned?: boolean
  _zerofill?: boolean
  _binary?: boolean
}

interface PrivateTransaction {
  parent?: PrivateTransaction
  name?: string
  savepoints: Transaction[]
}

const partsOf = (model: ModelClass): PrivateModel => model as unknown as PrivateModel

function baseModel(model: ModelClass): ModelClass {
  let initialized = model
  while (!Object.hasOwn(initialized, 'rawAttributes')) initialized = Object.getPrototypeOf(initialized)
  // A model that was defined again is known by its latest class.
  return initialized.sequelize!.models[initialized.name] ?? initialized
}

function ownsHooks(owner: object, names: readonly string[]): boolean {
  const { hooks } = Reflect.get(owner, 'options') as { hooks?: Record<string, unknown[]> }
  return names.some((name) => hooks?.[name]?.length)
}

/** A scoped class may have a copy of the table of getters. */
function sameGettersAs(model: ModelClass): (instance: Model) => boolean {
  const usual = partsOf(model).prototype._customGetters
  const names = Object.keys(usual).join()
  const copies = new WeakMap<Dictionary, boolean>()
  return (instance) => {
    const getters = (instance as unknown as Accessors)._customGetters
    if (getters === usual) return true
    return cached(copies, getters, () => {
      return baseModel(instance.constructor as ModelClass) === model && Object.keys(getters).join() === names
    })
  }
}

function typeDetails(given: unknown): TypeDetails {
  const type = (typeof given === 'function' ? Reflect.construct(given, []) : (given ?? {})) as PrivateType
  return {
    key: type.key,
    length: type._precision ?? type._length,
    statedLength: type.options?.length,
    size: typeof type._length === 'string' ? type._length.toLowerCase() : undefined,
    scale: type._scale ?? type._decimals,
    unsigned: type._unsigned || type._zerofill,
    binary: type._binary,
    values: type.values,
    type: type.type,
    srid: type.srid,
    returnType: type.returnType,
    subtype: type._subtype,
    toSql: () => type.toSql?.()
  }
}

const TIMESTAMPTZ = 1184

const instantParser: Adapter['instantParser'] = (model) => {
  // Such a hook may give each connection a parser of its own, which cannot be seen from here.
  if (version6.hasHooks(model, ['afterConnect'])) return undefined
  const { connectionManager } = model.sequelize!
  return Reflect.get(connectionManager, 'getTypeParser').call(connectionManager, TIMESTAMPTZ)
}

function selector(model: ModelClass, table: unknown): Selector {
  const sequelize = model.sequelize!
  const generator = sequelize.getQueryInterface().queryGenerator as GeneratorParts
  const longNames = Object.create(generator, { options: { value: { ...generator.options, minifyAliases: false } } })
  // Only for PostgreSQL does Sequelize turn the names that `minifyAliases` made back.
  const forRows = sequelize.getDialect() === 'postgres' ? generator : longNames
  return {
    text: (query) => longNames.selectQuery(table, query, model),
    rows: (query) => sequelize.query(forRows.selectQuery(table, query, model), query as object)
  }
}

const conditionText: Adapter['conditionText'] = (model, where) => {
  const sequelize = model.sequelize!
  const generator = sequelize.getQueryInterface().queryGenerator as GeneratorParts
  const byColumns = Reflect.get(sequelize.constructor, 'Utils').mapWhereFieldNames(where, model)
  return generator.whereItemsQuery(byColumns, { model, prefix: model.name, type: 'SELECT' })
}

/** In place of a dialect's query: it runs nothing, and gives its text. */
class TextQuery {
  run = (text: string): string => text
}

const nothing = (): void => {}

/** Sequelize does this safely only on the way to the database, so the text goes that way on a copy that has none. */
const withReplacements: Adapter['withReplacements'] = async (sequelize, text, replacements) => {
  if (replacements === undefined) return text
  const unconnected = Object.create(sequelize, {
    dialect: { value: Object.create(Reflect.get(sequelize, 'dialect'), { Query: { value: TextQuery } }) },
    connectionManager: { value: { getConnection: nothing, releaseConnection: nothing } },
    runHooks: { value: nothing }
  })
  return sequelize.constructor.prototype.query.call(unconnected, text, { replacements, transaction: null })
}

function unscopedClass(model: ModelClass, around: AroundHooks): ModelClass {
  const runModelHooks = partsOf(model).runHooks
  function runHooks(name: string, ...args: unknown[]): unknown {
    return around(name, args, () => runModelHooks.call(model, name, ...args))
  }
  return Object.defineProperty(model.unscoped(), 'runHooks', { value: runHooks })
}

function clsTransaction(sequelize: Sequelize): Transaction | undefined {
  const namespace = Reflect.get(sequelize.constructor, '_cls') as { get(key: string): Transaction | null } | undefined
  return namespace?.get('transaction') ?? undefined
}

/** Sequelize would number the savepoints inside this one from 1 again, and rename it after the latest of them. */
function keepSavepointName(savepoint: Transaction): void {
  const parts = savepoint as unknown as PrivateTransaction
  const { name } = parts
  parts.savepoints = parts.parent!.savepoints
  Object.defineProperty(savepoint, 'name', { get: () => name, set: nothing })
}

export const version6: Adapter = {
  checksValues: false,
  convertsDates: false,
  storesNullAsJson: false,
  takesOptionsBesideAll: true,

  models: (sequelize) => sequelize.models,
  dialectName: (sequelize) => sequelize.getDialect(),
  databaseName: (sequelize) => sequelize.getDatabaseName(),
  queryInterface: (sequelize) => sequelize.getQueryInterface(),
  hasQueryHooks: (sequelize) => ownsHooks(sequelize, ['beforeQuery', 'afterQuery']),
  connections: (sequelize) => ({ pool: sequelize.connectionManager, acquire: 'getConnection' }),
  mariadbDefaults: ({ connectionManager }) => ({
    supportBigNumbers: true,
    typeCast: Reflect.get(connectionManager.constructor, '_typecast').bind(connectionManager)
  }),

  isInitialized: ({ rawAttributes, sequelize }) =>
    isObject(rawAttributes) && typeof sequelize?.getDialect === 'function',
  baseModel,
  tableName: (model) => model.tableName,
  qualifiedTable: (model) => model.getTableName(),
  getters: (model) => partsOf(model).prototype._customGetters,
  setters: (model) => partsOf(model).prototype._customSetters,
  hasGetters: (model) => Boolean(partsOf(model).prototype._hasCustomGetters),
  timestamps: (model) => partsOf(model)._timestampAttributes,
  version: (model) => partsOf(model)._versionAttribute,
  indexes: (model) => partsOf(model)._indexes ?? [],
  uniqueKeys: (model) => Object.values(partsOf(model).uniqueKeys ?? {}),
  hasHooks: (model, names) => ownsHooks(model, names) || ownsHooks(model.sequelize!, names),
  runHooks: (model, name, args) => partsOf(model).runHooks(name, ...args),

  includedAssociation: (source, target, alias) => partsOf(source)._getIncludedAssociation(target, alias),
  joinRowAssociation: (association) => Reflect.get(association, 'oneFromTarget'),
  isMadeForJoin: () => false,

  sameGettersAs,
  dropGetters: (instance) => Object.assign(instance, { _customGetters: {} }),

  typeKey: (type) => (type as PrivateType).key,
  typeDetails,
  typeValidator: () => undefined,
  instantParser,

  withEmptyChoicesFalse: (_sequelize, where) => where,
  withLiteralsBracketed: (_sequelize, where) => where,
  withExactTerms: (_model, where) => where,

  conditionText,
  selector,
  withReplacements,
  unscopedClass,

  entryPoints: { query: 'query', begins: ['transaction'] },
  beginTransaction: (sequelize, options) => sequelize.transaction(options),
  clsTransaction,
  savepointOptions: (transaction) => ({ transaction }),
  keepSavepointName,

  associate: (source, kind, target, options) => source[kind as 'hasMany'](target, options),
  prepareForTemplates: nothing
}
