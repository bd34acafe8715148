import type { FastifyError } from 'fastify'
import { Conflict, Invalid } from '../errors.js'
import { escapePointer } from '../json-schema.js'
import type { Catalog } from '../model/catalog.js'
import { attributesNamed, type Failure, failureOf } from '../model/database-errors.js'
import type { Entity } from '../model/description.js'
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

/** `expected` is the entity whose names the client used, where that is known. */
export function clientError(error: unknown, expected?: Entity): FastifyError | undefined {
  const failure = failureOf(error)
  if (failure === undefined) return undefined
  const isExpected =
    expected !== undefined && (failure.model === expected.model || failure.table === expected.model.tableName)
  const entity = isExpected ? expected : entityOf(failure)
  const model = entity?.model ?? failure.model
  const problems = failure.problems.flatMap(
    ({ name, rule, args = [], message = ruleInWords({ name: rule, args }) }) => {
      const names = name === undefined ? [undefined] : model === undefined ? [name] : attributesNamed(model, name)
      return names.map((attribute) => ({
        property: attribute && (entity?.jsonName(attribute) ?? attribute),
        rule,
        message
      }))
    }
  )
  if (failure.kind !== 'validation') {
    const properties = problems.flatMap(({ property }) => property ?? [])
    return new Conflict(`${properties.join(', ') || 'The row'} ${problems[0].message}`)
  }
  const validation = problems.map(({ property, rule, message }) => ({
    instancePath: property === undefined ? '' : `/${escapePointer(property)}`,
    schemaPath: `#/${rule}`,
    keyword: rule,
    params: {},
    message
  }))
  return Object.assign(
    new Invalid(
      problems.map(({ property, message }) => (property === undefined ? message : `${property} ${message}`)).join(', ')
    ),
    { validation }
  )
}

/**
 * For an error handler. Sequelize's validation errors become a 400; unique, foreign-key, exclusion and optimistic-lock
 * errors a 409. The result names properties and holds no SQL, value or instance. Other errors come back unchanged.
 */
export function httpError<Given>(error: Given): Given | FastifyError {
  return clientError(error) ?? error
}
