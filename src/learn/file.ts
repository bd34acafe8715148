// The file that runs are merged into.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { decodeText } from '../encodings.js'
import { BadLearnFile } from '../errors.js'
import { isObject, type Dictionary } from '../util.js'
import { MAX_DEPTH, remember, TYPES, type Memory, type Shape } from './shape.js'

const VERSION = 1
const LOCK_WAIT_MS = 5000
const LOCK_RETRY_MS = 20
const PART = /^(params|querystring|body|[1-5]\d\d)$/

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code
const isListOf = (list: unknown, fits: (item: unknown) => boolean): boolean => Array.isArray(list) && list.every(fits)

function isShape(shape: unknown, depth: number): shape is Shape {
  // The parameters' own record adds a level.
  if (!isObject(shape) || depth > MAX_DEPTH + 1) return false
  const { types, items, values, fields = [], ids = [] } = shape
  const isField = (field: unknown): boolean =>
    isObject(field) &&
    typeof field.name === 'string' &&
    [field.required, field.known, field.extra].every((flag) => typeof flag === 'boolean') &&
    isShape(field.shape, depth + 1)
  return (
    isListOf(types, (type) => TYPES.some((known) => known === type)) &&
    isListOf(ids, (id) => typeof id === 'string') &&
    isListOf(fields, isField) &&
    [items, values].every((inner) => inner === undefined || isShape(inner, depth + 1))
  )
}

const damaged = (path: string, why: string): Error =>
  new BadLearnFile(path, `is damaged: ${why}. Restore it, or delete it to start again`)

function contentsOf(path: string): unknown {
  let bytes: Buffer
  try {
    bytes = readFileSync(path)
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return { version: VERSION, routes: {} }
    throw new BadLearnFile(path, `cannot be read (${codeOf(error)})`)
  }
  try {
    return JSON.parse(decodeText(bytes))
  } catch {
    throw damaged(path, 'it is not JSON in UTF-8 or UTF-16')
  }
}

export function readMemory(path: string): Memory {
  const contents = contentsOf(path)
  const { version, routes }: Dictionary = isObject(contents) ? contents : {}
  if (typeof version === 'number' && version > VERSION) {
    throw new BadLearnFile(path, `has format version ${version}. Update fastify-sequelize-schemas to read it`)
  }
  if (version !== VERSION || !isObject(routes)) throw damaged(path, `it needs "version": ${VERSION} and "routes"`)
  const memory: Memory = new Map()
  for (const [route, parts] of Object.entries(routes)) {
    const isSound =
      isObject(parts) && Object.entries(parts).every(([part, shape]) => PART.test(part) && isShape(shape, 0))
    if (!isSound) throw damaged(path, `the entry "${route}" cannot be understood`)
    remember(memory, route, new Map(Object.entries(parts as Record<string, Shape>)))
  }
  return memory
}

/** Making a folder succeeds for one process only. */
function tryToLock(lock: string): boolean {
  try {
    mkdirSync(lock)
    return true
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false
    throw error
  }
}

function rewriteFile(path: string, lock: string, memory: Memory): void {
  const merged = readMemory(path)
  for (const [route, parts] of memory) remember(merged, route, parts)
  const routes = [...merged.keys()].sort().map((route) => [route, Object.fromEntries(merged.get(route)!)])
  const text = JSON.stringify({ version: VERSION, routes: Object.fromEntries(routes) }, undefined, 2)
  const draft = `${lock}/draft`
  writeFileSync(draft, `${text}\n`, { flush: true })
  renameSync(draft, path)
}

/** Nothing is awaited while the lock is held, so a process that exits does not leave it behind. */
function tryToSave(path: string, lock: string, memory: Memory): boolean {
  let isLocked = false
  try {
    mkdirSync(dirname(path), { recursive: true })
    isLocked = tryToLock(lock)
    if (isLocked) rewriteFile(path, lock, memory)
    return isLocked
  } catch (error) {
    throw error instanceof BadLearnFile ? error : new BadLearnFile(path, `cannot be written (${codeOf(error)})`)
  } finally {
    if (isLocked) rmSync(lock, { recursive: true })
  }
}

export async function saveMemory(path: string, memory: Memory): Promise<void> {
  const lock = `${path}.lock`
  const deadline = Date.now() + LOCK_WAIT_MS
  while (!tryToSave(path, lock, memory)) {
    if (Date.now() > deadline) throw new BadLearnFile(path, `is locked. If nothing is writing it, delete ${lock}`)
    await sleep(LOCK_RETRY_MS)
  }
}
