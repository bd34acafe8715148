// The adapter for Sequelize 7.
import type { Association, Sequelize, Transaction, TransactionOptions } from 'sequelize'
import { cached, getOwn, type Dictionary } from '../util.js'
import type { Adapter, AroundHooks, Selector, TypeDetails } from './adapter.js'
import type { ModelClass } from './types.js'
import { version6 } from './version-6.js'
import { withEmptyChoicesFalse, withExactTerms, withLiteralsBracketed } from './version-7-conditions.js'
import { associate, prepareForTemplates } from './version-7-data-models.js'
import { dataType7, generator7, initialModels, model7, sequelize7, type DataType7 } from './version-7-parts.js'

function accessorsOf(model: ModelClass, kind: 'get' | 'set'): Dictionary {
  const { attributes, attributesWithGetters, attributesWithSetters } = model7(model).modelDefinition
  const names = kind === 'get' ? attributesWithGetters : attributesWithSetters
  return Object.fromEntries([...names].map((name) => [name, attributes.get(name)![kind]]))
}

function hasHooks(model: ModelClass, names: readonly string[]): boolean {
  const { hooks } = sequelize7(model.sequelize!)
  return names.some((name) => model7(model).hooks.hasListeners(name) || hooks.hasListeners(name))
}

async function runHooks(model: ModelClass, name: string, args: unknown[]): Promise<void> {
  const { hooks } = model7(model)
  await hooks.runAsync(name, ...args)
  if (name.endsWith('Create')) await hooks.runAsync(name.replace('Create', 'Save'), ...args)
}

function isMadeForJoin(association: Association): boolean {
  const parent: Association | null | undefined = Reflect.get(association, 'parentAssociation')
  if (parent == null || association.associationType === 'BelongsToMany') return false
  return parent.associationType === 'BelongsToMany' || isMadeForJoin(parent)
}

/** As much of a definition as an instance's `get` reads. */
const WITHOUT_GETTERS = { attributes: new Map(), attributesWithGetters: new Set() }

/** Each dialect gives these a column of its own choosing, so its name says what they hold. */
const MAPPED_IDS = ['TINYINT', 'SMALLINT', 'MEDIUMINT', 'INTEGER', 'FLOAT', 'REAL', 'DOUBLE']
/** The columns whose key is not their name. */
const KEYS_BY_COLUMN = { BIGINT: 'WIDE INTEGER', DOUBLE: 'DOUBLE PRECISION' }

function keyOf(type: DataType7): string {
  const id = type.getDataTypeId()
  if (!MAPPED_IDS.includes(id)) return id
  const [column] = type.toSql().split(/\W/)
  return getOwn(KEYS_BY_COLUMN, column) ?? (MAPPED_IDS.includes(column) ? column : id)
}

function typeDetails(given: unknown, sequelize: Sequelize): TypeDetails {
  if (dataType7(given) === undefined) return version6.typeDetails(given, sequelize)
  const type = sequelize7(sequelize).normalizeDataType(given)
  const { length, precision, unsigned, zerofill, subtype, ...rest } = type.options ?? {}
  const key = keyOf(type)
  const usualLength = key === 'STRING' || key === 'CHAR' ? 255 : undefined
  return {
    ...rest,
    key,
    length: (precision ?? length ?? usualLength) as number,
    statedLength: length as number,
    size: typeof length === 'string' ? length.toLowerCase() : undefined,
    unsigned: Boolean(unsigned || zerofill),
    subtype: dataType7(subtype)?.getDataTypeId(),
    toSql: () => type.toSql()
  }
}

const typeValidator: Adapter['typeValidator'] = (given) => {
  const type = dataType7(given)
  return type && ((value) => type.validate(type.sanitize(value)))
}

const instantParsers = new WeakMap<DataType7, (text: string) => unknown>()

const instantParser: Adapter['instantParser'] = (model, name) => {
  const type = dataType7(model.getAttributes()[name].type)
  return type && cached(instantParsers, type, () => type.parseDatabaseValue.bind(type))
}

function selector(model: ModelClass, table: unknown): Selector {
  const sequelize = model.sequelize!
  return {
    text: (query) => generator7(sequelize).selectQuery(table, { ...query, minifyAliases: false }, model),
    rows: (query) => sequelize7(sequelize).queryInterface.select(model, table as string, query as object)
  }
}

const conditionText: Adapter['conditionText'] = (model, where) => {
  const sequelize = model.sequelize!
  const exact = withLiteralsBracketed(sequelize, withExactTerms(model, where))
  return generator7(sequelize).whereItemsQuery(exact, { model, mainAlias: model.name })
}

/** Its own `withoutScope` defines the model anew, and so loses each hook that was not among its options. */
function unscopedClass(model: ModelClass, around: AroundHooks): ModelClass {
  const { hooks, modelDefinition } = model7(model)
  const runAsync = async (name: string, ...args: unknown[]): Promise<unknown> =>
    around(name, args, () => hooks.runAsync(name, ...args))
  const members = {
    name: model.name,
    modelDefinition,
    isInitialized: () => true,
    _initialModel: model,
    _scope: {},
    scoped: true,
    hooks: { runAsync, hasListeners: (name: string) => hooks.hasListeners(name) }
  }
  const subclass = class extends (model as unknown as new () => object) {}
  return Object.defineProperties(subclass as unknown as ModelClass, Object.getOwnPropertyDescriptors(members))
}

/** It numbers the savepoints of each parent from 0, so the outermost transaction is made parent to all. */
function savepointOptions(parent: Transaction): TransactionOptions {
  const transaction: Transaction = Reflect.get(parent, 'rootTransaction')
  const { isolationLevel, readOnly, transactionType: type, constraintChecking } = Reflect.get(transaction, 'options')
  const options = { isolationLevel, readOnly, type, constraintChecking, transaction, nestMode: 'savepoint' }
  return options as TransactionOptions
}

export const version7: Adapter = {
  checksValues: true,
  convertsDates: true,
  storesNullAsJson: true,
  takesOptionsBesideAll: false,

  models: initialModels,
  dialectName: (sequelize) => sequelize7(sequelize).dialect.name.replace('sqlite3', 'sqlite'),
  databaseName: (sequelize) => sequelize7(sequelize).options.replication.write.database,
  queryInterface: (sequelize) => sequelize7(sequelize).queryInterface,
  hasQueryHooks: (sequelize) =>
    ['beforeQuery', 'afterQuery'].some((name) => sequelize7(sequelize).hooks.hasListeners(name)),
  connections: (sequelize) => ({ pool: Reflect.get(sequelize, 'pool'), acquire: 'acquire' }),
  mariadbDefaults: () => ({}),

  isInitialized: (model) => model7(model).isInitialized(),
  baseModel: (model) => model7(model).getInitialModel(),
  tableName: (model) => model7(model).table.tableName,
  qualifiedTable: (model) => model7(model).table as never,
  getters: (model) => accessorsOf(model, 'get'),
  setters: (model) => accessorsOf(model, 'set'),
  hasGetters: (model) => model7(model).modelDefinition.attributesWithGetters.size > 0,
  timestamps: (model) => model7(model).modelDefinition.timestampAttributeNames,
  version: (model) => model7(model).modelDefinition.versionAttributeName,
  indexes: (model) => model7(model).getIndexes(),
  uniqueKeys: (model) =>
    model7(model)
      .getIndexes()
      .filter(({ unique, msg }) => unique && msg),
  hasHooks,
  runHooks,

  includedAssociation: (source, target, alias) => model7(source).getAssociationWithModel(target, alias),
  joinRowAssociation: (association) => Reflect.get(association, 'fromTargetToThroughOne'),
  isMadeForJoin,

  sameGettersAs: (model) => (instance) =>
    instance.constructor === model || version7.baseModel(instance.constructor as ModelClass) === model,
  dropGetters: (instance) => Object.defineProperty(instance, 'modelDefinition', { value: WITHOUT_GETTERS }),

  // An application's own type may have no id, and reading its `key` throws.
  typeKey: (type) => dataType7(type)?.getDataTypeId(),
  typeDetails,
  typeValidator,
  instantParser,

  withEmptyChoicesFalse,
  withLiteralsBracketed,
  withExactTerms,

  conditionText,
  selector,
  // It has put them in as it made the text.
  withReplacements: async (_sequelize, text) => text,
  unscopedClass,

  entryPoints: { query: 'queryRaw', begins: ['transaction', 'startUnmanagedTransaction'] },
  beginTransaction: (sequelize, options) => sequelize7(sequelize).startUnmanagedTransaction(options),
  clsTransaction: (sequelize) => sequelize7(sequelize).getCurrentClsTransaction(),
  savepointOptions,
  keepSavepointName: () => {},

  associate,
  prepareForTemplates
}
