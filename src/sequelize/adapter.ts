// All that differs between Sequelize 6 and 7. Each version has a file that implements it.
import type {
  Association,
  Model,
  QueryInterface,
  QueryOptions,
  Sequelize,
  Transaction,
  TransactionOptions,
  WhereOptions
} from 'sequelize'
import type { Dictionary } from '../util.js'
import type { DriverOptionParts, IndexParts, SelectParts } from './private-types.js'
import type { ModelClass } from './types.js'

/** What a data type says of its column. */
export interface TypeDetails {
  /** Such as `STRING`. */
  key?: string
  /** A number of characters or digits. `STRING` has 255. */
  length?: number | string
  /** The same, only where the model states it. */
  statedLength?: number
  /** `tiny`, `medium` or `long`. */
  size?: string
  scale?: number
  unsigned?: boolean
  binary?: boolean
  values?: unknown[]
  /** An ARRAY's item, or the name of a GEOMETRY's type. */
  type?: unknown
  srid?: number | string
  returnType?: unknown
  /** The key of a RANGE's bounds. */
  subtype?: string
  toSql(): unknown
}

export interface Timestamps {
  createdAt?: string
  updatedAt?: string
  deletedAt?: string
}

export interface UniqueKey {
  msg?: string
  fields: string[]
}

/** Makes the text of a query, with no shortened names, and runs one. */
export interface Selector {
  text(query: SelectParts): string
  rows(query: SelectParts): Promise<unknown>
}

/** `run` runs the model's own hooks of that name. */
export type AroundHooks = (name: string, args: unknown[], run: () => unknown) => unknown

export type AssociationKind = 'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany'

export interface Adapter {
  /** Before it writes a statement, it checks each value by its type, and each item of an array. */
  checksValues: boolean
  /** It writes and parses every date itself, and leaves none to the driver. */
  convertsDates: boolean
  /** A null in a JSON column is stored as JSON's own. */
  storesNullAsJson: boolean
  /** `{ all: true }` takes other options of an include beside it. */
  takesOptionsBesideAll: boolean

  // A Sequelize instance.
  models(sequelize: Sequelize): Record<string, ModelClass>
  dialectName(sequelize: Sequelize): string
  databaseName(sequelize: Sequelize): string | undefined
  queryInterface(sequelize: Sequelize): QueryInterface
  hasQueryHooks(sequelize: Sequelize): boolean
  /** What hands out the connections, and the name of its method for that. */
  connections(sequelize: Sequelize): { pool: object; acquire: string }
  /** How it has the `mariadb` driver read numbers, unless `dialectOptions` say otherwise. */
  mariadbDefaults(sequelize: Sequelize): DriverOptionParts

  // A model. It may change later, so nothing here is kept.
  isInitialized(model: ModelClass): boolean
  baseModel(model: ModelClass): ModelClass
  tableName(model: ModelClass): string
  /** With its schema, as a query takes it. */
  qualifiedTable(model: ModelClass): ReturnType<ModelClass['getTableName']>
  getters(model: ModelClass): Dictionary
  setters(model: ModelClass): Dictionary
  hasGetters(model: ModelClass): boolean
  timestamps(model: ModelClass): Timestamps
  version(model: ModelClass): string | undefined
  indexes(model: ModelClass): IndexParts[]
  uniqueKeys(model: ModelClass): UniqueKey[]
  hasHooks(model: ModelClass, names: readonly string[]): boolean
  /** As `save` runs them, so `beforeCreate` brings `beforeSave` along. */
  runHooks(model: ModelClass, name: string, args: unknown[]): Promise<void>

  // Associations.
  includedAssociation(source: ModelClass, target: unknown, alias?: string): Association
  /** From the target of a many-to-many to its join row. */
  joinRowAssociation(association: Association): Association
  /** Whether a `belongsToMany` made it for its own use, to or from its join model. */
  isMadeForJoin(association: Association): boolean

  // Instances.
  /** Gives the test of whether an instance is of this model and has its getters. */
  sameGettersAs(model: ModelClass): (instance: Model) => boolean
  dropGetters(instance: Model): void

  // Data types. One that is given as SQL has no key and no validator.
  typeKey(type: unknown): string | undefined
  /** For a data type or its class. */
  typeDetails(type: unknown, sequelize: Sequelize): TypeDetails
  /** Throws for a value that the type refuses. */
  typeValidator(type: unknown): ((value: unknown) => void) | undefined
  /** What turns PostgreSQL's text for an attribute's instant into its value, where that can be known. */
  instantParser(model: ModelClass, name: string): ((text: string) => unknown) | undefined

  // Conditions. Each makes a `where` mean what it does on version 6.
  withEmptyChoicesFalse(sequelize: Sequelize, where: WhereOptions): WhereOptions
  withLiteralsBracketed(sequelize: Sequelize, where: WhereOptions): WhereOptions
  /** For a condition on this model, just before it becomes SQL. */
  withExactTerms(model: ModelClass, where: WhereOptions): WhereOptions

  // Queries.
  /** The SQL of a `where`, for a table that has the model's name as its alias. Empty for no condition. */
  conditionText(model: ModelClass, where: WhereOptions): string
  selector(model: ModelClass, table: unknown): Selector
  /** Puts a query's `replacements` into its text, so that the text can stand inside another query. */
  withReplacements(sequelize: Sequelize, text: string, replacements: QueryOptions['replacements']): Promise<string>
  /** A class that stands for the model with no scope, and whose hooks pass through `around`. */
  unscopedClass(model: ModelClass, around: AroundHooks): ModelClass

  // Transactions.
  /** The methods that every query, and every transaction, goes through. */
  entryPoints: { query: string; begins: string[] }
  /** One that the caller ends. */
  beginTransaction(sequelize: Sequelize, options: TransactionOptions): Promise<Transaction>
  /** The one that Sequelize's CLS has made current, which may be another instance's or a finished one. */
  clsTransaction(sequelize: Sequelize): Transaction | undefined
  savepointOptions(parent: Transaction): TransactionOptions
  /** Makes a savepoint keep its name while others are made inside it. */
  keepSavepointName(savepoint: Transaction): void

  // The command's own instance, for a data model. These are never used on an application's.
  /** Takes the options of version 6, and makes that one association. */
  associate(source: ModelClass, kind: AssociationKind, target: ModelClass, options: Dictionary): void
  /** Lets the templates, which are written for version 6, use it. Call it once all is defined. */
  prepareForTemplates(sequelize: Sequelize): void
}
