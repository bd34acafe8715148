// Checks `filterable` and `sortable` at start-up.
import { assertKnown, ConflictingOptions } from '../../errors.js'
import { offered } from '../resources/attributes.js'
import { attributeNamed, placeOf, type Relation, type Resource } from '../resources/resource.js'
import { isSortable } from './operators.js'
import { MAX_DEPTH, prefixOf } from './relations.js'

/** Splits `customer.name`. An attribute's own name may hold a dot, so it is tried first. */
function pathTo(source: Resource, name: string): { path: Relation[]; target: Resource; rest: string } {
  const isOwn = source.entity.allAttributes.some((attribute) => attribute.name === name)
  const relation = [...source.relations().values()].find(({ alias }) => name.startsWith(`${alias}.`))
  if (isOwn || relation === undefined) return { path: [], target: source, rest: name }
  const further = pathTo(relation.resource, name.slice(relation.alias.length + 1))
  return { ...further, path: [relation, ...further.path] }
}

function faultOf(resource: Resource, option: 'filterable' | 'sortable', name: string): string | undefined {
  const { path, target, rest } = pathTo(resource, name)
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
      const fault = faultOf(resource, option, name)
      if (fault === undefined) continue
      throw new ConflictingOptions(placeOf(resource.entity.model), `"${option}" names "${name}", which ${fault}`)
    }
  }
}

/** The entries of a list that go through aliases, as clients write them. */
export function listedPaths(resource: Resource, option: 'filterable' | 'sortable'): string[] {
  const reached = (resource.options[option] ?? []).map((name) => pathTo(resource, name))
  const known = reached.filter(({ path, target, rest }) => path.length > 0 && namesOf(target).includes(rest))
  return known.map(({ path, target, rest }) => prefixOf(path) + attributeNamed(target, rest).jsonName)
}
