// Checks `filterable` and `sortable` at start-up.
import { assertKnown, ConflictingOptions } from '../../errors.js'
import type { Attribute } from '../../model/description.js'
import { offered } from '../resources/attributes.js'
import { attributeNamed, placeOf, type Relation, type Resource } from '../resources/resource.js'
import { COUNT, endsInList, offeredCount } from './counts.js'
import { viaNamedBy, withJoinRowAlias } from './join-rows.js'
import { isSortable } from './operators.js'
import { MAX_DEPTH, prefixOf, type Reached } from './relations.js'

/** Splits `customer.name`. An attribute's own name may hold a dot, so it is tried first. */
function pathTo(source: Resource, name: string): Reached {
  const isOwn = source.entity.allAttributes.some((attribute) => attribute.name === name)
  const relation = [...source.relations().values()].find(({ alias }) => name.startsWith(`${alias}.`))
  if (isOwn || relation === undefined) return { path: [], target: source, rest: name }
  const further = pathTo(relation.resource, name.slice(relation.alias.length + 1))
  return { ...further, path: [relation, ...further.path] }
}

const isCount = ({ path, target, rest }: Reached): boolean =>
  rest === COUNT.name && endsInList(path) && !namesOf(target).includes(rest)

function faultOfCount(resource: Resource, option: 'filterable' | 'sortable', path: Relation[]): string | undefined {
  if (path.length > MAX_DEPTH) return `goes deeper than ${MAX_DEPTH} levels`
  if (offeredCount(resource, option, path).length === 0) return `the "${option}" of a resource on its way lacks`
  return option === 'sortable' && path.slice(0, -1).some(({ many }) => many) ? 'goes through a list' : undefined
}

function faultOf(resource: Resource, option: 'filterable' | 'sortable', name: string): string | undefined {
  const reached = pathTo(resource, name)
  const { path, target, rest } = reached
  if (isCount(reached)) return faultOfCount(resource, option, path)
  const [alias] = rest.split('.')
  if (Object.hasOwn(target.entity.model.associations, alias)) {
    return rest === alias ? 'is an alias. Name its attributes after a dot' : `needs "${alias}" in "embed"`
  }
  assertKnown(`${placeOf(resource.entity.model)}, option "${option}"`, 'attribute', [rest], namesOf(target))
  const attribute = attributeNamed(target, rest)
  if (path.length > MAX_DEPTH) return `goes deeper than ${MAX_DEPTH} levels`
  if (!target.queryable().includes(attribute)) return 'is hidden, formatted or virtual'
  if (!offered(resource, option, path).includes(attribute)) return `the "${option}" of a resource on its way lacks`
  if (option === 'filterable') return undefined
  if (path.some(({ many }) => many)) return 'goes through a list'
  return isSortable(attribute) ? undefined : 'has a type that cannot be sorted'
}

const namesOf = ({ entity }: Resource): string[] => entity.allAttributes.map(({ name }) => name)

export function assertDeclaredQueries(resource: Resource): void {
  for (const option of ['filterable', 'sortable'] as const) {
    for (const name of resource.options[option] ?? []) {
      const fault = faultOf(withJoinRowAlias(resource, viaNamedBy(resource, name)), option, name)
      if (fault === undefined) continue
      throw new ConflictingOptions(placeOf(resource.entity.model), `"${option}" names "${name}", which ${fault}`)
    }
  }
}

/** The entries of a list that go through aliases, as clients write them. */
export function listedPaths(resource: Resource, option: 'filterable' | 'sortable'): string[] {
  const reached = (resource.options[option] ?? []).map((name) => pathTo(resource, name))
  return reached.flatMap((end) => {
    const attribute: Attribute | undefined = isCount(end) ? COUNT : attributeNamed(end.target, end.rest)
    return end.path.length > 0 && attribute !== undefined ? prefixOf(end.path) + attribute.jsonName : []
  })
}
