// A data model → the arguments of Sequelize's `define` and associations. `serve` runs them, and `generate` prints them.
import type { JsonSchema } from '../../json-schema.js'
import type { Column, Kind } from '../../model/column-kinds.js'
import { looksSecret } from '../../model/secret-names.js'
import { words } from '../../sequelize/installed.js'
import { withoutUndefined, type Dictionary } from '../../util.js'
import {
  isNested,
  keyFieldOf,
  TEXT_TYPES,
  type Association,
  type DataModel,
  type Field,
  type ModelSpec,
  type ValueSpec,
  type ValueType
} from './data-model.js'
import { shortened, tableOf } from './usable-names.js'

/** Stands for `DataTypes.NAME`, or `DataTypes.NAME(size)`. */
export class DataType {
  constructor(
    readonly name: string,
    readonly size: number[] = []
  ) {}
}

/** A rule inside a JSON value that no JSON Schema can state. `*` in its path stands for each item. */
export interface InnerRule {
  path: string[]
  default?: unknown
  unique?: true
  refersTo?: string
  /** A client cannot read it, so a change that leaves it out keeps it. */
  kept?: true
}

export interface Definition {
  attributes: Dictionary
  options: Dictionary
  innerRules: InnerRule[]
}

/** Text has no `dataType`, as its length decides that. */
const TYPES: Record<Exclude<ValueType, 'ref'>, { schema: JsonSchema; dataType?: string; kind?: Kind }> = {
  string: { schema: { type: 'string' } },
  email: { schema: { type: 'string', format: 'email' } },
  url: { schema: { type: 'string', format: 'uri' } },
  uuid: { schema: { type: 'string', format: 'uuid' }, dataType: 'UUID' },
  number: { schema: { type: 'number' }, dataType: 'DOUBLE', kind: 'float' },
  integer: { schema: { type: 'integer' }, dataType: 'INTEGER', kind: 'integer' },
  boolean: { schema: { type: 'boolean' }, dataType: 'BOOLEAN', kind: 'boolean' },
  date: {
    // Inside JSON it stays text, so a day needs no time zone.
    schema: { type: 'string', anyOf: [{ format: 'date-time' }, { format: 'date' }] },
    dataType: 'DATE',
    kind: 'datetime'
  },
  day: { schema: { type: 'string', format: 'date' }, dataType: 'DATEONLY', kind: 'date' },
  object: { schema: { type: 'object' }, dataType: 'JSON' },
  array: { schema: { type: 'array' }, dataType: 'JSON' }
}

/** Every database can index this much text. */
export const INDEXED_LENGTH = 255

const isWide = ({ minimum = 0, maximum = 0, enum: choices = [], default: usual = 0 }: ValueSpec): boolean =>
  [minimum, maximum, usual, ...choices].some((value) => Math.abs(value as number) >= 2 ** 31)

function columnType(dataModel: DataModel, field: Field): DataType {
  if (field.type === 'ref') return columnType(dataModel, keyFieldOf(dataModel, field.model!))
  if (field.type === 'integer' && (field.isWide || isWide(field))) return new DataType('BIGINT')
  if (field.digits !== undefined) return new DataType('DECIMAL', field.digits)
  const { dataType } = TYPES[field.type]
  if (dataType !== undefined) return new DataType(dataType)
  const { minLength = 0, maxLength = Infinity, unique, isKey } = field
  if (maxLength > 0 && maxLength <= INDEXED_LENGTH) return new DataType('STRING', [maxLength])
  const isIndexed = (unique || isKey) && maxLength === Infinity && minLength <= INDEXED_LENGTH
  return new DataType(isIndexed ? 'STRING' : 'TEXT')
}

function validatorsOf(field: Field): Dictionary {
  const { type, minLength, maxLength, minimum, maximum, pattern, enum: choices } = field
  const hasLength = minLength !== undefined || maxLength !== undefined
  return withoutUndefined({
    isEmail: type === 'email' || undefined,
    isUrl: type === 'url' || undefined,
    len: hasLength ? [minLength ?? 0, maxLength ?? []].flat() : undefined,
    min: minimum,
    max: maximum,
    is: pattern,
    isIn: choices && [choices]
  })
}

/** The `regexp` keyword takes what is no valid Unicode pattern. */
function patternKeyword(pattern: RegExp | undefined): JsonSchema {
  if (pattern === undefined) return {}
  return pattern.unicode ? { pattern: pattern.source } : { regexp: String(pattern) }
}

function propertiesKeywords(dataModel: DataModel, properties: Map<string, ValueSpec> | undefined): JsonSchema {
  if (properties === undefined) return { additionalProperties: true }
  const entries = [...properties]
  const schemaFor = (name: string, spec: ValueSpec): JsonSchema => ({
    ...schemaOf(dataModel, spec),
    ...(isSecret({ ...spec, name }) && { writeOnly: true })
  })
  const required = entries.filter(([, spec]) => spec.required && spec.default === undefined).map(([name]) => name)
  return {
    properties: Object.fromEntries(entries.map(([name, spec]) => [name, schemaFor(name, spec)])),
    ...(required.length > 0 && { required }),
    // Responses would not hold another property, though it was stored.
    additionalProperties: false
  }
}

function schemaOf(dataModel: DataModel, spec: ValueSpec): JsonSchema {
  const { type, description, minLength, maxLength, minimum, maximum, minItems, maxItems, items } = spec
  if (type === 'ref') {
    const key = keyFieldOf(dataModel, spec.model!)
    return schemaOf(dataModel, { type: key.type, description })
  }
  return withoutUndefined({
    ...TYPES[type].schema,
    description,
    default: spec.default,
    enum: spec.enum,
    ...patternKeyword(spec.pattern),
    ...{ minLength, maxLength, minimum, maximum, minItems, maxItems },
    uniqueItems: (type === 'array' && spec.unique) || undefined,
    items: items && schemaOf(dataModel, items),
    ...(type === 'object' && propertiesKeywords(dataModel, spec.properties))
  })
}

/** A path names a row by its key, which therefore cannot be a secret. */
const isSecret = ({ name, type, isKey }: Field): boolean =>
  !isKey && type !== 'ref' && looksSecret(name, { kind: TYPES[type].kind ?? 'text' } as Column)

const unlessEmpty = (table: Dictionary): Dictionary | undefined => (Object.keys(table).length > 0 ? table : undefined)

function attributeOf(dataModel: DataModel, field: Field): Dictionary {
  const { type, isKey, isGenerated, required, unique, description } = field
  const fresh = isGenerated && type === 'uuid' ? 'UUIDV4' : field.freshDefault
  const bare = { ...field, description: undefined, default: undefined }
  const schema = isNested(field) ? schemaOf(dataModel, bare) : undefined
  return withoutUndefined({
    type: columnType(dataModel, field),
    primaryKey: isKey || undefined,
    autoIncrement: (isGenerated && type === 'integer') || undefined,
    allowNull: required ? false : undefined,
    unique: (unique && !isNested(field)) || undefined,
    defaultValue: fresh ? new DataType(fresh) : field.default,
    validate: unlessEmpty(validatorsOf(field)),
    jsonSchema: unlessEmpty(withoutUndefined({ description, writeOnly: isSecret(field) || undefined, schema }))
  })
}

function innerRulesOf({ properties = new Map(), items }: ValueSpec, path: string[]): InnerRule[] {
  const children: Array<[string, ValueSpec]> = items === undefined ? [...properties] : [['*', items]]
  return children.flatMap(([key, spec]) => {
    const rule = withoutUndefined({
      default: key === '*' ? undefined : spec.default,
      unique: (spec.unique && !isNested(spec)) || undefined,
      refersTo: spec.model,
      kept: (isSecret({ ...spec, name: key }) && !path.includes('*')) || undefined
    })
    const own = Object.keys(rule).length > 0 ? [{ path: [...path, key], ...rule }] : []
    return [...own, ...innerRulesOf(spec, [...path, key])]
  })
}

function indexesOf(model: ModelSpec): Dictionary[] {
  const needsIndex = ({ type, unique, isKey }: Field, index: number): boolean => {
    const leadsPrimaryKey = isKey && index === 0
    return type === 'ref' && !unique && !leadsPrimaryKey
  }
  return model.fields.filter(needsIndex).map(({ name }) => {
    const usual = words().underscoredIf(`${tableOf(model)}_${name}`, true)
    return withoutUndefined({ name: shortened(usual), fields: [name] })
  })
}

export function definitionOf(dataModel: DataModel, model: ModelSpec): Definition {
  const { fields, table, timestamps, description } = model
  const indexes = indexesOf(model)
  return {
    attributes: Object.fromEntries(fields.map((field) => [field.name, attributeOf(dataModel, field)])),
    options: withoutUndefined({
      tableName: table,
      schema: model.schema,
      timestamps,
      indexes: indexes.length > 0 ? indexes : undefined,
      comment: description
    }),
    innerRules: fields.flatMap((field) => innerRulesOf(field, [field.name]))
  }
}

/** `through` is the join model's name, which Sequelize looks up. */
export function associationOptions(association: Association): Dictionary {
  const { alias, foreignKey, otherKey, through, uniqueKey, onDelete } = association
  const constraint = onDelete ? { onDelete } : { constraints: false }
  return withoutUndefined({ as: alias, through, foreignKey, otherKey, uniqueKey, ...constraint })
}

/** The options of its REST routes, less the embeds. Undefined for a model that has none. */
export function resourceOptions(
  { isReadOnly, models }: DataModel,
  { name: own, isServed, path, fields }: ModelSpec
): Dictionary | undefined {
  if (!isServed) return undefined
  const search = fields.filter((field) => TEXT_TYPES.includes(field.type) && !isSecret(field)).map(({ name }) => name)
  const associations = [...models.values()].flatMap((model) => model.associations)
  const links = associations.filter(({ source, through }) => source === own && through).map(({ alias }) => alias)
  return withoutUndefined({
    path,
    operations: isReadOnly ? ['list', 'read'] : ['list', 'read', 'create', 'update', 'replace', 'delete'],
    links: links.length > 0 ? links : undefined,
    search: search.length > 0 ? search : undefined
  })
}
