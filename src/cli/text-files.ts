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

export const firstLine = (error: unknown): string => String((error as Error)?.message ?? error).split('\n')[0]
