// `comments._count`: a path that ends in a list, and then an attribute that no model has.
import type { Attribute } from '../../model/description.js'
import { hasAfterFind } from '../models/model-code.js'
import { fieldNames } from '../resources/attributes.js'
import type { Relation, Resource } from '../resources/resource.js'
import { badParameter } from './refusals.js'

export const COUNT: Attribute = {
  name: '_count',
  jsonName: '_count',
  field: '_count',
  column: { kind: 'integer', min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER },
  nullable: false,
  takesNull: false,
  virtual: true,
  primaryKey: false,
  managed: false,
  generated: false,
  required: false,
  readable: true,
  writable: false,
  isUnmarkedSecret: false,
  hasGetter: false,
  hasSetter: false,
  createOnly: false,
  fills: [],
  isFilled: false,
  rules: []
}

export const endsInList = (path: Relation[]): boolean => path.at(-1)?.many === true

/** The lists whose counts can be sent. None where an attribute or an alias has the name that they are sent under. */
export function countedIn(resource: Resource): Relation[] {
  const relations = resource.relations()
  const isTaken = fieldNames(resource).includes(COUNT.jsonName) || relations.has(COUNT.jsonName)
  return isTaken ? [] : [...relations.values()].filter(({ many }) => many)
}

/** As `filterable` and `sortable` write it. */
const listedName = (path: Relation[]): string => [...path.map(({ alias }) => alias), COUNT.name].join('.')

/** `[COUNT]` or nothing. A count is of the row that has the list, so the list's own resource need not name it. */
export function offeredCount(source: Resource, option: 'filterable' | 'sortable', path: Relation[]): Attribute[] {
  const isListed = path.every((_, index) => {
    const holder = path[index - 1]?.resource ?? source
    return holder.options[option]?.includes(listedName(path.slice(index))) ?? true
  })
  return endsInList(path) && isListed ? [COUNT] : []
}

/** Whether a resource's two lists vouch for a name in one of them. */
export const vouchesFor = ({ inference, options }: Resource, name: string): boolean =>
  inference === undefined && [...options.filterable!, ...options.sortable!].includes(name)

/** The database counts, and so would tell of the rows that an `afterFind` hook drops. */
export function assertCountable(source: Resource, path: Relation[], parameter: string): void {
  const { resource, jsonName } = path.at(-1)!
  const { model } = resource.entity
  if (!hasAfterFind(model) || resource.inference === undefined || vouchesFor(source, listedName(path))) return
  throw badParameter(
    parameter,
    `cannot count '${jsonName}': an afterFind hook of ${model.name} may drop rows. ` +
      `If it drops none, give the resource ${model.name} "filterable" and "sortable"`
  )
}
