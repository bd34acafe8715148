// A response schema that names models → a writer. fast-json-stringify writes the parts that name none,
// and never sees a model or the graph of associations.
import { BadReference, Unwritable } from '../errors.js'
import { isAnnotation, type JsonSchema } from '../json-schema.js'
import { attributesOf, hiddenNames, type Row } from '../model/description.js'
import { hasGetter, isInstance } from '../model/internals.js'
import { compileRowWriter, type Member } from '../serialize/rows.js'
import { deeper, withMembers, writeList, type Writer, writeString } from '../serialize/values.js'
import { cached, isObject, once } from '../util.js'
import type { Warn } from '../warnings.js'
import { branchPicker, type Matcher } from './branches.js'
import { type Parts, partsOf, rowsIn } from './parts.js'
import { asSchema, type Links } from './references.js'
import type { RegisteredEntry } from './entries.js'

export interface ResponseTools {
  links: Links
  /** fast-json-stringify. */
  compile(schema: JsonSchema): (value: unknown) => string
  matches: Matcher
  any: Writer
  warn: Warn
}

/** A request variant in a response has its own attributes, less those that responses never carry. */
function membersOf({ entity, variant, writers }: RegisteredEntry): readonly Member[] {
  const members = writers.members(entity)
  return variant === 'read'
    ? members
    : members.filter((member) => attributesOf(entity, variant).some(({ name }) => name === member.name))
}

export function responseWriter(root: JsonSchema, tools: ResponseTools): Writer {
  const { links, any } = tools

  function leafWriter(nodes: JsonSchema[]): Writer {
    if (nodes.every((node) => Object.keys(node).every(isAnnotation))) return any
    return tools.compile(links.detach(nodes.length === 1 ? nodes[0] : { allOf: nodes }))
  }

  /** A property that the application's schema declares. */
  function declaredMember(name: string, nodes: JsonSchema[], { rows, plain }: Parts): Member {
    const required = plain.some((node) => Array.isArray(node.required) && node.required.includes(name))
    const fallback = nodes.find((node) => node.default !== undefined)?.default
    const [pointed] = partsOf(nodes, links).attributes
    const format = pointed?.name === name ? pointed.derive : undefined
    const derive = (row: Row, held: unknown): unknown => {
      if (held !== undefined) return format === undefined ? held : format(row, held)
      if (required && fallback === undefined) throw new Unwritable(`"${name}" is required`)
      return fallback
    }
    const write = writerFor(nodes)
    const owner = rows.find(({ entity }) => Object.hasOwn(entity.model.associations, name))
    // An association declared without its model must still not show what that model hides.
    const filter =
      owner !== undefined && !nodes.some(links.namesModel)
        ? once(() => owner.writers.modelRow(owner.entity.model.associations[name].target))
        : undefined
    return {
      name,
      jsonName: name,
      viaGetter: rows.some(({ entity }) => hasGetter(entity.model, name)),
      derive,
      write:
        filter === undefined
          ? write
          : (value, depth) =>
              write(
                JSON.parse(Array.isArray(value) ? writeList(value, filter(), depth) : filter()(value, depth)),
                depth
              )
    }
  }

  /** `additionalProperties` and `patternProperties`: the application's wish to send what no schema lists. */
  function withOthers(write: Writer, { rows, plain }: Parts, skipped: Set<string>): Writer {
    const patterns = plain
      .flatMap((node) => Object.entries(node.patternProperties ?? {}))
      .map(([pattern, schema]) => ({ expression: new RegExp(pattern), write: writerFor([asSchema(schema)]) }))
    const additional = plain.map((node) => node.additionalProperties).filter((schema) => schema !== undefined)
    const writeAdditional =
      additional.length === 0 || additional.includes(false) ? undefined : writerFor(additional.map(asSchema))
    if (patterns.length === 0 && writeAdditional === undefined) return write
    return (value, depth) => {
      const json = write(value, depth)
      // An instance of a model that the schema does not name still hides what its own schema hides.
      let source = value
      if (typeof value.toJSON === 'function') {
        source = rows.length === 0 ? JSON.parse(any(value, depth)) : value.toJSON()
      }
      const others = Object.keys(source).flatMap((name) => {
        const writeOther = patterns.find(({ expression }) => expression.test(name))?.write ?? writeAdditional
        // Raw rows hold an association's attributes as `alias.name`.
        if (
          writeOther === undefined ||
          source[name] === undefined ||
          skipped.has(name) ||
          skipped.has(name.split('.', 1)[0])
        ) {
          return []
        }
        return `,${writeString(name)}:${source[name] === null ? 'null' : writeOther(source[name], deeper(depth))}`
      })
      return withMembers(json, others.join(''))
    }
  }

  /** `rivals` are the models of the branches not taken: a plain object could be one of them all the same. */
  function objectWriter(parts: Parts, rivals: RegisteredEntry[]): Writer {
    const { rows, plain } = parts
    const modelMembers = rows.flatMap(membersOf)
    const shownBy = (entry: RegisteredEntry, name: string): boolean =>
      rows.some(
        (row) =>
          row.entity.model === entry.entity.model &&
          membersOf(row).some((member) => member.name === name || member.jsonName === name)
      )
    const hiddenBy = (entries: RegisteredEntry[]): string[] =>
      entries.flatMap((entry) => hiddenNames(entry.entity).filter((name) => !shownBy(entry, name)))
    const hidden = new Set(hiddenBy(rows))
    const hiddenByRivals = new Set(hiddenBy(rivals))
    const members = new Map(
      modelMembers
        .filter(({ name }) => !hidden.has(name) && !hiddenByRivals.has(name))
        .map((member) => [member.jsonName, member])
    )
    const isWholeRow = rows.length === 1 && rows[0].variant === 'read' && members.size === modelMembers.length

    let extended = false
    for (const name of new Set(plain.flatMap((node) => Object.keys(node.properties ?? {})))) {
      const nodes = plain
        .filter((node) => Object.hasOwn(node.properties ?? {}, name))
        .map((node) => asSchema(node.properties[name]))
      if (members.has(name) && !nodes.some(links.namesModel)) continue
      if (hidden.has(name) && !members.has(name)) {
        tools.warn('FST_SEQ_HIDDEN_PROPERTY', name, rows[0].entity.id)
        continue
      }
      members.set(name, { ...declaredMember(name, nodes, parts), name: members.get(name)?.name ?? name })
      extended = true
    }

    const writer = once(() =>
      isWholeRow && !extended
        ? rows[0].writers.row(rows[0].entity)
        : compileRowWriter(rows[0]?.entity.model, [...members.values()], any)
    )
    const related = [...rows, ...rivals].flatMap(({ entity }) => [
      ...Object.keys(entity.model.associations),
      ...entity.echoedNames()
    ])
    const listed = [...members.values()].flatMap(({ name, jsonName }) => [name, jsonName])
    return withOthers(
      (value, depth) => writer()(value, depth),
      parts,
      new Set([...listed, ...hidden, ...hiddenByRivals, ...related])
    )
  }

  function arrayWriter(nodes: JsonSchema[]): Writer {
    const tuple: unknown[] | undefined = nodes.find((node) => Array.isArray(node.items))?.items
    const positions = tuple?.map((schema) => writerFor([asSchema(schema)])) ?? []
    const rest = nodes
      .map((node) => (Array.isArray(node.items) ? node.additionalItems : node.items))
      .filter((schema) => schema !== undefined && schema !== false)
    const writeRest = rest.length === 0 ? undefined : writerFor(rest.map(asSchema))
    return (value, depth) => {
      if (!Array.isArray(value)) throw new Unwritable('expected an array')
      if (tuple === undefined) return writeList(value, writeRest!, deeper(depth))
      if (writeRest === undefined && value.length > positions.length) {
        throw new Unwritable(`expected at most ${positions.length} items`)
      }
      return `[${value.map((item, index) => (item == null ? 'null' : (positions[index] ?? writeRest)(item, deeper(depth)))).join(',')}]`
    }
  }

  function choiceWriter(parts: Parts, rivals: RegisteredEntry[]): Writer {
    const [choice, ...choices] = parts.choices
    const candidates = [...rivals, ...choice.branches.flatMap((branch) => rowsIn([branch], links))]
    const writersWith = (others: RegisteredEntry[]): Writer[] =>
      choice.branches.map((branch) => build(partsOf([branch], links, { ...parts, choices }), others))
    const forPlain = writersWith(candidates)
    const forInstance = writersWith([])
    const namesRow = choice.branches.map((branch) => parts.rows.length + rowsIn([branch], links).length > 0)
    const pick = branchPicker(choice, links, tools.matches)
    return (value, depth) => {
      const index = pick(value)
      if (index < 0) throw new Unwritable('it matches no branch of a union')
      return (isInstance(value) && namesRow[index] ? forInstance : forPlain)[index](value, depth)
    }
  }

  function build(parts: Parts, rivals: RegisteredEntry[]): Writer {
    const { rows, attributes, plain, choices } = parts
    if (choices.length > 0) return choiceWriter(parts, rivals)
    if (attributes.length > 0) return attributes[0].writeRaw!
    const unresolved = plain.find((node) => node.$ref !== undefined)
    if (unresolved !== undefined) throw new BadReference(unresolved.$ref, 'no schema has that id')
    if (rows.length > 0) return objectWriter(parts, rivals)
    const lists = plain.filter((node) => node.items !== undefined)
    const isTyped = plain.some((node) => node.type !== undefined && ![node.type].flat().includes('object'))
    if (!plain.some(links.namesModel) && (rivals.length === 0 || isTyped || lists.length > 0)) return leafWriter(plain)
    const isOpen = plain.every(
      (node) =>
        node.type === undefined &&
        node.properties === undefined &&
        node.items === undefined &&
        node.additionalProperties === undefined
    )
    const writeObject = objectWriter(
      isOpen ? { ...parts, plain: [...plain, { additionalProperties: true }] } : parts,
      rivals
    )
    const writeClosed = lists.length > 0 ? arrayWriter(lists) : writeObject
    const writeOther = isOpen ? any : writeClosed
    return (value, depth) => (isObject(value) && !isTyped ? writeObject : writeOther)(value, depth)
  }

  const ids = new Map<JsonSchema, number>()
  const built = new Map<string, Writer>()

  function writerFor(nodes: JsonSchema[]): Writer {
    if (!nodes.some(links.namesModel)) return leafWriter(nodes)
    const key = [...new Set(nodes.map((node) => cached(ids, node, () => ids.size)))].join()
    if (!built.has(key)) {
      // A recursive schema meets itself before its writer is built.
      built.set(key, (value, depth) => built.get(key)!(value, depth))
      built.set(key, build(partsOf(nodes, links), []))
    }
    return built.get(key)!
  }

  return writerFor([root])
}
