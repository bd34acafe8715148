// A file with a list of models, each with its attributes and associations → a data model.
import { isObject, type Dictionary } from '../../util.js'
import {
  generatedKey,
  isNested,
  type Association,
  type DataModel,
  type Field,
  type ModelSpec,
  type ValueType
} from './data-model.js'
import {
  assertAtMost,
  flagAt,
  LIMITS,
  Mistake,
  objectAt,
  optionalText,
  quoted,
  textAt,
  unknownWord,
  type Place
} from './mistakes.js'
import { assertAlias, assertApart, assertName, assertNew, modelName } from './usable-names.js'

const USED_KEYS = {
  file: ['title', 'name', 'description', 'version', 'contact', 'license', 'basePath', 'models'],
  model: ['model', 'description', 'isPublic', 'path', 'table', 'listAttributes', 'associations', 'resources'],
  attribute: ['type', 'description', 'is_primary_key'],
  association: ['rel', 'type', 'modelName', 'foreignKey', 'operator'],
  resources: ['collection', 'entity'],
  resource: ['description'],
  contact: ['name', 'url', 'email'],
  license: ['name', 'url']
}

const TYPES: ValueType[] = ['string', 'integer', 'number', 'boolean', 'email', 'uuid', 'url', 'date', 'object', 'array']

const KINDS = ['belongsTo', 'hasOne', 'hasMany'] as const

interface Context {
  /** By the names that the file gives them. */
  models: Map<string, ModelSpec>
  /** Fields that are text only for want of a type. */
  untyped: Set<Field>
  unused: Set<string>
}

function noteUnused({ unused }: Context, given: Dictionary, owner: keyof typeof USED_KEYS): void {
  for (const key of Object.keys(given)) if (!USED_KEYS[owner].includes(key)) unused.add(`${owner} key ${quoted(key)}`)
}

/** The texts under the keys that are used. These only document, so anything else is noted and is no mistake. */
function textsIn(context: Context, given: unknown, owner: keyof typeof USED_KEYS): Record<string, string> | undefined {
  if (given == null) return undefined
  // `license: MIT` gives its name.
  const object = isObject(given) ? given : { [USED_KEYS[owner][0]]: given }
  const texts: Record<string, string> = {}
  for (const [key, value] of Object.entries(object)) {
    if (USED_KEYS[owner].includes(key) && typeof value === 'string') texts[key] = value
    else context.unused.add(`${owner} key ${quoted(key)}`)
  }
  return texts
}

function licenseIn(context: Context, given: unknown): DataModel['info']['license'] {
  const texts = textsIn(context, given, 'license')
  if (texts?.name !== undefined) return { ...texts, name: texts.name }
  if (texts !== undefined) context.unused.add('the license (it has no name)')
  return undefined
}

function routeTextsIn(context: Context, given: unknown): ModelSpec['listed'] {
  const resources = isObject(given) ? given : {}
  noteUnused(context, resources, 'resources')
  return {
    collection: textsIn(context, resources.collection, 'resource')?.description,
    entity: textsIn(context, resources.entity, 'resource')?.description
  }
}

function pathAt(place: Place, given: unknown): string | undefined {
  const path = optionalText(place, given)?.replace(/\/+$/, '')
  if (path !== undefined && !/^(\/[\p{L}\p{N}_][\p{L}\p{N}_.~-]*)*$/u.test(path)) {
    throw new Mistake(place, `expected a path such as "/vans", not ${quoted(given)}`)
  }
  return path
}

function readField(context: Context, place: Place, name: string, value: unknown): Field {
  const given = typeof value === 'string' ? { type: value } : objectAt(place, value ?? {}, 'an object')
  assertName(place, name)
  noteUnused(context, given, 'attribute')
  const word = optionalText([...place, 'type'], given.type)
  const type = word === undefined ? 'string' : TYPES.find((known) => known === word.toLowerCase())
  if (type === undefined) throw unknownWord([...place, 'type'], 'type', word!, TYPES)
  const isKey = flagAt([...place, 'is_primary_key'], given.is_primary_key)
  const description = optionalText([...place, 'description'], given.description)
  const field = { name, type, isKey, required: isKey, description }
  if (word === undefined) context.untyped.add(field)
  return field
}

function readFields(context: Context, place: Place, given: unknown): Field[] {
  const entries: Array<[string, unknown]> = Array.isArray(given)
    ? [...new Set(given)].map((name, index) => [textAt([...place, index], name), {}])
    : Object.entries(objectAt(place, given, 'a list of names, or attributes by name'))
  assertAtMost(place, entries.length, LIMITS.properties, 'attributes in one model')
  const taken = new Set<string>()
  for (const [name] of entries) assertNew([...place, name], name, taken)
  const fields = entries.map(([name, value]) => readField(context, [...place, name], name, value))
  const marked = fields.filter(({ isKey }) => isKey)
  const keys = marked.length > 0 ? marked : fields.filter(({ name }) => name.toLowerCase() === 'id')
  for (const key of keys) {
    if (isNested(key)) throw new Mistake([...place, key.name], 'a key cannot be an object or an array')
    Object.assign(key, { isKey: true, required: true })
  }
  return keys.length > 0 ? fields : [generatedKey(), ...fields]
}

/** Makes the holder's attribute a ref, or says why it cannot be one. */
function claimForeignKey(context: Context, holder: ModelSpec, name: string, owner: ModelSpec): string | undefined {
  const keys = owner.fields.filter(({ isKey }) => isKey)
  if (keys.length > 1) return `the key of ${owner.name} has several parts`
  const field = holder.fields.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase())
  if (field === undefined) {
    holder.fields.push({ name, type: 'ref', model: owner.name })
    return undefined
  }
  if (field.name !== name) return `its foreign key is spelt ${quoted(field.name)}`
  if (field.type === 'ref') return field.model === owner.name ? undefined : `${name} refers to ${field.model}`
  if (field.isKey) return `${name} is the key of ${holder.name}`
  const [key] = keys
  if (field.type !== key.type && !context.untyped.has(field)) return `${name} is not of the type of ${owner.name}'s key`
  Object.assign(field, { type: 'ref', model: owner.name })
  return undefined
}

const hasAlias = (model: ModelSpec, name: string): boolean => model.associations.some(({ alias }) => alias === name)

/** Gives the association, or the reason why it cannot be used. */
function readAssociation(context: Context, place: Place, source: ModelSpec, given: Dictionary): Association | string {
  const [alias, targetName] = ['rel', 'modelName'].map((key) => textAt([...place, key], given[key]))
  const target = context.models.get(targetName)
  if (target === undefined) throw unknownWord([...place, 'modelName'], 'model', targetName, context.models.keys())
  const kind = KINDS.find((known) => known.toLowerCase() === String(given.type).toLowerCase())
  if (given.type === 'belongsToMany') return 'it names no join table'
  if (kind === undefined) throw unknownWord([...place, 'type'], 'type of association', String(given.type), KINDS)
  if (given.operator !== undefined) return `it joins by ${quoted(given.operator)}`
  const foreignKey = textAt([...place, 'foreignKey'], given.foreignKey)
  assertAlias([...place, 'rel'], alias)
  assertName([...place, 'foreignKey'], foreignKey)
  const isTaken = source.fields.some(({ name }) => name === alias) || hasAlias(source, alias)
  if (isTaken || alias === foreignKey) return 'its name is taken'
  const [holder, owner] = kind === 'belongsTo' ? [source, target] : [target, source]
  if (hasAlias(holder, foreignKey)) return `${foreignKey} is an association`
  const obstacle = claimForeignKey(context, holder, foreignKey, owner)
  return obstacle ?? { kind, source: source.name, target: target.name, alias, foreignKey }
}

function addAssociations(context: Context, place: Place, source: ModelSpec, given: unknown = []): void {
  if (!Array.isArray(given)) throw new Mistake(place, 'expected a list')
  assertAtMost(place, given.length, LIMITS.properties, 'associations in one model')
  for (const [index, value] of given.entries()) {
    const entry = objectAt([...place, index], value, 'an association')
    noteUnused(context, entry, 'association')
    const association = readAssociation(context, [...place, index], source, entry)
    if (typeof association === 'string') context.unused.add(`association ${source.name}.${entry.rel} (${association})`)
    else source.associations.push(association)
  }
}

function readModel(context: Context, place: Place, given: Dictionary, marksPublic: boolean): ModelSpec {
  const at = (key: string): Place => [...place, key]
  noteUnused(context, given, 'model')
  const name = modelName(at('model'), textAt(at('model'), given.model))
  const path = pathAt(at('path'), given.path) || undefined
  const isPublicUnlessMarked = !marksPublic && path !== undefined
  return {
    name,
    description: optionalText(at('description'), given.description),
    table: optionalText(at('table'), given.table),
    path,
    isServed: flagAt(at('isPublic'), given.isPublic ?? isPublicUnlessMarked),
    listed: routeTextsIn(context, given.resources),
    timestamps: false,
    fields: readFields(context, at('listAttributes'), given.listAttributes),
    associations: []
  }
}

export function readListed(root: Dictionary, list: unknown[], title: string): DataModel {
  if (list.length === 0) throw new Mistake(['models'], 'there are no models in it')
  assertAtMost(['models'], list.length, LIMITS.models, 'models')
  const context: Context = { models: new Map(), untyped: new Set(), unused: new Set() }
  noteUnused(context, root, 'file')
  const entries = list.map((value, index) => objectAt(['models', index], value, 'a model'))
  // Older files mark only the models that are not public.
  const marksPublic = entries.some(({ isPublic }) => isPublic === true)
  const taken = new Set<string>()
  for (const [index, given] of entries.entries()) {
    const model = readModel(context, ['models', index], given, marksPublic)
    assertNew(['models', index, 'model'], model.name, taken)
    context.models.set(given.model as string, model)
  }
  const models = [...context.models.values()]
  assertApart(models, (index) => ['models', index])
  if (!models.some(({ isServed }) => isServed)) {
    throw new Mistake(['models'], 'no model has "isPublic": true, so there is nothing to serve')
  }
  for (const [index, model] of models.entries()) {
    addAssociations(context, ['models', index, 'associations'], model, entries[index].associations)
  }
  return {
    info: {
      title: optionalText(['title'], root.title ?? root.name) ?? title,
      version: String(root.version ?? '1.0.0'),
      description: optionalText(['description'], root.description),
      contact: textsIn(context, root.contact, 'contact'),
      license: licenseIn(context, root.license)
    },
    prefix: pathAt(['basePath'], root.basePath) ?? '/api',
    isReadOnly: true,
    models: new Map(models.map((model) => [model.name, model])),
    unused: [...context.unused]
  }
}
