import createError from '@fastify/error'

// Start-up. Each message names the place, the cause and the fix.
export const NoSequelize = createError('FST_SEQ_NO_SEQUELIZE', '%s')
export const NoModels = createError(
  'FST_SEQ_NO_MODELS',
  'The Sequelize instance has no models yet. Define the models and their associations first.'
)
export const InvalidOption = createError('FST_SEQ_INVALID_OPTION', '%s: %s.')
const UnknownName = createError('FST_SEQ_UNKNOWN_NAME', '%s: there is no %s. %s')
export const ConflictingOptions = createError('FST_SEQ_CONFLICTING_OPTIONS', '%s: %s.')
export const IdClash = createError(
  'FST_SEQ_ID_CLASH',
  'The schema id "%s" of model %s is already used by %s. Give the model another "id", or set "idPrefix".'
)
export const ModelChanged = createError(
  'FST_SEQ_MODEL_CHANGED',
  '%s after the plugin was registered. Define models, associations and scopes before registering it.'
)
export const BadReference = createError('FST_SEQ_BAD_REFERENCE', 'The reference "%s" cannot be used: %s.')
export const UnsupportedSetup = createError('FST_SEQ_UNSUPPORTED_SETUP', '%s')
export const BadLearnFile = createError('FST_SEQ_LEARN_FILE', 'The file of learnt schemas %s %s.')

// Responses.
export const TooDeep = createError('FST_SEQ_TOO_DEEP', 'The response is circular or nested more than %s levels deep')
export const Unwritable = createError('FST_SEQ_UNWRITABLE', 'The response does not fit its schema: %s')

// Answers to clients.
export const Invalid = createError('FST_ERR_VALIDATION', '%s', 400)
export const Forbidden = createError('FST_SEQ_FORBIDDEN', '%s', 403)
export const NotFound = createError('FST_SEQ_NOT_FOUND', '%s', 404)
export const Conflict = createError('FST_SEQ_CONFLICT', '%s', 409)
export const PreconditionFailed = createError(
  'FST_SEQ_PRECONDITION_FAILED',
  'The %s is not as the request expects it; read it again',
  412
)
export const DatabaseFailed = createError('FST_SEQ_DATABASE_FAILED', 'The database could not complete the request', 500)
export const DatabaseUnavailable = createError('FST_SEQ_DATABASE_UNAVAILABLE', 'The database is unavailable', 503)

// The command.
export const Usage = createError('FST_SEQ_USAGE', '%s')

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)))
    }
    row = next
  }
  return row[b.length]
}

/** The sentence that follows an unknown name: the nearest known one, or else the choices. */
export function hint(name: string, known: Iterable<string>): string {
  const choices = [...known]
  if (choices.length === 0) return 'There are none to choose from.'
  const distances = choices.map((choice) => editDistance(name.slice(0, 100).toLowerCase(), choice.toLowerCase()))
  const least = Math.min(...distances)
  if (least <= 2 && least < name.length) return `Did you mean "${choices[distances.indexOf(least)]}"?`
  return `Choose from: ${choices.slice(0, 30).join(', ')}${choices.length > 30 ? ', …' : ''}.`
}

export function assertKnown(place: string, kind: string, names: Iterable<string>, known: readonly string[]): void {
  for (const name of names) {
    if (!known.includes(name)) throw new UnknownName(place, `${kind} "${name}"`, hint(name, known))
  }
}

/** A client's text, cut to a length that an error message can carry. */
export const clip = (text: string): string => (text.length > 80 ? `${text.slice(0, 80)}…` : text)
