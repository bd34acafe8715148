// Tells the validators which bodies are forms. Early versions of Fastify 5 give a validator no request.
import type { preValidationHookHandler } from 'fastify'
import { noteParts } from '../validate/multipart.js'
import { addLastHook, type RouteContext } from './internals.js'

const FORM_TYPE = /^(?:application\/x-www-form-urlencoded|multipart\/form-data)\s*(?:;|$)/i

const forms = new WeakSet<object>()

export const isForm = (body: unknown): boolean => forms.has(body as object)

const noteForm: preValidationHookHandler = ({ body, headers }, _reply, done) => {
  const type = headers['content-type'] ?? ''
  if (type !== 'application/json' && FORM_TYPE.test(type) && typeof body === 'object' && body !== null) {
    forms.add(body)
    noteParts(body)
  }
  done()
}

/** The hook goes last, as @fastify/multipart and the application may make the body in theirs. */
export function watchForForms(route: RouteContext): void {
  if (route.schema?.body !== undefined) addLastHook(route, 'preValidation', noteForm)
}
