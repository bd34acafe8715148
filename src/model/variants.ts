// What an entity holds and requires in each of its variants.
import type { Column } from './column-kinds.js'
import type { Attribute, Entity } from './description.js'

export type Variant = 'read' | 'create' | 'update' | 'params'

const ID_SUFFIXES: Record<Variant, string> = { read: '', create: 'Create', update: 'Update', params: 'Params' }

export const VARIANTS = Object.keys(ID_SUFFIXES) as Variant[]

export const idOf = (entity: Entity, variant: Variant): string => entity.id + ID_SUFFIXES[variant]

export const keysOf = (entity: Entity): Attribute[] => entity.allAttributes.filter(({ primaryKey }) => primaryKey)

/** What a request may hold beside a variant's own attributes, where a schema around the model requires it. */
export const requirableKeys = (entity: Entity, variant: Variant): Attribute[] =>
  variant === 'update' ? keysOf(entity) : []

export const variantsOf = (entity: Entity): Variant[] =>
  VARIANTS.filter((variant) => variant !== 'params' || keysOf(entity).length > 0)

export function attributesOf(entity: Entity, variant: Variant): Attribute[] {
  if (variant === 'params') return keysOf(entity)
  if (variant === 'read') return entity.attributes.filter(({ readable }) => readable)
  return entity.attributes.filter(
    ({ writable, primaryKey, createOnly }) => writable && (variant === 'create' || !(primaryKey || createOnly))
  )
}

/** A property of a row, by its two names. */
export type Property = Pick<Attribute, 'name' | 'jsonName' | 'nullMessage'>

/** A row must have at least one of these. */
export type Requirement = readonly Property[]

function createRequirements(entity: Entity): Requirement[] {
  const inputs = attributesOf(entity, 'create')
  const needed = (entity.requiresNothing ? [] : entity.allAttributes).filter(
    (attribute) => attribute.required && (attribute.isFilled || inputs.includes(attribute))
  )
  const choices = needed.map(({ name }) => [
    ...inputs.filter((input) => input.name === name),
    ...inputs.filter(({ fills }) => fills.includes(name)),
    ...entity.nested.filter(({ sourceKey }) => sourceKey === name)
  ])
  const all = [...choices, ...entity.nested.filter(({ isRequired }) => isRequired).map((nested) => [nested])]
  const singles = new Set(all.filter((choice) => choice.length === 1).flat())
  // A choice says nothing more where one of its properties is required by itself.
  const open = all.filter((choice) => choice.length > 1 && !choice.some((property) => singles.has(property)))
  return [...[...singles].map((property) => [property]), ...open]
}

export function requirementsOf(entity: Entity, variant: Variant): Requirement[] {
  if (variant === 'create') return createRequirements(entity)
  if (variant === 'params') return keysOf(entity).map((key) => [key])
  if (variant === 'update' || entity.overridesToJson) return []
  const alwaysThere = attributesOf(entity, 'read').filter(
    ({ nullable, virtual, mayRead }) => !nullable && !virtual && !mayRead
  )
  return alwaysThere.map((attribute) => [attribute])
}

/** Why a request that `access` denies could create no row. */
export function accessConflictOf(entity: Entity): string | undefined {
  const isGuarded = ({ name }: Property): boolean => entity.attributes.some((one) => one.name === name && one.mayWrite)
  const needed = createRequirements(entity).find((choice) => choice.length > 0 && choice.every(isGuarded))
  if (needed === undefined) return undefined
  const advice = 'Give it a default, list it in "optional" and fill it in, or give only a "read" test'
  return `a new row needs "${needed[0].name}", which "access" lets only some requests write. ${advice}`
}

/** The properties that no other can stand in for. */
export const requiredOf = (entity: Entity, variant: Variant): Property[] =>
  requirementsOf(entity, variant)
    .filter((choice) => choice.length === 1)
    .flat()

/** Whether a body may carry it in the form that its getter gives, which can be of any type. */
export const takesGetterForm = ({ hasGetter, hasSetter, readable, virtual, column }: Attribute): boolean =>
  hasGetter && hasSetter && !virtual && (readable || column.kind === 'blob')

/** The type of an attribute in responses. */
export function outputColumn(attribute: Attribute): Column {
  if (attribute.formatter !== undefined) return attribute.formatter.column
  // A getter may return anything, whatever the column holds; a VIRTUAL's type describes its getter.
  return attribute.hasGetter && !attribute.virtual ? { kind: 'any' } : attribute.column
}

/** Every name of each attribute that responses must not carry. */
export function hiddenNames(entity: Entity): string[] {
  const shown = attributesOf(entity, 'read').map(({ name }) => name)
  const hidden = entity.allAttributes.filter(({ name }) => !shown.includes(name))
  return hidden.flatMap(({ name, jsonName, field }) => [name, jsonName, field])
}
