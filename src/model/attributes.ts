// One attribute of a model, under its options → its description.
import type { ModelAttributeColumnOptions } from 'sequelize'
import { ConflictingOptions, InvalidOption } from '../errors.js'
import { follow, type JsonSchema, mapSubschemas, pointerKeys } from '../json-schema.js'
import { isObject, own } from '../util.js'
import type { Warn } from '../warnings.js'
import { columnOf } from './columns.js'
import type { Attribute, Column, ModelClass } from './description.js'
import { hasGetter, hasSetter, leftOutByDefaultScope, managedAttributes, validatorOf } from './internals.js'
import { followsDefaultScope, jsonNameOf, type Layer, readOnlyMark, writeOnlyMark } from './layers.js'
import { ATTRIBUTE_SHAPES, checkShapes } from './options.js'
import { rulesOf } from './rules.js'

const SECRET_NAME =
  /(^|_)(password|passwd|passphrase|pwd|secret|token|api_?key|private_key)s?(_?(hash|digest|salt))?($|_)/
const HOLDS_SECRETS = new Set<Column['kind']>(['text', 'blob', 'uuid', 'json', 'array', 'any'])

const looksSecret = (name: string, column: Column): boolean =>
  HOLDS_SECRETS.has(column.kind) &&
  SECRET_NAME.test(
    name
      .replace(/([a-z\d])([A-Z])/g, '$1_$2')
      .replace(/\W/g, '_')
      .toLowerCase()
  )

function isConstant(value: unknown): boolean {
  if (typeof value === 'function') return false
  if (typeof value !== 'object' || value === null || value instanceof Date || Buffer.isBuffer(value)) return true
  // NOW, UUIDV4, literal() and fn() are instances of classes.
  return (
    (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) &&
    Object.values(value).every(isConstant)
  )
}

/** Copies a user's schema with its local references written out, as it is about to become part of another document. */
export function selfContained(place: string, root: JsonSchema): JsonSchema {
  const copy = (node: JsonSchema, trail: string[]): JsonSchema => {
    const { $id, $schema, definitions, $defs, ...schema } = node
    const { $ref, ...siblings } = schema
    if (typeof $ref !== 'string' || !$ref.startsWith('#')) {
      return mapSubschemas(schema, (subschema) => copy(subschema, trail))
    }
    const target = follow(root, pointerKeys($ref.slice(1)))
    if (!isObject(target) || trail.includes($ref)) {
      throw new InvalidOption(
        place,
        `"${$ref}" is recursive or leads nowhere. Register that schema with addSchema and refer to it by its $id`
      )
    }
    return copy({ ...target, ...siblings }, [...trail, $ref])
  }
  return copy(root, [])
}

function adjusterOf(place: string, layers: readonly Layer[], name: string): Attribute['adjust'] {
  const steps = layers.flatMap(({ options }) => own(options.properties, name) ?? [])
  if (steps.length === 0) return undefined
  return (generated) =>
    steps.reduce<JsonSchema>((schema, step) => {
      if (typeof step !== 'function') {
        // A merged `enum` narrows the values; it does not make the column NOT NULL.
        const keepsNull =
          step.enum !== undefined &&
          step.type === undefined &&
          !step.enum.includes(null) &&
          [schema.type].flat().includes('null')
        return selfContained(place, { ...schema, ...step, ...(keepsNull && { enum: [...step.enum, null] }) })
      }
      const result = step(structuredClone(schema))
      if (!isObject(result)) throw new InvalidOption(place, 'its function in "properties" must return a schema')
      return selfContained(place, result)
    }, generated)
}

export function describeAttributes(
  model: ModelClass,
  layers: readonly Layer[],
  keeps: (name: string) => boolean,
  warn: Warn
): Attribute[] {
  const dialect = model.sequelize!.getDialect()
  const validator = validatorOf(model)
  const managed = managedAttributes(model)
  const leftOut = followsDefaultScope(layers) ? leftOutByDefaultScope(model) : []

  return Object.entries<ModelAttributeColumnOptions>(model.getAttributes()).map(([name, definition]) => {
    const place = `Model ${model.name}, attribute "${name}"`
    const { jsonSchema: marks = {}, defaultValue } = definition
    checkShapes(`${place}, jsonSchema`, marks, ATTRIBUTE_SHAPES)
    if (marks.readOnly && marks.writeOnly) {
      throw new ConflictingOptions(
        place,
        'jsonSchema marks it both readOnly and writeOnly. To hide it in both directions, list it in "exclude"'
      )
    }

    const known = columnOf(definition.type, dialect)
    const column = known ?? { kind: 'any' }
    const virtual = (definition.type as { key?: string }).key === 'VIRTUAL'
    const accessors = { hasGetter: hasGetter(model, name), hasSetter: hasSetter(model, name) }
    const generated = Boolean(definition.autoIncrement || definition.autoIncrementIdentity)
    const readOnly =
      readOnlyMark(layers, name) ??
      marks.readOnly ??
      (generated || managed.includes(name) || (virtual && accessors.hasGetter && !accessors.hasSetter))
    const writeOnlyChoice = writeOnlyMark(layers, name) ?? marks.writeOnly
    const writeOnly = writeOnlyChoice ?? leftOut.includes(name)
    const nullable = definition.allowNull !== false && !definition.primaryKey
    const rules = rulesOf(definition.validate, validator)
    const adjust = adjusterOf(place, layers, name)

    if (keeps(name)) {
      if (known === undefined && marks.schema === undefined && adjust === undefined) {
        warn('FST_SEQ_UNKNOWN_TYPE', `${model.name}.${name}`)
      }
      if (
        !virtual &&
        !readOnly &&
        column.kind === 'array' &&
        (column.item.kind === 'blob' || column.item.kind === 'geometry')
      ) {
        warn('FST_SEQ_UNSAFE_TYPE', `${model.name}.${name}`, column.item.kind)
      }
      if (writeOnlyChoice === undefined && !writeOnly && looksSecret(name, column)) {
        warn('FST_SEQ_SECRET_EXPOSED', `${model.name}.${name}`)
      }
      for (const rule of rules.filter((rule) => typeof validator[rule.name] !== 'function')) {
        warn('FST_SEQ_UNKNOWN_VALIDATOR', `${model.name}.${name}`, rule.name)
      }
    }

    return {
      name,
      jsonName: jsonNameOf(place, layers, name),
      field: definition.field ?? name,
      column,
      nullable,
      virtual,
      primaryKey: Boolean(definition.primaryKey),
      required: !nullable && defaultValue == null && !generated && !managed.includes(name),
      readable: !writeOnly,
      writable: !readOnly,
      ...accessors,
      constantDefault: isConstant(defaultValue) ? (defaultValue ?? undefined) : undefined,
      rules,
      nullMessage: (definition.validate?.notNull as { msg?: string } | undefined)?.msg,
      description: marks.description ?? definition.comment,
      comment: marks.comment,
      examples: marks.examples,
      schema: marks.schema && selfContained(place, marks.schema),
      adjust
    }
  })
}
