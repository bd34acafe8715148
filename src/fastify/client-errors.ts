// Sequelize's errors → answers that name the client's properties.
import type { FastifyError, FastifyRequest } from 'fastify'
import { Conflict, DatabaseFailed, Invalid, NotFound } from '../errors.js'
import type { Catalog } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { ruleInWords } from '../schema/validator-keywords.js'
import {
  attributesNamed,
  failureOf,
  isEmptyResult,
  mayQuoteStatement,
  underlyingError,
  type Failure,
  type Problem
} from '../sequelize/database-errors.js'
import { modelsOf, tableNameOf } from '../sequelize/model-facts.js'
import { errorParts } from '../sequelize/private-parts.js'
import { messageOf } from '../sequelize/refused-values.js'
import type { ModelClass } from '../sequelize/types.js'
import { keywordOfValidator } from '../validate/check.js'
import { locateAtRoot, locator, type Locate, type Place } from './error-paths.js'
import { namesOfAnyRoute, namesOfRoute, type Names } from './route-names.js'

function entityOf({ model, table }: Failure, { catalogs }: Names): Entity | undefined {
  for (const catalog of catalogs) {
    const found =
      model ?? Object.values(modelsOf(catalog.sequelize)).find((candidate) => tableNameOf(candidate) === table)
    if (found !== undefined && catalog.has(found)) return catalog.entity(found)
  }
  return undefined
}

const concerns = ({ model, table }: Failure, entity: Entity): boolean =>
  model === entity.model || table === tableNameOf(entity.model)

const entitiesOf = (catalog: Catalog): Entity[] => catalog.models().map((model) => catalog.entity(model))

/** An error from `typeValidation` has only an attribute's name, which will do where all its owners call it the same. */
function entityByAttribute(
  { model, problems: [{ name, rule }] }: Failure,
  { entities: expected, catalogs }: Names
): Entity | undefined {
  if (model !== undefined || rule !== 'type' || name === undefined) return undefined
  const ownersAmong = (entities: readonly Entity[]): Entity[] =>
    entities.filter(({ allAttributes }) => allAttributes.some((attribute) => attribute.name === name))
  const groups = [expected, ...catalogs.map(entitiesOf)]
  const owners = groups.map(ownersAmong).find((group) => group.length > 0) ?? []
  const jsonNames = new Set(owners.map((owner) => owner.jsonName(name)))
  return jsonNames.size === 1 ? owners[0] : undefined
}

function entityFor(failure: Failure, names: Names): Entity | undefined {
  const known = names.entities.find((candidate) => concerns(failure, candidate)) ?? entityOf(failure, names)
  return known ?? (failure.kind === 'validation' ? entityByAttribute(failure, names) : undefined)
}

/** A problem under the name that clients know. */
interface Fault {
  property?: string
  place: Place
  rule: string
  message: string
}

function attributesOf({ name, guesses = [] }: Problem, model: ModelClass | undefined): string[] {
  if (model === undefined) return name === undefined ? [] : [name]
  if (name !== undefined) return attributesNamed(model, name)
  const guessed = new Set(guesses.flatMap((guess) => attributesNamed(model, guess)))
  return [...guessed].filter((attribute) => Object.hasOwn(model.getAttributes(), attribute))
}

function faultsOf(
  problem: Problem,
  entity: Entity | undefined,
  fallback: ModelClass | undefined,
  locate: Locate
): Fault[] {
  const { rule, args = [], message = ruleInWords({ name: rule, args }) } = problem
  const attributes = attributesOf(problem, entity?.model ?? fallback)
  if (attributes.length === 0) return [{ place: locate(problem), rule, message }]
  return attributes.map((attribute) => {
    const usualName = entity?.jsonName(attribute) ?? attribute
    const place = locate(problem, attribute, usualName)
    return { property: place.entity?.jsonName(attribute) ?? usualName, place, rule, message }
  })
}

/** What ajv-i18n reads. Two of the rules are Ajv's keywords too. */
function inAjvTerms({ rule, property }: Fault, entity: Entity | undefined): { keyword: string; params: object } {
  if (rule === 'required') return { keyword: rule, params: { missingProperty: property ?? '' } }
  if (rule !== 'type') return { keyword: keywordOfValidator(rule), params: {} }
  const attribute = entity?.allAttributes.find(({ jsonName }) => jsonName === property)
  return { keyword: rule, params: { type: attribute?.column.kind ?? 'valid' } }
}

/** `subject` stands in for a property that is not known. */
function sentenceOf({ property, message }: Fault, subject?: string): string {
  const name = property ?? subject
  return name === undefined ? message : `${name} ${message}`
}

const issueOf = (fault: Fault, entity: Entity | undefined): object => ({
  instancePath: fault.place.path,
  schemaPath: `#/${fault.rule}`,
  ...inAjvTerms(fault, entity),
  // Where the path does not lead to the property, the message names it.
  message: fault.place.isExact ? fault.message : sentenceOf(fault)
})

function errorFor({ kind }: Failure, faults: Fault[]): FastifyError {
  if (kind === 'validation' || kind === 'value') {
    const subject = kind === 'value' ? 'A value' : undefined
    return new Invalid(faults.map((fault) => sentenceOf(fault, subject)).join(', '))
  }
  const properties = faults.flatMap(({ property }) => property ?? [])
  return new Conflict(`${properties.join(', ') || 'The row'} ${faults[0].message}`)
}

function answerTo(failure: Failure, names: Names): FastifyError {
  const entity = entityFor(failure, names)
  const locate = names.body === undefined ? locateAtRoot : locator(names.body, failure, entity?.model)
  const faults = failure.problems.flatMap((problem) => faultsOf(problem, entity, failure.model, locate))
  return Object.assign(errorFor(failure, faults), { validation: faults.map((fault) => issueOf(fault, entity)) })
}

/** The database's message may quote a value. Fastify's logger calls a function in `cause`, and no serializer does. */
function withCauseForLog(answer: FastifyError, error: unknown): FastifyError {
  const { name, parent } = errorParts(error)
  const cause = new Error(messageOf(parent ?? errorParts(error)))
  // The logger prints a cause's stack, and Sequelize's has the place of the query but not its message.
  const frames = String((error as Error).stack).match(/^ +at .*/gm) ?? []
  cause.stack = [`${name}: ${cause.message}`, ...frames].join('\n')
  return Object.defineProperty(answer, 'cause', { value: () => cause, writable: true, configurable: true })
}

/** The error to answer with, or nothing where that is the given one. `names` is asked only for a 400 or a 409. */
export function clientError(thrown: unknown, names: () => Names = namesOfAnyRoute): FastifyError | undefined {
  const error = underlyingError(thrown)
  const failure = failureOf(error)
  if (failure === undefined) return error === thrown ? undefined : (error as FastifyError)
  const answer = answerTo(failure, names())
  return errorParts(error).parent === undefined ? answer : withCauseForLog(answer, error)
}

/** A status that the application has put on Sequelize's error stays. */
function withStatusOf({ statusCode, status }: FastifyError & { status?: number }, answer: FastifyError): FastifyError {
  const chosen = [statusCode, status].find((code = 0) => code >= 400)
  return Object.assign(answer, { statusCode: chosen ?? answer.statusCode })
}

/** The same on a route, where no answer may tell of a statement. */
export function routeError(thrown: unknown, request: FastifyRequest): FastifyError | undefined {
  const known = clientError(thrown, () => namesOfRoute(request))
  const error = known ?? (thrown as FastifyError)
  // Only the application gives one a message, as in `rejectOnEmpty: new EmptyResultError('No such user')`.
  if (isEmptyResult(error)) return withStatusOf(error, new NotFound(error.message || 'No such row'))
  if (mayQuoteStatement(error)) return withStatusOf(error, withCauseForLog(new DatabaseFailed(), error))
  return known
}
