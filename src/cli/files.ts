// Compares the rendered files with those on disk, and writes them.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { Usage } from '../errors.js'
import { isObject } from '../util.js'
import { readText } from './load.js'
import { INDEX_FILE, INDEX_HEADER } from './render.js'

/** By path; undefined for a file that must go. */
export type Files = Map<string, string | undefined>

/** Git may have changed the line ends on checkout. */
const textAt = (path: string): string | undefined =>
  existsSync(path) ? readText(path).replaceAll('\r\n', '\n') : undefined

/** Only the files that an earlier index lists are ever removed, so the directory may hold others. */
export function inDirectory(directory: string, rendered: Map<string, string>): Files {
  const index = textAt(join(directory, INDEX_FILE))
  if (index !== undefined && !index.startsWith(INDEX_HEADER)) {
    throw new Usage(`${join(directory, INDEX_FILE)} was not written by this command. Choose another --out`)
  }
  const earlier = [...(index ?? '').matchAll(/"\.\/([\w.-]+\.json)"/g)].map(([, name]): [string, undefined] => [
    name,
    undefined
  ])
  return new Map([...earlier, ...rendered].map(([name, text]) => [join(directory, name), text]))
}

function changedPaths(before: unknown, after: unknown, path: string[]): string[] {
  if (isDeepStrictEqual(before, after)) return []
  if (!isObject(before) || !isObject(after)) {
    return [
      `${path.join('.') || 'everything'} ${before === undefined ? 'added' : after === undefined ? 'removed' : 'changed'}`
    ]
  }
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((key) =>
    changedPaths(before[key], after[key], [...path, key])
  )
}

/** JSON as it is, and TypeScript as its declarations by name. */
function partsOf(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return Object.fromEntries([...text.matchAll(/^export \w+ (\S+)(.*?)^\}/gms)].map(([, name, body]) => [name, body]))
  }
}

const SHOWN = 10

/** One line for each file that is not as it should be. */
export function staleFiles(files: Files): string[] {
  return [...files].flatMap(([path, text]) => {
    const current = textAt(path)
    if (current === text) return []
    if (current === undefined || text === undefined) {
      return `${path} ${current === undefined ? 'is missing' : 'is no longer needed'}`
    }
    const changes = changedPaths(partsOf(current), partsOf(text), [])
    return `${path} is stale: ${changes.slice(0, SHOWN).join(', ') || 'its text differs'}${changes.length > SHOWN ? `, and ${changes.length - SHOWN} more` : ''}`
  })
}

export function writeFiles(files: Files): void {
  for (const [path, text] of files) {
    mkdirSync(dirname(path), { recursive: true })
    if (text === undefined) rmSync(path, { force: true })
    else writeFileSync(path, text)
  }
}
