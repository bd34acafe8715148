import type { FastifyError } from 'fastify'
import { Conflict, Invalid } from '../errors.js'
import { escapePointer } from '../json-schema.js'
import type { Catalog } from '../model/catalog.js'
import { attributesNamed, type Failure, failureOf, type Problem } from '../model/database-errors.js'
import type { Entity, ModelClass } from '../model/description.js'
import { ruleInWords } from '../schema/validators.js'

/** An error knows at most its model or table, so the names that clients use are looked up here, latest first. */
let catalogs: Array<WeakRef<Catalog>> = []

export function rememberNames(catalog: Catalog): void {
  catalogs = [new WeakRef(catalog), ...catalogs.filter((known) => known.deref() !== undefined)]
}

function entityOf({ model, table }: Failure): Entity | undefined {
  for (const catalog of catalogs.map((known) => known.deref()).filter((known) => known !== undefined)) {
    const found = model ?? Object.values(catalog.sequelize.models).find(({ tableName }) => tableName === table)
    if (found !== undefined && catalog.has(found)) return catalog.entity(found)
  }
  return undefined
}

const concerns = ({ model, table }: Failure, entity: Entity): boolean =>
  model === entity.model || table === entity.model.tableName

/** A problem under the name that clients know. */
interface Fault {
  property?: string
  rule: string
  message: string
}

function faultsOf(problem: Problem, entity: Entity | undefined, fallback: ModelClass | undefined): Fault[] {
  const { name, rule, args = [], message = ruleInWords({ name: rule, args }) } = problem
  if (name === undefined) return [{ rule, message }]
  const model = entity?.model ?? fallback
  const attributes = model === undefined ? [name] : attributesNamed(model, name)
  return attributes.map((attribute) => ({
    property: attribute && (entity?.jsonName(attribute) ?? attribute),
    rule,
    message
  }))
}

function conflict(faults: Fault[]): FastifyError {
  const properties = faults.flatMap(({ property }) => property ?? [])
  return new Conflict(`${properties.join(', ') || 'The row'} ${faults[0].message}`)
}

function invalid(faults: Fault[]): FastifyError {
  const sentences = faults.map(({ property, message }) => (property === undefined ? message : `${property} ${message}`))
  const validation = faults.map(({ property, rule, message }) => ({
    instancePath: property === undefined ? '' : `/${escapePointer(property)}`,
    schemaPath: `#/${rule}`,
    keyword: rule,
    params: {},
    message
  }))
  return Object.assign(new Invalid(sentences.join(', ')), { validation })
}

/** `expected` are the entities whose names the client used, where those are known. */
export function clientError(error: unknown, expected: readonly Entity[] = []): FastifyError | undefined {
  const failure = failureOf(error)
  if (failure === undefined) return undefined
  const entity = expected.find((candidate) => concerns(failure, candidate)) ?? entityOf(failure)
  const faults = failure.problems.flatMap((problem) => faultsOf(problem, entity, failure.model))
  return failure.kind === 'validation' ? invalid(faults) : conflict(faults)
}

/**
 * For an error handler. Sequelize's validation errors become a 400; unique, foreign-key, exclusion and optimistic-lock
 * errors a 409. The result names properties and holds no SQL, value or instance. Other errors come back unchanged.
 */
export function httpError<Given>(error: Given): Given | FastifyError {
  return clientError(error) ?? error
}
