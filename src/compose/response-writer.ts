// A response schema that names models → a writer. fast-json-stringify writes the parts that name none,
// and never sees a model, an instance or the graph of associations.
import { BadReference, Unwritable } from '../errors.js'
import { asSchema, isAnnotation, pickKeywords, typesBesideNull, typesOf, type JsonSchema } from '../json-schema.js'
import { instanceBehind } from '../sequelize/included-copies.js'
import { isPromise, refusePromise } from '../serialize/promises.js'
import type { Guard } from '../serialize/read-access.js'
import { holdsRows } from '../serialize/replace-instances.js'
import { deeper, writeList, type Writer } from '../serialize/text.js'
import { inBranch } from '../serialize/views.js'
import type { Writers } from '../serialize/writers.js'
import { allTests, cached, isObject, once } from '../util.js'
import type { Warn } from '../warnings.js'
import type { Matcher } from './branches.js'
import type { RegisteredEntry } from './entries.js'
import type { Links } from './linker.js'
import { objectWriter } from './object-writer.js'
import { hasChoices, mayListProperties, NO_PARTS, partsOf, rowsIn, type Parts } from './parts.js'

const branches = (): typeof import('./branches.js') => require('./branches.js')

export interface ResponseTools {
  links: Links
  writers: Writers
  /** fast-json-stringify. */
  compile(schema: JsonSchema): (value: unknown) => string
  matches: Matcher
  warn: Warn
}

/** What to do to a value before a serializer of a schema that names no model sees it. */
export const instanceFilterFor = (schema: unknown, writers: Writers): ((value: unknown) => unknown) =>
  mayListProperties(schema) ? writers.filterDeclared : writers.filter

export const isOrHoldsRow = (value: unknown): boolean => holdsRows([value])

const rulesOutObjects = (node: JsonSchema): boolean => node.type !== undefined && !typesOf(node).includes('object')

const saysNothingOfStructure = (node: JsonSchema): boolean =>
  ['type', 'properties', 'items', 'additionalProperties'].every((keyword) => node[keyword] === undefined)

/** What says how a text, a number or a boolean is written. */
const OF_SCALARS = ['format', 'const']

const isScalar = (value: unknown): boolean => typeof value !== 'object' || value instanceof Date

const branchesOf = ({ anyOf = [], oneOf = [] }: JsonSchema): JsonSchema[] => [...anyOf, ...oneOf].map(asSchema)

/** The types that every one of the schemas admits. */
function listedTypes(nodes: JsonSchema[]): string[] {
  const lists = nodes.filter((node) => node.type !== undefined).map(typesBesideNull)
  const admits = (list: string[], type: string): boolean =>
    list.includes(type) || (type === 'integer' && list.includes('number'))
  return [...new Set(lists.flat())].filter((type) => lists.every((list) => admits(list, type)))
}

function arrayWriter(nodes: JsonSchema[], writerFor: (nodes: JsonSchema[]) => Writer): Writer {
  const tuple: unknown[] | undefined = nodes.find((node) => Array.isArray(node.items))?.items
  const positions = (tuple ?? []).map((schema) => writerFor([asSchema(schema)]))
  const rest = nodes
    .map((node) => (Array.isArray(node.items) ? node.additionalItems : node.items))
    .filter((schema) => schema !== undefined && schema !== false)
  const writeRest = rest.length === 0 ? undefined : writerFor(rest.map(asSchema))
  return (value, depth) => {
    if (isPromise(value)) refusePromise()
    if (!Array.isArray(value)) throw new Unwritable('expected an array')
    if (tuple === undefined) return writeList(value, writeRest!, deeper(depth))
    if (writeRest === undefined && value.length > positions.length) {
      throw new Unwritable(`expected at most ${positions.length} items`)
    }
    const writeItem = (item: unknown, index: number): string =>
      item == null ? 'null' : (positions[index] ?? writeRest)(item, deeper(depth))
    return `[${value.map(writeItem).join(',')}]`
  }
}

/** A value that stands alone, as in a list, has no row to ask with, and cannot be left out. */
function attributeWriter({ attributes, settled }: Parts): Writer {
  const write = attributes[0].writeRaw!
  const open = attributes.flatMap(({ guard }) => guard ?? []).filter((guard) => !settled.includes(guard))
  const allows = allTests(open)
  return allows === undefined ? write : (value, depth) => (allows() ? write(value, depth) : 'null')
}

export function responseWriter(root: JsonSchema, tools: ResponseTools): Writer {
  const { links, writers } = tools
  const inUnions = once(() => new Set(links.reached(links.reached().flatMap(branchesOf))))
  const objectTools = { ...tools, writerFor, choosesBranch: (node: JsonSchema) => inUnions().has(node) }

  function leafWriter(nodes: JsonSchema[]): Writer {
    if (nodes.every((node) => Object.keys(node).every(isAnnotation))) return writers.any
    const schema = links.detach(nodes.length === 1 ? nodes[0] : { allOf: nodes })
    const stringify = tools.compile(schema)
    const withoutInstances = instanceFilterFor(schema, writers)
    return (value) => stringify(withoutInstances(value))
  }

  /**
   * fast-json-stringify gets rows without their hidden values, and so would take the wrong branch of a hand-written
   * `if`. Such a schema is taken apart as one that names a model is, but only for the values that `needsParts`.
   */
  function handWrittenWriter(
    nodes: JsonSchema[],
    needsParts: (value: unknown) => boolean,
    byParts: () => Writer
  ): Writer {
    const writeWhole = leafWriter(nodes)
    if (!nodes.some((node) => hasChoices(node, links))) return writeWhole
    const partsWriter = once(byParts)
    return (value, depth) => (needsParts(value) ? partsWriter() : writeWhole)(value, depth)
  }

  function choiceWriter(parts: Parts, otherBranches: RegisteredEntry[]): Writer {
    const [choice, ...choices] = parts.choices
    const candidates = [...otherBranches, ...choice.branches.flatMap((branch) => rowsIn([branch], links))]
    const writersWith = (others: RegisteredEntry[]): Writer[] =>
      choice.branches.map((branch) => build(partsOf([branch], links, { ...parts, choices }), others))
    const forPlain = writersWith(candidates)
    const forInstance = writersWith([])
    const namesRow = choice.branches.map((branch) => parts.rows.length + rowsIn([branch], links).length > 0)
    const pick = branches().branchPicker(choice, parts, tools)
    return (value, depth) => {
      const index = pick(value)
      if (index < 0) throw new Unwritable('it matches no branch of a union')
      const isKnownRow = namesRow[index] && instanceBehind(value) !== undefined
      const write = isKnownRow ? forInstance[index] : forPlain[index]
      return choice.condition === undefined ? inBranch((chosen) => write(chosen, depth), value) : write(value, depth)
    }
  }

  /** With `type: ['array', 'string']` around rows, the text is fast-json-stringify's to write. */
  function withOtherTypes(write: Writer, { plain }: Parts): Writer {
    const hasItems = plain.some((node) => node.items !== undefined)
    const type = listedTypes(plain).filter((name) => name !== 'object' && !(name === 'array' && hasItems))
    if (type.length === 0) return write
    const keywords = plain.map((node) => pickKeywords(node, (keyword) => OF_SCALARS.includes(keyword)))
    const writeOther = leafWriter([Object.assign({ type }, ...keywords)])
    const takesAnyList = type.includes('array')
    return (value, depth) => {
      const isOther = isScalar(value) || (takesAnyList && Array.isArray(value))
      return isOther ? writeOther(value, depth) : write(value, depth)
    }
  }

  /** For a value that is no row itself, but may hold one, or be one of the rivals. */
  function containerWriter(parts: Parts, otherBranches: RegisteredEntry[]): Writer {
    const { plain } = parts
    const mayBeRow = !plain.some((node) => rulesOutObjects(node) || node.items !== undefined)
    const mayBeOfOtherBranch = otherBranches.length > 0 && mayBeRow
    const byParts = (): Writer => structureWriter(parts, otherBranches)
    return plain.some(links.namesModel) || mayBeOfOtherBranch ? byParts() : handWrittenWriter(plain, holdsRows, byParts)
  }

  function structureWriter(parts: Parts, otherBranches: RegisteredEntry[]): Writer {
    const { plain } = parts
    const lists = plain.filter((node) => node.items !== undefined)
    const isNoObject = plain.some(rulesOutObjects)
    const isOpen = plain.every(saysNothingOfStructure)
    const objectParts = isOpen ? { ...parts, plain: [...plain, { additionalProperties: true }] } : parts
    const writeObject = objectWriter(objectParts, otherBranches, objectTools)
    const writeClosed = lists.length > 0 ? arrayWriter(lists, writerFor) : writeObject
    const writeOther = isOpen ? writers.any : writeClosed
    const write: Writer = (value, depth) => (isObject(value) && !isNoObject ? writeObject : writeOther)(value, depth)
    return withOtherTypes(write, parts)
  }

  function build(parts: Parts, otherBranches: RegisteredEntry[]): Writer {
    const { rows, attributes, plain, choices } = parts
    if (choices.length > 0) return choiceWriter(parts, otherBranches)
    if (attributes.length > 0) return attributeWriter(parts)
    const unresolved = plain.find((node) => node.$ref !== undefined)
    if (unresolved !== undefined) throw new BadReference(unresolved.$ref, 'no schema has that id')
    if (rows.length === 0) return containerWriter(parts, otherBranches)
    return withOtherTypes(objectWriter(parts, otherBranches, objectTools), parts)
  }

  const ids = new Map<JsonSchema | Guard, number>()
  const built = new Map<string, Writer>()

  function writerFor(nodes: JsonSchema[], settled: readonly Guard[] = []): Writer {
    const byParts = (): Writer => build(partsOf(nodes, links, { ...NO_PARTS, settled }), [])
    if (!nodes.some(links.namesModel)) return handWrittenWriter(nodes, isOrHoldsRow, byParts)
    const key = [...new Set([...nodes, ...settled].map((part) => cached(ids, part, () => ids.size)))].join()
    if (!built.has(key)) {
      // A recursive schema meets itself before its writer is built.
      built.set(key, (value, depth) => built.get(key)!(value, depth))
      built.set(key, byParts())
    }
    return built.get(key)!
  }

  return writerFor([root])
}
