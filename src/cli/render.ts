// Models or an application → the text of each format.
import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { Usage } from '../errors.js'
import { registrationsOf } from '../fastify/registry.js'
import { createCatalog, type Entry } from '../model/catalog.js'
import type { CatalogOptions } from '../model/model-options.js'
import { shownBy, warnOfSecrets } from '../model/secret-warnings.js'
import { claimName } from '../names.js'
import { componentName, type Target } from '../schema/dialects.js'
import { renderComponents, renderDefinitions, renderEntity, sortedById } from '../schema/documents.js'
import { modelsOf } from '../sequelize/model-facts.js'
import type { ModelClass } from '../sequelize/types.js'
import type { Format, Report } from './jobs.js'
import { assertKeywordsCompile } from './keyword-checks.js'
import type { Source } from './load.js'
import { readText } from './text-files.js'
import { renderTypes } from './typescript.js'

export const INDEX_FILE = 'index.js'
export const INDEX_HEADER = '// Written by `fastify-sequelize-schemas export --split`. Do not edit.'

const asJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`

/** The models that these refer to come along, or their references would lead nowhere. */
function withAssociated(models: ModelClass[], entries: Entry[]): Set<string> {
  const wanted = new Set(models.map(({ name }) => name))
  for (const name of wanted) {
    const ofModel = entries.filter(({ entity }) => entity.model.name === name)
    for (const { target, join } of ofModel.flatMap(({ entity }) => entity.associations)) {
      wanted.add(target().model.name)
      if (join !== undefined) wanted.add(join.name)
    }
  }
  return wanted
}

export async function entriesOf(source: Source, options: CatalogOptions, report: Report): Promise<Entry[]> {
  if ('app' in source) {
    await source.app.ready()
    const registrations = registrationsOf(source.app)
    if (registrations.length === 0) throw new Usage('the application has not registered fastify-sequelize-schemas')
    return [...new Map(registrations.flatMap(({ catalog }) => [...catalog.entries()])).values()]
  }
  const catalog = createCatalog(source.sequelize, options, (_code, message) => report(`warning: ${message}`))
  const entries = [...catalog.entries().values()]
  const shown = entries.map(({ entity }) => shownBy(entity))
  warnOfSecrets(shown, catalog.warn)
  const wanted = withAssociated(source.only ?? Object.values(modelsOf(source.sequelize)), entries)
  const exported = entries.filter(({ entity }) => wanted.has(entity.model.name))
  assertKeywordsCompile(exported, report)
  return exported
}

export async function applicationDocument(app: FastifyInstance): Promise<string> {
  await app.ready()
  const { swagger } = app as { swagger?: () => unknown }
  if (swagger === undefined) {
    throw new Usage('the application has no OpenAPI document. Register @fastify/swagger on its root, before the routes')
  }
  return asJson(swagger.call(app))
}

export const openApiVersion = (target?: Target): string => (target === 'openapi-3.1' ? '3.1.0' : '3.0.3')

export function renderOne(format: Format, entries: Entry[], target: Target | undefined): string {
  if (format === 'types') return renderTypes(entries)
  if (format === 'json-schema') return asJson(renderDefinitions(entries, { target }))
  return asJson({
    openapi: openApiVersion(target),
    info: { title: 'Models', version: '1.0.0' },
    paths: {},
    components: { schemas: renderComponents(entries, target ?? 'openapi-3.0') }
  })
}

function isInEsPackage(directory: string): boolean {
  const manifest = join(directory, 'package.json')
  if (existsSync(manifest)) return JSON.parse(readText(manifest)).type === 'module'
  return dirname(directory) !== directory && isInEsPackage(dirname(directory))
}

/** A file per schema, and an index that exports them by id, in the module system of the package that holds it. */
export function renderSplit(entries: Entry[], target: Target | undefined, directory: string): Map<string, string> {
  const files = new Map<string, string>()
  const taken = new Set(['package'])
  const schemas = sortedById(entries).map(([id, entry]) => {
    // Names that differ only in case would be one file on macOS and Windows.
    const name = componentName(id)
    const file = `${name}${claimName(name.toLowerCase(), taken).slice(name.length)}.json`
    files.set(file, asJson(renderEntity(entry, { target })))
    return { key: JSON.stringify(id), path: JSON.stringify(`./${file}`) }
  })
  const lines = isInEsPackage(resolve(directory))
    ? [
        ...schemas.map(({ path }, index) => `import schema${index} from ${path} with { type: "json" }`),
        '',
        'export default {',
        ...schemas.map(({ key }, index) => `  ${key}: schema${index},`),
        '}'
      ]
    : ['module.exports = {', ...schemas.map(({ key, path }) => `  ${key}: require(${path}),`), '}']
  return files.set(INDEX_FILE, [INDEX_HEADER, ...lines, ''].join('\n'))
}
