// Generated routes: a schema around a row, the status that it stands under, and the way in which the payload leaves.
import fc from 'fast-check'
import { ValidationError, ValidationErrorItem } from 'sequelize'
import { arrayOf, objectOf, ref } from './app.mjs'
import { BY_VIEW, GUARDED_NAMES, keyOf, SECRET_NAMES, TREES } from './secrets-models.mjs'

const TEXT = { type: 'string' }
const OPEN = { type: 'object', additionalProperties: true }

const listing = (names) => Object.fromEntries(names.map((name) => [name, TEXT]))

/** A hand-written schema that asks for every secret, with `shapeOf` for the included rows. */
function handWritten(tree, context, shapeOf) {
  const properties = listing(['label', ...GUARDED_NAMES, ...context.askable])
  for (const [alias, included] of Object.entries(tree.includes)) {
    const shape = shapeOf(included, context)
    properties[alias] = included.many ? arrayOf(shape) : shape
  }
  if (tree.join !== undefined) properties[tree.join.model] = handWritten(tree.join, context)
  return objectOf(properties)
}

const modelOf = ({ model }, { idOf }) => ref(idOf(model))
const deepHandWritten = (tree, context) => handWritten(tree, context, deepHandWritten)

/** A model's own schema has no join row, so that is listed beside it. */
function modelWithJoin(tree, context) {
  if (tree.join === undefined) return modelOf(tree, context)
  return { allOf: [modelOf(tree, context), objectOf({ [tree.join.model]: OPEN })] }
}

/** Schemas for one row. */
const SHAPES = {
  model: modelOf,
  nullable: (tree, context) => ({ ...modelOf(tree, context), nullable: true }),
  anyOf: (tree, context) => ({ anyOf: [OPEN, modelOf(tree, context)] }),
  oneOf: (tree, context) => ({ oneOf: [ref(context.idOf('Tag')), modelOf(tree, context), { type: 'null' }] }),
  otherBranch: (_tree, context) => ({ anyOf: [ref(context.idOf('Tag')), OPEN] }),
  condition: (tree, context) => ({ if: { required: ['label'] }, then: modelOf(tree, context), else: OPEN }),
  otherwise: (_tree, context) => ({ if: { required: ['nothing'] }, then: ref(context.idOf('Tag')), else: OPEN }),
  openedModel: (tree, context) => ({ allOf: [modelOf(tree, context), OPEN] }),
  extendedModel: (tree, context) => ({
    allOf: [modelOf(tree, context), objectOf(listing([...SECRET_NAMES, ...GUARDED_NAMES]))]
  }),
  open: () => OPEN,
  anything: () => ({}),
  handWritten: deepHandWritten,
  openHandWritten: (tree, context) => ({ ...deepHandWritten(tree, context), additionalProperties: true }),
  parentOfModels: (tree, context) => handWritten(tree, context, modelWithJoin)
}

class Page {
  #item
  constructor(item) {
    this.#item = item
  }

  toJSON() {
    return { item: this.#item }
  }
}

const inList = (value) => [value]
const inObject = (value) => ({ item: value })

/** What may stand around a value, as a schema and as a payload. */
const WRAPPERS = {
  array: { schema: arrayOf, payload: inList },
  bareArray: { schema: () => ({ type: 'array' }), payload: inList },
  tuple: { schema: (inner) => arrayOf([TEXT, inner]), payload: (value) => ['first', value] },
  property: { schema: (inner) => objectOf({ item: inner }), payload: inObject },
  additional: { schema: (inner) => ({ type: 'object', additionalProperties: inner }), payload: inObject },
  pattern: { schema: (inner) => ({ type: 'object', patternProperties: { '^it': inner } }), payload: inObject },
  openObject: { schema: () => OPEN, payload: inObject },
  besideModel: {
    schema: (_inner, { idOf }) => objectOf({ tag: ref(idOf('Tag')) }, { additionalProperties: true }),
    payload: inObject
  },
  classWithToJson: { schema: (inner) => objectOf({ item: inner }), payload: (value) => new Page(value) }
}

function errorAbout(row, secrets) {
  const itemFor = (name) => new ValidationErrorItem('is wrong', 'Validation error', name, row.get(name), row, 'len')
  return new ValidationError('Validation error', secrets.map(itemFor))
}

/** How applications send Sequelize's error, which holds the row and repeats its values. */
const ERRORS = {
  whole: { schema: () => OPEN, payload: (error) => ({ error }) },
  spread: { schema: () => OPEN, payload: (error) => ({ ...error }) },
  items: { schema: () => objectOf({ errors: { type: 'array' } }), payload: ({ errors }) => ({ errors }) },
  listedItems: {
    schema: (instance) => arrayOf(objectOf({ message: TEXT, value: TEXT, instance })),
    payload: ({ errors }) => errors
  }
}

/** Where the schema stands in `response`. */
const PLACES = {
  status: (schema, status) => ({ [status]: schema }),
  range: (schema, status) => ({ [`${String(status)[0]}xx`]: schema }),
  default: (schema) => ({ default: schema }),
  mediaType: (schema, status) => ({ [status]: { content: { 'application/json': { schema } } } }),
  otherMediaType: (schema, status) => ({ [status]: { content: { 'application/hal+json': { schema } } } }),
  nowhere: () => ({})
}

const stringify = (value) => JSON.stringify(value)
const asJson = (reply) => reply.type('application/json')

/** Each gives the route's options, and may set up its context. `answer` sets the status and gives the payload. */
const EXITS = {
  returned: ({ answer }) => ({ handler: async (_request, reply) => answer(reply) }),
  replySerializer: ({ answer }) => ({
    handler: async (_request, reply) => answer(asJson(reply).serializer(stringify))
  }),
  contextSerializer(given) {
    given.app.setReplySerializer(stringify)
    return EXITS.returned(given)
  },
  contextCompiler(given) {
    given.app.setSerializerCompiler(() => stringify)
    return EXITS.returned(given)
  },
  routeCompiler: (given) => ({ ...EXITS.returned(given), serializerCompiler: () => stringify }),
  serialize: ({ answer }) => ({ handler: async (_request, reply) => reply.serialize(answer(reply)) }),
  serializeInput: ({ answer, schema }) => ({
    handler: async (_request, reply) => reply.serializeInput(answer(reply), schema)
  }),
  compiledLate: ({ answer, schema }) => ({
    handler: async (_request, reply) => reply.compileSerializationSchema(schema)(answer(reply))
  }),
  hook: ({ answer }) => ({ handler: async () => ({}), preSerialization: async (_request, reply) => answer(reply) }),
  errorHandler: ({ answer }) => ({
    handler: () => Promise.reject(new Error('failed')),
    errorHandler: async (_error, _request, reply) => answer(reply)
  }),
  notFound({ app, answer }) {
    app.setNotFoundHandler(async (_request, reply) => answer(reply))
    return { handler: (_request, reply) => reply.callNotFound() }
  }
}

/** Leaves out what fails without the plugin too. */
function fastifyCanSend({ exit, place, wrappers }) {
  const serializesByMediaType = exit === 'serialize' && /mediaType/i.test(place)
  const hasClassInTuple = wrappers.join() === 'classWithToJson,tuple'
  return !serializesByMediaType && !hasClassInTuple
}

export const routePlan = fc
  .record({
    tree: keyOf(TREES),
    shape: keyOf(SHAPES),
    error: fc.option(keyOf(ERRORS), { freq: 2 }),
    wrappers: fc.array(keyOf(WRAPPERS), { maxLength: 2 }),
    isShared: fc.boolean(),
    status: fc.constantFrom(200, 202, 404, 422, 500),
    place: keyOf(PLACES),
    exit: keyOf(EXITS),
    // Every route names the row's model here, whether or not its generated schema does.
    namedIn: fc.constantFrom('response', 'request')
  })
  .filter(fastifyCanSend)

/** Adds the route to a context of its own. Gives what `world.load` gave for the row that it sends. */
export function addRoute(app, world, plan) {
  const tree = TREES[plan.tree]
  const loaded = world.load(tree)
  // A view that only shapes the request does not overrule what a response's schema lists.
  const askable = SECRET_NAMES.filter((name) => name !== BY_VIEW || plan.namedIn === 'response')
  const context = { idOf: world.idOf, askable }

  let schema = SHAPES[plan.shape](tree, context)
  let payload = loaded.row
  if (plan.error !== null) {
    schema = ERRORS[plan.error].schema(schema)
    const repeated = [...world.secretsOf(tree.model), ...world.guardedOf(tree.model)]
    payload = ERRORS[plan.error].payload(errorAbout(loaded.row, repeated))
  }
  for (const name of plan.wrappers) {
    schema = WRAPPERS[name].schema(schema, context)
    payload = WRAPPERS[name].payload(payload)
  }
  if (plan.isShared) {
    app.addSchema({ $id: 'Answer', ...schema })
    schema = ref('Answer')
  }

  function answer(reply) {
    reply.code(plan.status)
    return payload
  }
  const response = PLACES[plan.place](schema, plan.status)
  const schemas =
    plan.namedIn === 'response'
      ? { response: { ...response, 201: modelOf(tree, context) } }
      : { response, body: ref(`${world.idOf(tree.model)}Update`) }
  app.route({ method: 'POST', url: '/', schema: schemas, ...EXITS[plan.exit]({ app, answer, schema }) })
  return loaded
}
