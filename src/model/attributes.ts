// One attribute of a model, under its options → its description.
import type { ModelAttributeColumnOptions } from 'sequelize'
import { ConflictingOptions } from '../errors.js'
import type { Warn } from '../warnings.js'
import { columnOf, unknownColumn } from './columns.js'
import type { Attribute, ModelClass } from './description.js'
import { hasGetter, hasSetter, leftOutByDefaultScope, managedAttributes, validatorOf } from './internals.js'
import { followsDefaultScope, jsonNameOf, keepsAttribute, type Layer, readOnlyMark, writeOnlyMark } from './layers.js'
import { ATTRIBUTE_SHAPES, type AttributeOptions, checkShapes } from './options.js'
import { adjusterOf, selfContained } from './own-schemas.js'
import { definitionsOf, type TypeParts } from './private-parts.js'
import { rulesOf } from './rules.js'
import { looksSecret } from './secrets.js'

type Definition = ModelAttributeColumnOptions

/** What all attributes of one entity are described with. */
interface Context {
  model: ModelClass
  layers: readonly Layer[]
  managed: string[]
  leftOut: string[]
}

function isConstant(value: unknown): boolean {
  if (typeof value === 'function') return false
  if (typeof value !== 'object' || value === null || value instanceof Date || Buffer.isBuffer(value)) return true
  // NOW, UUIDV4, literal() and fn() are instances of classes.
  const isPlain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype
  return isPlain && Object.values(value).every(isConstant)
}

function marksOf(place: string, { jsonSchema: marks = {} }: Definition): AttributeOptions {
  checkShapes(`${place}, jsonSchema`, marks, ATTRIBUTE_SHAPES)
  if (marks.readOnly && marks.writeOnly) {
    throw new ConflictingOptions(
      place,
      'jsonSchema marks it both readOnly and writeOnly. To hide it in both directions, list it in "exclude"'
    )
  }
  return marks
}

function describeAttribute(
  { model, layers, managed, leftOut }: Context,
  name: string,
  definition: Definition
): Attribute {
  const place = `Model ${model.name}, attribute "${name}"`
  const marks = marksOf(place, definition)
  const { defaultValue } = definition
  const virtual = (definition.type as TypeParts).key === 'VIRTUAL'
  const accessors = { hasGetter: hasGetter(model, name), hasSetter: hasSetter(model, name) }
  const isGenerated = Boolean(definition.autoIncrement || definition.autoIncrementIdentity) || managed.includes(name)
  const isDerived = virtual && accessors.hasGetter && !accessors.hasSetter
  const readOnly = readOnlyMark(layers, name) ?? marks.readOnly ?? (isGenerated || isDerived)
  const writeOnly = writeOnlyMark(layers, name) ?? marks.writeOnly ?? leftOut.includes(name)
  const nullable = definition.allowNull !== false && !definition.primaryKey

  return {
    name,
    jsonName: jsonNameOf(place, layers, name),
    field: definition.field ?? name,
    column: columnOf(definition.type, model.sequelize!) ?? unknownColumn(definition.type),
    nullable,
    virtual,
    primaryKey: Boolean(definition.primaryKey),
    required: !nullable && defaultValue == null && !isGenerated,
    readable: !writeOnly,
    writable: !readOnly,
    ...accessors,
    constantDefault: isConstant(defaultValue) ? (defaultValue ?? undefined) : undefined,
    rules: rulesOf(definition.validate, validatorOf(model)),
    nullMessage: (definition.validate?.notNull as { msg?: string } | undefined)?.msg,
    description: marks.description ?? definition.comment,
    comment: marks.comment,
    examples: marks.examples,
    schema: marks.schema && selfContained(place, marks.schema),
    adjust: adjusterOf(place, layers, name)
  }
}

function warnAbout({ model, layers }: Context, attribute: Attribute, definition: Definition, warn: Warn): void {
  const { name, column } = attribute
  const label = `${model.name}.${name}`

  const isKnown = column.kind !== 'any' || columnOf(definition.type, model.sequelize!) !== undefined
  const isDescribed = attribute.schema !== undefined || attribute.adjust !== undefined
  if (!isKnown && !isDescribed) warn('FST_SEQ_UNKNOWN_TYPE', label)

  const item = column.kind === 'array' ? column.item.kind : undefined
  const isStored = attribute.writable && !attribute.virtual
  if (isStored && (item === 'blob' || item === 'geometry')) warn('FST_SEQ_UNSAFE_TYPE', label, item)

  const isShownOnPurpose = (writeOnlyMark(layers, name) ?? definition.jsonSchema?.writeOnly) !== undefined
  if (attribute.readable && !isShownOnPurpose && looksSecret(name, column)) warn('FST_SEQ_SECRET_EXPOSED', label)

  const isMarked = { writeOnly: !attribute.readable, readOnly: !attribute.writable }
  for (const [mark, holds] of Object.entries(isMarked)) {
    if (Reflect.get(definition, mark) === true && !holds) warn('FST_SEQ_MISPLACED_MARK', label, mark)
  }

  for (const rule of attribute.rules) {
    if (typeof validatorOf(model)[rule.name] !== 'function') warn('FST_SEQ_UNKNOWN_VALIDATOR', label, rule.name)
  }
}

export function describeAttributes(model: ModelClass, layers: readonly Layer[], warn: Warn): Attribute[] {
  const leftOut = followsDefaultScope(layers) ? leftOutByDefaultScope(model) : []
  const context = { model, layers, managed: managedAttributes(model), leftOut }
  return definitionsOf(model).map(([name, definition]) => {
    const attribute = describeAttribute(context, name, definition)
    if (keepsAttribute(layers, name)) warnAbout(context, attribute, definition, warn)
    return attribute
  })
}
