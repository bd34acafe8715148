// A union with a tag, such as `way: 'cash'`, reports the mistakes of the branch that the tag names.
import { asSchema, type JsonSchema } from '../json-schema.js'
import { attributesOf } from '../model/variants.js'
import { requestForm } from '../schema/entity-schemas.js'
import { cached, getOwn, isObject } from '../util.js'
import { ValidationIssue } from '../validate/check.js'
import { withPlainText } from '../validate/multipart.js'
import { missing } from '../validate/row-rules.js'
import type { Step } from '../validate/run.js'
import { anyOf, nearest, oneOf, type Blame } from '../validate/steps.js'
import { alwaysOf, declaredAt, listedNames, nodesOf, rowsOf, withSchema } from './declared-names.js'
import type { Links } from './linker.js'

const listedIn = (schema: JsonSchema): unknown[] | undefined => ('const' in schema ? [schema.const] : schema.enum)

/** The schemas that a property's value must fit, whatever else the branch holds. */
function schemasOfProperty(branch: JsonSchema, links: Links): Map<string, JsonSchema[]> {
  const schemas = new Map<string, JsonSchema[]>()
  const add = (name: string, schema: JsonSchema): unknown => cached(schemas, name, () => []).push(schema)
  const always = alwaysOf(withSchema([], branch, links))
  for (const { entity, variant } of rowsOf(always)) {
    for (const attribute of attributesOf(entity, variant)) add(attribute.jsonName, requestForm(attribute))
  }
  for (const name of new Set(listedNames(always))) {
    for (const node of nodesOf(alwaysOf(declaredAt(always, name, links)))) {
      const target = links.targetOf(node)
      add(name, node)
      if (target?.kind === 'attribute') add(name, requestForm(target.attribute))
    }
  }
  return schemas
}

/** As text, since a query string has nothing else. None, where the schemas list no values. */
function tagsIn(schemas: JsonSchema[] = []): string[] {
  const lists = schemas.map(listedIn).filter((list) => Array.isArray(list))
  const [first = [], ...others] = lists.map((list) => list.filter((value) => typeof value !== 'object').map(String))
  return first.filter((tag) => others.every((other) => other.includes(tag)))
}

interface Tag {
  name: string
  /** The index of the branch, by the tag's value. */
  branches: Map<string, number>
}

/** A property whose values tell apart all the branches that list any, as long as two do. */
function findTag(branches: JsonSchema[], preferred: string | undefined, links: Links): Tag | undefined {
  const properties = branches.map((branch) => schemasOfProperty(branch, links))
  const names = preferred === undefined ? new Set(properties.flatMap((schemas) => [...schemas.keys()])) : [preferred]
  for (const name of names) {
    const tags = properties.map((schemas) => tagsIn(schemas.get(name)))
    const pairs = tags.flatMap((values, index) => values.map((value) => [value, index] as const))
    const byValue = new Map(pairs)
    const isTelling = byValue.size === pairs.length && tags.filter((values) => values.length > 0).length > 1
    if (isTelling) return { name, branches: byValue }
  }
  return undefined
}

function blameByTag({ name, branches }: Tag, isInEveryBranch: boolean): Blame {
  const allowedValues = [...branches.keys()]
  const unknown = new ValidationIssue('enum', `must be one of ${allowedValues.join(', ')}`, '', { allowedValues })
  return (failures, value) => {
    const sent = isObject(value) ? withPlainText(getOwn(value, name)) : undefined
    if (sent === undefined || typeof sent === 'object') return nearest(failures)
    const index = branches.get(String(sent))
    if (index !== undefined) return failures[index]
    return isInEveryBranch ? [unknown.under(name)] : nearest(failures)
  }
}

/** `steps` are those of the branches under the keyword. */
export function unionStep(node: JsonSchema, keyword: 'anyOf' | 'oneOf', steps: Step[], links: Links): Step {
  const name: string | undefined = keyword === 'oneOf' ? node.discriminator?.propertyName : undefined
  const tag = findTag(node[keyword].map(asSchema), name, links)
  const blame = tag && blameByTag(tag, new Set(tag.branches.values()).size === steps.length)
  const union = keyword === 'anyOf' ? anyOf(steps, blame) : oneOf(steps, blame)
  if (name === undefined) return union
  return (holder, key, run) => {
    const value = holder[key]
    const lacksTag = isObject(value) && getOwn(value, name) === undefined
    return lacksTag ? [missing([{ name, jsonName: name }])] : union(holder, key, run)
  }
}
