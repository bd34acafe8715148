// The errors for a request that is not understood. A hidden name gets the same answer as one that does not exist.
import { clip, hint, Invalid, NotFound } from '../../errors.js'
import type { Dictionary } from '../../util.js'
import type { Resource } from '../resources/resource.js'

/** The message starts either with a path into that part of the request, or with a verb. */
export function invalid(part: 'params' | 'querystring' | 'body', message: string): Error {
  const separator = message.startsWith('/') ? '' : ' '
  return Object.assign(new Invalid(part + separator + message), { validationContext: part })
}

export const badParameter = (name: string, message: string): Error =>
  invalid('querystring', `/${clip(name)} ${message}`)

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
