// A JSON or YAML file → its value, and the line that each part of it stands on.
import { statSync } from 'node:fs'
import { type Document, isMap, isScalar, isSeq, LineCounter, type Node, parseDocument, visit } from 'yaml'
import { Usage } from '../errors.js'
import { LIMITS, quoted, type Place } from './data-model/mistakes.js'
import { firstLine, readText } from './text-files.js'

export interface DataFile {
  value: unknown
  /** As in `api.yaml:3: book.title`. */
  nameOf(place: Place): string
}

/** Parsers and checks go down by recursion. */
const MAX_NESTING = 64

function contentOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false })
  if (!stats?.isFile()) throw new Error('there is no such file')
  if (stats.size > LIMITS.bytes) throw new Error(`a file may take at most ${LIMITS.bytes} bytes`)
  return readText(path).replace(/\r\n?/g, '\n')
}

const keyText = (key: unknown): string => String(isScalar(key) ? key.value : key)

/** Where the last part of the place that exists begins. */
function offsetOf({ contents }: Document, place: Place): number | undefined {
  let node: unknown = contents
  let offset: number | undefined
  for (const key of place) {
    const pair = isMap(node) ? node.items.find((item) => keyText(item.key) === key) : undefined
    node = isSeq(node) ? node.items[key as number] : pair?.value
    offset = ((pair?.key ?? node) as Node | undefined)?.range?.[0] ?? offset
  }
  return offset
}

/** Either parser would keep the last one without a word. */
function repeatedKey(document: Document): Node | undefined {
  let repeated: Node | undefined
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<string>()
      for (const { key } of items) {
        if (seen.has(keyText(key))) repeated ??= key as Node
        seen.add(keyText(key))
      }
    }
  })
  return repeated
}

/** An alias can make a YAML value hold itself. */
function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false
  return depth > MAX_NESTING || Object.values(value).some((part) => isTooDeep(part, depth + 1))
}

/** What is wrong with a file, and where in its text. */
class Fault extends Error {
  constructor(
    message: string,
    readonly offset?: number
  ) {
    super(message)
  }
}

const tooDeep = (): Fault => new Fault(`it may nest at most ${MAX_NESTING} levels deep`)

function jsonValue(text: string, { errors }: Document): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    const { message } = error as SyntaxError
    const position = /position (\d+)/.exec(message)?.[1]
    const offset = position === undefined ? errors[0]?.pos[0] : Number(position)
    const reason = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '')
    throw new Fault(`it is not valid JSON: ${reason}`, offset)
  }
}

function yamlValue(document: Document): unknown {
  const [error] = document.errors
  if (error !== undefined) throw new Fault(`it is not valid YAML: ${error.message}`, error.pos[0])
  // As a number, 1.10 would become 1.1.
  const version = document.get('version', true)
  if (isScalar(version) && typeof version.value === 'number') version.value = version.source
  return document.toJS()
}

function parsed(path: string, lineCounter: LineCounter): { document: Document; value: unknown } {
  const text = contentOf(path)
  const isJson = /\.json$/i.test(path)
  const options = { lineCounter, uniqueKeys: false, prettyErrors: false, logLevel: 'error', merge: true } as const
  // JSON is YAML too, but for tabs. Here it is read so only for its lines.
  const document = isJson
    ? parseDocument(text.replaceAll('\t', ' '), { ...options, schema: 'json' })
    : parseDocument(text, options)
  if (document.errors.some(({ code }) => code === 'RESOURCE_EXHAUSTION')) throw tooDeep()
  const value = isJson ? jsonValue(text, document) : yamlValue(document)
  if (isTooDeep(value)) throw tooDeep()
  const repeated = repeatedKey(document)
  if (repeated !== undefined) throw new Fault(`${quoted(keyText(repeated))} is given twice`, repeated.range?.[0])
  return { document, value }
}

export function readDataFile(path: string): DataFile {
  const lineCounter = new LineCounter()
  const at = (offset?: number): string => (offset === undefined ? path : `${path}:${lineCounter.linePos(offset).line}`)
  try {
    const { document, value } = parsed(path, lineCounter)
    const nameOf = (place: Place): string => [at(offsetOf(document, place)), place.join('.')].filter(Boolean).join(': ')
    return { value, nameOf }
  } catch (error) {
    const offset = error instanceof Fault ? error.offset : undefined
    throw new Usage(`${at(offset)}: ${firstLine(error)}`)
  }
}
