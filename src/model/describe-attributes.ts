// One attribute of a model, under its options → its description.
import type { ModelAttributeColumnOptions } from 'sequelize'
import { ConflictingOptions } from '../errors.js'
import {
  definitionsOf,
  hasGetter,
  hasSetter,
  isVirtual,
  leftOutByDefaultScope,
  managedAttributes,
  validatorOf
} from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import { adapterOf } from '../sequelize/versions.js'
import { getOwn, isPlainObject } from '../util.js'
import type { Warn } from '../warnings.js'
import type { Column } from './column-kinds.js'
import { adjusterOf, selfContained } from './custom-schemas.js'
import { columnOf, isGeneratedType, unknownColumn } from './describe-columns.js'
import type { Attribute, ModelLookup } from './description.js'
import {
  followsDefaultScope,
  jsonNameOf,
  keepsAttribute,
  markOf,
  optionalMark,
  writeOnlyMark,
  type Layer
} from './layers.js'
import { ATTRIBUTE_OPTIONS, checkOptionTypes, type AttributeOptions } from './model-options.js'
import { isUnmarkedSecret } from './secret-names.js'
import type { Fills, Sibling } from './setter-trials.js'
import { rulesOf } from './validator-rules.js'

const access = (): typeof import('./access.js') => require('./access.js')
const setterTrials = (): typeof import('./setter-trials.js') => require('./setter-trials.js')
const typeChecks = (): typeof import('./type-checks.js') => require('./type-checks.js')

type Definition = ModelAttributeColumnOptions

/** What all attributes of one entity are described with. */
interface Context {
  model: ModelClass
  layers: readonly Layer[]
  managed: string[]
  leftOut: string[]
  /** What each setter fills, by its attribute. */
  fills: Map<string, Fills>
  keepsComponents?: boolean
}

function isConstant(value: unknown): boolean {
  if (typeof value === 'function') return false
  if (typeof value !== 'object' || value === null || value instanceof Date || Buffer.isBuffer(value)) return true
  // NOW, UUIDV4, literal() and fn() are instances of classes.
  const isPlain = Array.isArray(value) || isPlainObject(value)
  return isPlain && Object.values(value).every(isConstant)
}

function marksOf(place: string, { jsonSchema: marks = {} }: Definition): AttributeOptions {
  checkOptionTypes(`${place}, jsonSchema`, marks, ATTRIBUTE_OPTIONS)
  if (marks.readOnly && marks.writeOnly) {
    throw new ConflictingOptions(
      place,
      'jsonSchema marks it both readOnly and writeOnly. To hide it in both directions, list it in "exclude"'
    )
  }
  if (marks.schema?.writeOnly !== true) return marks
  // At the root of its schema, the mark is the attribute's own.
  const { writeOnly, ...schema } = marks.schema
  return { ...marks, writeOnly: marks.writeOnly ?? true, schema }
}

const columnFor = (model: ModelClass, { type }: Definition): Column =>
  columnOf(type, model.sequelize!) ?? unknownColumn(type, model.sequelize!)

function fillsOf(model: ModelClass): Map<string, Fills> {
  const withSetters = definitionsOf(model).filter(([name]) => hasSetter(model, name))
  return new Map(
    withSetters.map(([name, definition]) => {
      const examples = [definition.jsonSchema?.examples ?? []].flat()
      return [name, setterTrials().filledBySetter(model, name, columnFor(model, definition), examples)]
    })
  )
}

/** On the scratch instance, another attribute has the value that the request gives it, or else its default. */
function siblingOf(model: ModelClass, name: string, sent: unknown): Sibling {
  const definition = model.getAttributes()[name]
  const { defaultValue } = definition
  // In an update, the row may hold another value than the default.
  if (sent === undefined) return { value: isConstant(defaultValue) ? defaultValue : undefined, isGuess: true }
  if (hasSetter(model, name)) return { value: sent, isGuess: true }
  if (typeof sent !== 'string') return { value: sent, isGuess: false }
  const { kind } = columnFor(model, definition)
  if (kind === 'datetime') return { value: new Date(sent), isGuess: false }
  return { value: kind === 'blob' ? Buffer.from(sent, 'base64') : sent, isGuess: false }
}

function setterTrial(place: string, { model, layers }: Context, name: string): Attribute['trySetter'] {
  const { trySetter, tryWithAnyKey } = setterTrials()
  const attempt = hasGetter(model, name) ? tryWithAnyKey : trySetter
  return (value, row = {}) =>
    attempt(model, name, value, (other) => siblingOf(model, other, getOwn(row, jsonNameOf(place, layers, other))))
}

/** A view that shows a hash does not make it an input. */
function isWriteOnlyInModel({ model, layers }: Context, name: string, marks: AttributeOptions): boolean {
  const modelLayers = layers.filter(({ isView }) => !isView)
  const isLeftOut = followsDefaultScope(modelLayers) && leftOutByDefaultScope(model).includes(name)
  return writeOnlyMark(modelLayers, name) ?? marks.writeOnly ?? isLeftOut
}

function describeAttribute(context: Context, name: string, definition: Definition): Attribute {
  const { model, layers, managed, leftOut, fills } = context
  const place = `Model ${model.name}, attribute "${name}"`
  const marks = marksOf(place, definition)
  const { defaultValue } = definition
  const column = columnFor(model, definition)
  const virtual = isVirtual(model, name)
  const accessors = { hasGetter: hasGetter(model, name), hasSetter: hasSetter(model, name) }
  const isCounted = Boolean(definition.autoIncrement || definition.autoIncrementIdentity)
  const generated = isGeneratedType(definition.type, model.sequelize!)
  const isAutomatic = isCounted || generated || managed.includes(name)
  const isDerived = virtual && accessors.hasGetter && !accessors.hasSetter
  const writeOnly = writeOnlyMark(layers, name) ?? marks.writeOnly ?? leftOut.includes(name)
  const readOnlyChoice = markOf(layers, 'readOnly', name) ?? marks.readOnly
  const isSetElsewhere = !virtual && [...fills.values()].some(({ names }) => names.includes(name))
  const isFilled =
    isSetElsewhere && readOnlyChoice === undefined && (writeOnly || isWriteOnlyInModel(context, name, marks))
  const readOnly = readOnlyChoice ?? (isAutomatic || isDerived || isFilled)
  const isOptional = optionalMark(layers, name) ?? marks.optional ?? false
  const isTypeChecked = adapterOf(model).checksValues && !accessors.hasSetter && !virtual
  const nullable = definition.allowNull !== false && !definition.primaryKey
  const isDemanded = markOf(layers, 'required', name) ?? false
  const isNeeded = !nullable && defaultValue == null && !isAutomatic

  return {
    name,
    jsonName: jsonNameOf(place, layers, name),
    field: definition.field ?? name,
    column,
    nullable,
    takesNull: nullable && !isDemanded,
    virtual,
    primaryKey: Boolean(definition.primaryKey),
    managed: managed.includes(name),
    generated,
    required: (isDemanded || isNeeded) && !isOptional,
    readable: !writeOnly,
    writable: !readOnly,
    isUnmarkedSecret: isUnmarkedSecret(model, layers, name, column),
    ...accessors,
    createOnly: markOf(layers, 'createOnly', name) ?? marks.createOnly ?? false,
    fills: fills.get(name)?.names ?? [],
    isFilled,
    trySetter: accessors.hasSetter ? setterTrial(place, context, name) : undefined,
    constantDefault: isConstant(defaultValue) ? (defaultValue ?? undefined) : undefined,
    rules: rulesOf(definition.validate, validatorOf(model)),
    fitsType: isTypeChecked ? typeChecks().typeTestOf(model.sequelize!, definition.type, column) : undefined,
    nullMessage: (definition.validate?.notNull as { msg?: string } | undefined)?.msg,
    description: marks.description ?? definition.comment,
    comment: marks.comment,
    examples: marks.examples,
    schema: marks.schema && selfContained(place, marks.schema, context.keepsComponents),
    adjust: adjusterOf(place, layers, name)
  }
}

function warnAbout({ model }: Context, attribute: Attribute, definition: Definition, warn: Warn): void {
  const { name, column } = attribute
  const label = `${model.name}.${name}`

  const isKnown = column.kind !== 'any' || columnOf(definition.type, model.sequelize!) !== undefined
  const isDescribed = attribute.schema !== undefined || attribute.adjust !== undefined
  if (!isKnown && !isDescribed) warn('FST_SEQ_UNKNOWN_TYPE', label)

  const item = column.kind === 'array' ? column.item.kind : undefined
  const isStored = attribute.writable && !attribute.virtual
  if (isStored && (item === 'blob' || item === 'geometry')) warn('FST_SEQ_UNSAFE_TYPE', label, item)

  const { readable, hasGetter, hasSetter } = attribute
  const isOnlyDecoded = isStored && readable && column.kind === 'blob' && hasGetter && !hasSetter && !isDescribed
  if (isOnlyDecoded && setterTrials().readsAsText(model, name)) warn('FST_SEQ_TEXT_IN_BLOB', label)

  const isMarked = { writeOnly: !attribute.readable, readOnly: !attribute.writable }
  for (const [mark, holds] of Object.entries(isMarked)) {
    if (Reflect.get(definition, mark) === true && !holds) warn('FST_SEQ_MISPLACED_MARK', label, mark)
  }

  for (const rule of attribute.rules) {
    if (typeof validatorOf(model)[rule.name] !== 'function') warn('FST_SEQ_UNKNOWN_VALIDATOR', label, rule.name)
  }
}

/** A password's setter that took no sample has not shown that it fills the hash, which is then an input. */
function warnOfUntriedSetters(context: Context, attributes: Attribute[], warn: Warn): void {
  const { model, layers, fills } = context
  const untried = attributes.filter(({ name, writable }) => writable && fills.get(name)?.isComplete === false)
  if (untried.length === 0) return

  function mayBeFilled({ name, writable, virtual, readable }: Attribute): boolean {
    const marks = model.getAttributes()[name].jsonSchema ?? {}
    const isDeclared = (markOf(layers, 'readOnly', name) ?? marks.readOnly) !== undefined
    const isHidden = !readable || isWriteOnlyInModel(context, name, marks)
    return writable && !virtual && isHidden && !isDeclared && keepsAttribute(layers, name)
  }

  for (const { name } of attributes.filter(mayBeFilled)) {
    const setter = untried.find((other) => other.name !== name)
    if (setter !== undefined) warn('FST_SEQ_SETTER_UNKNOWN', model.name, setter.name, name)
  }
}

/** An association's `OwnerId` may be the column of a write-only `ownerId`. Either may be the one to keep. */
function warnOfSharedColumns({ model, layers }: Context, attributes: Attribute[], warn: Warn): void {
  const stored = attributes.filter(({ virtual }) => !virtual)
  const isMeant = (name: string): boolean =>
    (writeOnlyMark(layers, name) ?? model.getAttributes()[name].jsonSchema?.writeOnly) === false
  for (const hidden of stored.filter(({ readable }) => !readable)) {
    const shown = stored.find(({ field, readable, hasGetter }) => field === hidden.field && readable && !hasGetter)
    const isSent = shown !== undefined && keepsAttribute(layers, shown.name) && !isMeant(shown.name)
    if (isSent) warn('FST_SEQ_SHARED_COLUMN', model.name, hidden.name, shown.name)
  }
}

export function describeAttributes(model: ModelClass, layers: readonly Layer[], lookup: ModelLookup): Attribute[] {
  const { warn, keepsComponents } = lookup
  const leftOut = followsDefaultScope(layers) ? leftOutByDefaultScope(model) : []
  const hasAccess = layers.some(({ options }) => options.access !== undefined)
  const context = { model, layers, managed: managedAttributes(model), leftOut, fills: fillsOf(model), keepsComponents }
  const attributes = definitionsOf(model).map(([name, definition]) => {
    const attribute = describeAttribute(context, name, definition)
    if (hasAccess) Object.assign(attribute, access().describeAccess(model, layers, name, warn))
    if (keepsAttribute(layers, name)) warnAbout(context, attribute, definition, warn)
    return attribute
  })
  warnOfUntriedSetters(context, attributes, warn)
  warnOfSharedColumns(context, attributes, warn)
  return attributes
}
