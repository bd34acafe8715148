// Takes code out of the manual's pages.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from '../support/project.mjs'

export const read = (path) => readFileSync(join(ROOT, path), 'utf8')

export const blocksIn = (markdown, language) =>
  [...markdown.matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code)

/** The blocks whose first line is a comment with a file's name, by that name. */
export function filesIn(markdown) {
  const files = {}
  for (const code of blocksIn(markdown, '[jt]s')) {
    const name = /^\/\/ (\S+)\n/.exec(code)?.[1]
    if (name) files[name] = code
  }
  return files
}
