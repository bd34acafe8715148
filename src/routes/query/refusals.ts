// The errors for a request that is not understood. A hidden name gets the same answer as one that does not exist.
import { asAjvError } from '../../compose/app-validator.js'
import { escapePointer } from '../../json-schema.js'
import { ValidationIssue } from '../../validate/check.js'
import { clip, hint, Conflict, Invalid, NotFound } from '../../errors.js'
import type { Dictionary } from '../../util.js'
import type { Resource } from '../resources/resource.js'

/** `path` is a JSON Pointer into that part of the request. A text becomes an issue with the keyword `invalid`. */
export function invalid(part: 'params' | 'querystring' | 'body', cause: string | ValidationIssue, path = ''): Error {
  const issue = typeof cause === 'string' ? new ValidationIssue('invalid', cause) : cause
  const validation = [{ ...asAjvError(issue), instancePath: path }]
  const asWritten = path.replaceAll('~1', '/').replaceAll('~0', '~')
  return Object.assign(new Invalid(`${part}${asWritten} ${issue.message}`), { validation, validationContext: part })
}

/** `subject` starts the error's message, as in `version is stale`. */
export function conflict(subject: string, issue: ValidationIssue): Error {
  return Object.assign(new Conflict(`${subject} ${issue.message}`), { validation: [asAjvError(issue)] })
}

export const badParameter = (name: string, message: string): Error =>
  invalid('querystring', message, `/${escapePointer(clip(name))}`)

export const badCursor = (): Error =>
  badParameter('cursor', 'is not a cursor of this list and sort order. Use "next" or "previous" from a page')

export const unknownIn = (parameter: string, kind: string, name: string, known: Iterable<string>): Error =>
  badParameter(parameter, `names the unknown ${kind} '${clip(name)}'. ${hint(name, known)}`)

export const unknownParameter = (name: string, known: string[]): Error =>
  invalid('querystring', `has the unknown parameter '${clip(name)}'. ${hint(name, known)}`)

export function refuseParameters(query: Dictionary): void {
  const [unknown] = Object.keys(query)
  if (unknown !== undefined) throw unknownParameter(unknown, [])
}

export const maskedSort = (name: string): Error =>
  badParameter('sort', `names '${name}', which some rows do not show as it is stored`)

export const notFound = ({ entity }: Resource): Error => new NotFound(`${entity.model.name} not found`)

/** A 404 for keys in a body. `subject` names the first in the message, and `paths` are where they stand. */
export function noRowAt(modelName: string, subject: string, paths: string[]): Error {
  const issues = paths.map((path) => new ValidationIssue('reference', `is the key of no ${modelName}`, path))
  return Object.assign(new NotFound(`${modelName} not found for ${subject}`), { validation: issues.map(asAjvError) })
}
