// Compares the rendered files with those on disk, and writes them.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { Usage } from '../errors.js'
import { isObject } from '../util.js'
import { INDEX_FILE, INDEX_HEADER } from './render.js'
import { readText } from './text-files.js'

/** By path; undefined for a file that must go. */
export type Files = Map<string, string | undefined>

/** Git may have changed the line ends on checkout. */
export const textAt = (path: string): string | undefined =>
  existsSync(path) ? readText(path).replaceAll('\r\n', '\n') : undefined

/** Only the files that an earlier index lists are ever removed, so the directory may hold others. */
export function inDirectory(directory: string, rendered: Map<string, string>): Files {
  const index = textAt(join(directory, INDEX_FILE))
  if (index !== undefined && !index.startsWith(INDEX_HEADER)) {
    throw new Usage(`${join(directory, INDEX_FILE)} was not written by this command. Choose another --out`)
  }
  const earlier = [...(index ?? '').matchAll(/"\.\/([\w.-]+\.json)"/g)].map(([, name]) => name)
  const files: Files = new Map()
  for (const name of earlier) files.set(join(directory, name), undefined)
  for (const [name, text] of rendered) files.set(join(directory, name), text)
  return files
}

function changeInWords(before: unknown, after: unknown): string {
  if (before === undefined) return 'added'
  return after === undefined ? 'removed' : 'changed'
}

function changedPaths(before: unknown, after: unknown, path: string[]): string[] {
  if (isDeepStrictEqual(before, after)) return []
  if (!isObject(before) || !isObject(after)) {
    const place = path.join('.') || 'everything'
    return [`${place} ${changeInWords(before, after)}`]
  }
  const keys = new Set([...Object.keys(before), ...Object.keys(after)])
  return [...keys].flatMap((key) => changedPaths(before[key], after[key], [...path, key]))
}

/** A document as it is, and TypeScript as its declarations by name. */
function partsOf(text: string, parse: (text: string) => unknown): unknown {
  try {
    return parse(text)
  } catch {
    return Object.fromEntries([...text.matchAll(/^export \w+ (\S+)(.*?)^\}/gms)].map(([, name, body]) => [name, body]))
  }
}

const SHOWN = 10

/** One line for each file that is not as it should be. */
export function staleFiles(files: Files, parse: (text: string) => unknown = JSON.parse): string[] {
  return [...files].flatMap(([path, text]) => {
    const current = textAt(path)
    if (current === text) return []
    if (current === undefined) return `${path} is missing`
    if (text === undefined) return `${path} is no longer needed`
    const changes = changedPaths(partsOf(current, parse), partsOf(text, parse), [])
    const shown = changes.slice(0, SHOWN).join(', ') || 'its text differs'
    const rest = changes.length > SHOWN ? `, and ${changes.length - SHOWN} more` : ''
    return `${path} is stale: ${shown}${rest}`
  })
}

export function writeFiles(files: Files): void {
  for (const [path, text] of files) {
    mkdirSync(dirname(path), { recursive: true })
    if (text === undefined) rmSync(path, { force: true })
    else writeFileSync(path, text)
  }
}
