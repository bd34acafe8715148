// Reads a text file in the encodings that editors save.
import { readFileSync } from 'node:fs'

export const isYamlFile = (path: string): boolean => /\.ya?ml$/i.test(path)
export const isDataFile = (path: string): boolean => isYamlFile(path) || /\.json$/i.test(path)

/** Editors on Windows may save with a byte-order mark, or as UTF-16, whose ASCII has a zero in every other byte. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be'
  return 'utf-8'
}

export function readText(path: string): string {
  const bytes = readFileSync(path)
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
  } catch {
    throw new Error('its encoding is not known. Save it as UTF-8')
  }
}
