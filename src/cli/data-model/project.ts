// A data model → the files of a project that serves it.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { claimName, kebabCase } from '../../names.js'
import { type Dictionary, withoutUndefined } from '../../util.js'
import { memberCode, stringCode, valueCode } from './code.js'
import type { Association, DataModel, ModelSpec } from './data-model.js'
import { associationOptions, type Definition, definitionOf, resourceOptions } from './definitions.js'
import { routeSettingsOf } from './route-settings.js'
import { TEMPLATES } from './templates.js'

/** Windows has devices of these names. */
const NUMBERED_DEVICES = [...'123456789'].flatMap((digit) => [`com${digit}`, `lpt${digit}`])
const RESERVED_FILES = ['index', 'con', 'prn', 'aux', 'nul', ...NUMBERED_DEVICES]

/** Without an ending. No other model's name gives the same one. */
const fileNameOf = (model: string): string => claimName(kebabCase(model), new Set(RESERVED_FILES))
export const modelPathOf = (model: string): string => `models/${fileNameOf(model)}.js`
export const samplesPathOf = (model: string): string => `samples/${fileNameOf(model)}.json`

function associationCode(association: Association): string {
  const { source, kind, target } = association
  const start = `  ${memberCode('models', source)}.${kind}(${memberCode('models', target)}, `
  return `${start}${valueCode(associationOptions(association), '  ', start.length)})`
}

function defineCode(name: string, { attributes, options, innerRules }: Definition): string {
  // An attribute to a line, however few there are.
  const given = [stringCode(name), valueCode(attributes, '    ', Infinity), valueCode(options, '    ')]
  const call = `sequelize.define(\n    ${given.join(',\n    ')}\n  )`
  if (innerRules.length === 0) return `export function define(sequelize) {\n  return ${call}\n}`
  const start = '  enforceInside(model, '
  const enforcing = `${start}${valueCode(innerRules, '  ', start.length)})`
  return `export function define(sequelize) {\n  const model = ${call}\n${enforcing}\n  return model\n}`
}

function constantCode(name: string, value: unknown): string {
  const start = `export const ${name} = `
  return start + valueCode(value, '', start.length)
}

function modelCode(dataModel: DataModel, model: ModelSpec): string {
  const definition = definitionOf(dataModel, model)
  const imports = ["import { DataTypes } from 'sequelize'"]
  if (definition.innerRules.length > 0) imports.push("import { enforceInside } from '../inner-rules.js'")
  const blocks = [imports.join('\n'), defineCode(model.name, definition)]

  const associations = model.associations.map(associationCode)
  if (associations.length > 0) blocks.push(`export function associate(models) {\n${associations.join('\n')}\n}`)
  const resource = resourceOptions(dataModel, model)
  if (resource !== undefined) {
    blocks.push(`/** The options of this model's REST routes. */\n${constantCode('resource', resource)}`)
  }
  return `${blocks.join('\n\n')}\n`
}

const template = (name: string): string => readFileSync(join(TEMPLATES, name), 'utf8')

function packageNameOf(title: string): string {
  const unaccented = title.normalize('NFD').replace(/\p{M}/gu, '')
  const words = kebabCase(unaccented).match(/[a-z\d]+/g) ?? ['my']
  // npm takes 214 characters.
  const name = words.join('-').slice(0, 200)
  return name.endsWith('-api') ? name : `${name}-api`
}

function manifestOf({ info }: DataModel): string {
  const { name, version } = require('../../../package.json')
  const manifest = JSON.parse(template('package.json'))
  const ranges = { ...manifest.dependencies, [name]: `^${version}` }
  const names = Object.keys(ranges).sort()
  const dependencies = Object.fromEntries(names.map((key) => [key, ranges[key]]))
  const whole = { name: packageNameOf(info.title), ...manifest, dependencies }
  return `${JSON.stringify(whole, null, 2)}\n`
}

function settingsCode(dataModel: DataModel, origins: string[]): string {
  const { info, prefix } = dataModel
  const settings = { info: withoutUndefined(info), prefix, origins, ...routeSettingsOf(dataModel) }
  const lines = Object.entries(settings).map(([name, value]) => `${constantCode(name, value)}\n`)
  return lines.join('')
}

function samplesText(model: string, rows: Dictionary[]): string {
  const lines = rows.map((row) => `\n    ${JSON.stringify(row)}`)
  return `{\n  "model": ${JSON.stringify(model)},\n  "rows": [${lines.join(',')}\n  ]\n}\n`
}

/** By path. `samples` holds the rows of the models whose file is to be written. */
export function projectFiles(
  dataModel: DataModel,
  samples: Map<string, Dictionary[]>,
  origins: string[]
): Map<string, string> {
  const models = [...dataModel.models.values()]
  const files = new Map([
    ['package.json', manifestOf(dataModel)],
    ['.gitignore', 'node_modules/\n'],
    ['settings.js', settingsCode(dataModel, origins)]
  ])
  if (dataModel.leftovers.length > 0) {
    const note = '/** What an earlier version made of this data model. Start-up stops if the database has one. */'
    files.set(
      'settings.js',
      `${files.get('settings.js')}\n${note}\n${constantCode('leftovers', dataModel.leftovers)}\n`
    )
  }
  const copied = readdirSync(TEMPLATES).filter((name) => /\.(js|md)$/.test(name))
  for (const name of [...copied.sort(), 'models/index.js']) files.set(name, template(name))
  const hasInnerRules = models.some((model) => definitionOf(dataModel, model).innerRules.length > 0)
  if (!hasInnerRules) files.delete('inner-rules.js')
  for (const model of models) files.set(modelPathOf(model.name), modelCode(dataModel, model))
  for (const [name, rows] of samples) files.set(samplesPathOf(name), samplesText(name, rows))
  return files
}
