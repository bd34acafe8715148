// Writes a document as YAML with the package `yaml`, which @fastify/swagger depends on and this package does not.
import { createRequire } from 'node:module'
import type { JsonSchema } from '../../json-schema.js'

interface Yaml {
  stringify(value: unknown, options: object): string
}

function copyOfSwagger(): Yaml | undefined {
  try {
    return createRequire(require.resolve('@fastify/swagger'))('yaml')
  } catch {
    return undefined
  }
}

/** A bundler follows a plain `require`, and inside `try` it lets one pass that it cannot resolve. */
function bundledCopy(): Yaml | undefined {
  try {
    return require('yaml')
  } catch {
    return undefined
  }
}

/** JSON is YAML too, so it serves where no copy can be found. */
export function asYaml(document: JsonSchema): string {
  const yaml = copyOfSwagger() ?? bundledCopy()
  return yaml?.stringify(document, { strict: false }) ?? JSON.stringify(document, null, 2)
}
