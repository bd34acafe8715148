// A data model → the files of a project that serves it.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { kebabCase } from '../routes/resources/paths.js'
import { claimName, type Dictionary, withoutUndefined } from '../util.js'
import { memberCode, stringCode, valueCode } from './code.js'
import { associationOptions, definitionOf, resourceOptions } from './definitions.js'
import type { Association, DataModel, ModelDescription } from './description.js'
import { TEMPLATES } from './templates.js'

/** Windows has devices of these names. */
const RESERVED_FILES = ['index', 'con', 'prn', 'aux', 'nul', ...[...'123456789'].flatMap((n) => [`com${n}`, `lpt${n}`])]

/** Without an ending. No other model's name gives the same one. */
export const fileNameOf = (model: string): string => claimName(kebabCase(model), new Set(RESERVED_FILES))
export const samplesPathOf = (model: string): string => `samples/${fileNameOf(model)}.json`

function associationCode(association: Association): string {
  const { source, kind, target } = association
  const start = `  ${memberCode('models', source)}.${kind}(${memberCode('models', target)}, `
  return `${start}${valueCode(associationOptions(association), '  ', start.length)})`
}

function modelCode(dataModel: DataModel, model: ModelDescription): string {
  const { attributes, options, innerRules } = definitionOf(dataModel, model)
  const resource = resourceOptions(dataModel, model)
  const hasInnerRules = innerRules.length > 0
  const imports = [
    "import { DataTypes } from 'sequelize'",
    ...(hasInnerRules ? ["import { enforceInside } from '../inner-rules.js'"] : [])
  ]
  // An attribute to a line, however few there are.
  const given = [stringCode(model.name), valueCode(attributes, '    ', Infinity), valueCode(options, '    ')]
  const call = `sequelize.define(\n    ${given.join(',\n    ')}\n  )`
  const body = hasInnerRules
    ? `const model = ${call}\n  enforceInside(model, ${valueCode(innerRules, '  ', 24)})\n  return model`
    : `return ${call}`
  const blocks = [imports.join('\n'), `export function define(sequelize) {\n  ${body}\n}`]
  if (model.associations.length > 0) {
    blocks.push(`export function associate(models) {\n${model.associations.map(associationCode).join('\n')}\n}`)
  }
  if (resource !== undefined) {
    blocks.push(
      `/** The options of this model's REST routes. */\nexport const resource = ${valueCode(resource, '', 24)}`
    )
  }
  return `${blocks.join('\n\n')}\n`
}

const template = (name: string): string => readFileSync(join(TEMPLATES, name), 'utf8')

function manifestOf({ info }: DataModel): string {
  const { name, version } = require('../../package.json')
  const manifest = JSON.parse(template('package.json'))
  const ownName = kebabCase(info.title.normalize('NFD').replace(/\p{M}/gu, ''))
    .replace(/[^a-z\d]+/g, '-')
    .replace(/^-|-$/g, '')
  const dependencies = Object.entries({ ...manifest.dependencies, [name]: `^${version}` }).sort(([a], [b]) =>
    a < b ? -1 : 1
  )
  const whole = {
    name: `${ownName || 'my'}-api`.replace(/-api-api$/, '-api'),
    ...manifest,
    dependencies: Object.fromEntries(dependencies)
  }
  return `${JSON.stringify(whole, null, 2)}\n`
}

const settingsCode = ({ info, prefix }: DataModel): string =>
  `export const info = ${valueCode(withoutUndefined(info), '', 20)}\nexport const prefix = ${stringCode(prefix)}\n`

function samplesText(model: string, rows: Dictionary[]): string {
  const lines = rows.map((row) => `\n    ${JSON.stringify(row)}`)
  return `{\n  "model": ${JSON.stringify(model)},\n  "rows": [${lines.join(',')}\n  ]\n}\n`
}

/** By path. `samples` holds the rows of the models whose file is to be written. */
export function projectFiles(dataModel: DataModel, samples: Map<string, Dictionary[]>): Map<string, string> {
  const models = [...dataModel.models.values()]
  const copied = [...readdirSync(TEMPLATES).filter((name) => /\.(js|md)$/.test(name)), 'models/index.js']
  const hasInnerRules = models.some((model) => definitionOf(dataModel, model).innerRules.length > 0)
  const needed = copied.filter((name) => hasInnerRules || name !== 'inner-rules.js').sort()
  return new Map([
    ['package.json', manifestOf(dataModel)],
    ['.gitignore', 'node_modules/\n'],
    ['settings.js', settingsCode(dataModel)],
    ...needed.map((name): [string, string] => [name, template(name)]),
    ...models.map((model): [string, string] => [`models/${fileNameOf(model.name)}.js`, modelCode(dataModel, model)]),
    ...[...samples].map(([name, rows]): [string, string] => [samplesPathOf(name), samplesText(name, rows)])
  ])
}
