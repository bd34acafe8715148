// Reads a text file in the encodings that editors save.
import { readFileSync } from 'node:fs'
import { decodeText } from '../encodings.js'

export const isYamlFile = (path: string): boolean => /\.ya?ml$/i.test(path)
export const isDataFile = (path: string): boolean => isYamlFile(path) || /\.json$/i.test(path)

export function readText(path: string): string {
  const bytes = readFileSync(path)
  try {
    return decodeText(bytes)
  } catch {
    throw new Error('its encoding is not known. Save it as UTF-8')
  }
}

/** A brace, or a string with the colon that makes it a key. */
const JSON_TOKEN = /[{}]|("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?/g

/** Of a key that is given twice, `JSON.parse` keeps the last without a word. This needs no optional peer. */
export function parseJson(text: string): unknown {
  const value = JSON.parse(text)
  const open: Array<Set<string>> = []
  for (const { 0: token, 1: quotedKey, 2: colon, index } of text.matchAll(JSON_TOKEN)) {
    if (token === '{') open.push(new Set())
    if (token === '}') open.pop()
    if (colon === undefined) continue
    const key: string = JSON.parse(quotedKey)
    const seen = open.at(-1)!
    if (seen.has(key)) {
      const line = text.slice(0, index).split(/\r\n?|\n/).length
      throw new Error(`${quotedKey} is given twice, the second time on line ${line}`)
    }
    seen.add(key)
  }
  return value
}

export const firstLine = (error: unknown): string => String((error as Error)?.message ?? error).split('\n')[0]
