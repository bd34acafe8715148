// Sequelize 7's models, types and errors, seen in the shapes that `private-shapes.ts` names for Sequelize 6.
import type { Association, ModelAttributeColumnOptions, Sequelize } from 'sequelize'
import type { ModelClass } from '../model/description.js'
import type { Dictionary } from '../util.js'
import type { IndexParts, ModelParts, ScopeParts, TypeParts } from './private-types.js'

interface Hooks {
  hasListeners(name: string): boolean
  runAsync(name: string, ...args: unknown[]): Promise<void>
}

export interface SevenModel {
  name: string
  modelDefinition: {
    attributes: ReadonlyMap<string, ModelAttributeColumnOptions>
    attributesWithGetters: ReadonlySet<string>
    attributesWithSetters: ReadonlySet<string>
    timestampAttributeNames: ModelParts['_timestampAttributes']
    versionAttributeName?: string
  }
  table: { tableName: string }
  hooks: Hooks
  scoped?: boolean
  _scope?: ScopeParts
  isInitialized(): boolean
  getInitialModel(): ModelClass
  getIndexes(): Array<IndexParts & { msg?: string }>
  getAssociationWithModel(target: unknown, alias?: string): Association
}

export interface SevenSequelize {
  models: Iterable<SevenModel>
  dialect: { name: string }
  options: { replication: { write: { database?: string } } }
  hooks: Hooks
  queryInterface: ReturnType<Sequelize['getQueryInterface']>
  normalizeDataType(type: unknown): SevenType
  getCurrentClsTransaction(): unknown
  startUnmanagedTransaction(options: object): Promise<unknown>
}

export interface SevenType {
  options?: Dictionary
  getDataTypeId(): string
  toSql(): string
  sanitize(value: unknown): unknown
  validate(value: unknown): void
}

/** What Sequelize 7's class has for making SQL. */
export interface SevenExpressions {
  Attribute: new (name: string) => object
  sql: {
    where(left: unknown, comparison: unknown): object
    cast(value: unknown, type: string): object
    jsonPath(value: unknown, path: string[]): object
    unquote(value: unknown): object
  }
}

export const expressionsOf = (sequelize: Sequelize): SevenExpressions =>
  sequelize.constructor as unknown as SevenExpressions

/** Each gives undefined for Sequelize 6. */
export const sevenOf = (sequelize: Sequelize): SevenSequelize | undefined =>
  'startUnmanagedTransaction' in sequelize ? (sequelize as unknown as SevenSequelize) : undefined

export const sevenModelOf = (model: object): SevenModel | undefined =>
  'modelDefinition' in model ? (model as SevenModel) : undefined

export function sevenTypeOf(type: unknown): SevenType | undefined {
  const isSeven = typeof (type as Partial<SevenType> | undefined)?.getDataTypeId === 'function'
  return isSeven ? (type as SevenType) : undefined
}

function accessorsOf({ modelDefinition }: SevenModel, kind: 'get' | 'set'): Dictionary {
  const { attributes, attributesWithGetters, attributesWithSetters } = modelDefinition
  const names = kind === 'get' ? attributesWithGetters : attributesWithSetters
  return Object.fromEntries([...names].map((name) => [name, attributes.get(name)![kind]]))
}

/** A model may change later, so each part is looked up when it is asked for. */
export const sevenModelParts = (model: SevenModel): ModelParts => ({
  prototype: {
    get _customGetters() {
      return accessorsOf(model, 'get')
    },
    get _customSetters() {
      return accessorsOf(model, 'set')
    },
    get _hasCustomGetters() {
      return model.modelDefinition.attributesWithGetters.size
    }
  },
  scoped: model.scoped,
  _scope: model._scope,
  get uniqueKeys() {
    const withMessage = model.getIndexes().filter(({ unique, msg }) => unique && msg)
    return Object.fromEntries(withMessage.map(({ name, msg, fields }) => [name, { msg, fields: fields as string[] }]))
  },
  get _indexes() {
    return model.getIndexes()
  },
  _timestampAttributes: model.modelDefinition.timestampAttributeNames,
  _versionAttribute: model.modelDefinition.versionAttributeName,
  _getIncludedAssociation: (target, alias) => model.getAssociationWithModel(target, alias)
})

/** Each dialect gives these a column of its own choosing, so its name says what they hold. */
const KEYS_BY_COLUMN = new Map([
  ['TINYINT', 'TINYINT'],
  ['SMALLINT', 'SMALLINT'],
  ['MEDIUMINT', 'MEDIUMINT'],
  ['INTEGER', 'INTEGER'],
  ['BIGINT', 'WIDE INTEGER'],
  ['REAL', 'REAL'],
  ['FLOAT', 'FLOAT'],
  ['DOUBLE', 'DOUBLE PRECISION']
])
const MAPPED_IDS = ['TINYINT', 'SMALLINT', 'MEDIUMINT', 'INTEGER', 'FLOAT', 'REAL', 'DOUBLE']

function keyOf(type: SevenType): string {
  const id = type.getDataTypeId()
  if (!MAPPED_IDS.includes(id)) return id
  const [column] = type.toSql().split(/\W/)
  return KEYS_BY_COLUMN.get(column) ?? id
}

export function sevenTypeParts(given: unknown, sequelize: SevenSequelize): TypeParts {
  const type = sequelize.normalizeDataType(given)
  const { length, precision, scale, unsigned, zerofill, binary, subtype, ...rest } = type.options ?? {}
  const key = keyOf(type)
  const usualLength = key === 'STRING' || key === 'CHAR' ? 255 : undefined
  return {
    ...rest,
    key,
    options: { length: length as number },
    toSql: () => type.toSql(),
    _length: (length as number) ?? usualLength,
    _precision: precision as number,
    _scale: scale as number,
    _unsigned: Boolean(unsigned || zerofill),
    _binary: Boolean(binary),
    _subtype: sevenTypeOf(subtype)?.getDataTypeId()
  }
}

/** The associations that a `belongsToMany` makes for its own use, to and from its join model. */
export function isMadeForJoin(association: Association): boolean {
  const parent: Association | null | undefined = Reflect.get(association, 'parentAssociation')
  if (parent == null || association.associationType === 'BelongsToMany') return false
  return parent.associationType === 'BelongsToMany' || isMadeForJoin(parent)
}
