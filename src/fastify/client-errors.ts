// Sequelize's errors → answers that name the client's properties.
import type { FastifyError } from 'fastify'
import { Conflict, Invalid } from '../errors.js'
import { escapePointer } from '../json-schema.js'
import type { Catalog } from '../model/catalog.js'
import type { Entity } from '../model/description.js'
import { ruleInWords } from '../schema/validator-keywords.js'
import {
  attributesNamed,
  failureOf,
  underlyingError,
  type Failure,
  type Problem
} from '../sequelize/database-errors.js'
import { modelsOf, tableNameOf } from '../sequelize/model-facts.js'
import { errorParts } from '../sequelize/private-parts.js'
import { messageOf } from '../sequelize/refused-values.js'
import type { ModelClass } from '../sequelize/types.js'
import { keywordOfValidator } from '../validate/check.js'
import { liveCatalogs } from './registry.js'

function entityOf({ model, table }: Failure): Entity | undefined {
  for (const catalog of liveCatalogs()) {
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
  expected: readonly Entity[]
): Entity | undefined {
  if (model !== undefined || rule !== 'type' || name === undefined) return undefined
  const ownersAmong = (entities: readonly Entity[]): Entity[] =>
    entities.filter(({ allAttributes }) => allAttributes.some((attribute) => attribute.name === name))
  const groups = [expected, ...liveCatalogs().map(entitiesOf)]
  const owners = groups.map(ownersAmong).find((group) => group.length > 0) ?? []
  const jsonNames = new Set(owners.map((owner) => owner.jsonName(name)))
  return jsonNames.size === 1 ? owners[0] : undefined
}

function entityFor(failure: Failure, expected: readonly Entity[]): Entity | undefined {
  const known = expected.find((candidate) => concerns(failure, candidate)) ?? entityOf(failure)
  return known ?? (failure.kind === 'validation' ? entityByAttribute(failure, expected) : undefined)
}

/** A problem under the name that clients know. */
interface Fault {
  property?: string
  rule: string
  message: string
}

function attributesOf({ name, guesses = [] }: Problem, model: ModelClass | undefined): string[] {
  if (model === undefined) return name === undefined ? [] : [name]
  if (name !== undefined) return attributesNamed(model, name)
  const guessed = new Set(guesses.flatMap((guess) => attributesNamed(model, guess)))
  return [...guessed].filter((attribute) => Object.hasOwn(model.getAttributes(), attribute))
}

function faultsOf(problem: Problem, entity: Entity | undefined, fallback: ModelClass | undefined): Fault[] {
  const { rule, args = [], message = ruleInWords({ name: rule, args }) } = problem
  const attributes = attributesOf(problem, entity?.model ?? fallback)
  if (attributes.length === 0) return [{ rule, message }]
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

/** What ajv-i18n reads. Two of the rules are Ajv's keywords too. */
function inAjvTerms({ rule, property }: Fault, entity: Entity | undefined): { keyword: string; params: object } {
  if (rule === 'required') return { keyword: rule, params: { missingProperty: property ?? '' } }
  if (rule !== 'type') return { keyword: keywordOfValidator(rule), params: {} }
  const attribute = entity?.allAttributes.find(({ jsonName }) => jsonName === property)
  return { keyword: rule, params: { type: attribute?.column.kind ?? 'valid' } }
}

/** `subject` stands in for a property that is not known. */
function invalid(faults: Fault[], entity: Entity | undefined, subject?: string): FastifyError {
  const sentences = faults.map(({ property = subject, message }) =>
    property === undefined ? message : `${property} ${message}`
  )
  const validation = faults.map((fault) => ({
    instancePath: fault.property === undefined ? '' : `/${escapePointer(fault.property)}`,
    schemaPath: `#/${fault.rule}`,
    ...inAjvTerms(fault, entity),
    message: fault.message
  }))
  return Object.assign(new Invalid(sentences.join(', ')), { validation })
}

function answerTo(failure: Failure, expected: readonly Entity[]): FastifyError {
  const entity = entityFor(failure, expected)
  const faults = failure.problems.flatMap((problem) => faultsOf(problem, entity, failure.model))
  if (failure.kind === 'validation') return invalid(faults, entity)
  return failure.kind === 'value' ? invalid(faults, entity, 'A value') : conflict(faults)
}

/** The database's message may quote a value. Fastify's logger calls a function in `cause`, and no serializer does. */
function withCauseForLog(answer: FastifyError, error: unknown): FastifyError {
  const { parent } = errorParts(error)
  if (parent === undefined) return answer
  const cause = new Error(messageOf(parent))
  return Object.defineProperty(answer, 'cause', { value: () => cause, writable: true, configurable: true })
}

/**
 * The error to answer with, or nothing where that is the given one. `expected` are the entities whose names the client
 * used, where those are known.
 */
export function clientError(thrown: unknown, expected: readonly Entity[] = []): FastifyError | undefined {
  const error = underlyingError(thrown)
  const failure = failureOf(error)
  if (failure !== undefined) return withCauseForLog(answerTo(failure, expected), error)
  return error === thrown ? undefined : (error as FastifyError)
}
