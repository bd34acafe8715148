// What the routes should do with the tenants' models, on plain arrays and one request at a time.
import { REFUSED_POINTS } from './tenants-models.mjs'

export const TENANTS = [1, 2, 3]

/** What each alias leads to. */
export const ALIASES = {
  projects: { tasks: 'tasks' },
  tags: { tasks: 'tasks' },
  tasks: { project: 'projects', tags: 'tags' }
}

/** Each tenant has rows of its own, rows shared with the next tenant, and rows that are deleted or archived. */
export function firstState() {
  const state = { projects: [], tags: [], tasks: [], links: [], topics: [], audits: [] }
  for (const tenant of TENANTS) {
    const partner = (tenant % TENANTS.length) + 1
    const id = (number, owner = tenant) => owner * 10 + number
    const sharer = TENANTS.at(tenant - 2)
    const task = { tenant, projectId: id(1), topic: 'a', state: 'open', points: 0, version: 0, deleted: false }
    state.projects.push(
      { id: id(1), tenant, partner: null, taskCount: 2, deleted: false },
      { id: id(2), tenant, partner, taskCount: 2, deleted: false },
      { id: id(3), tenant, partner, taskCount: 0, deleted: true }
    )
    state.tags.push({ id: id(1), tenant, partner: null }, { id: id(2), tenant, partner })
    state.tasks.push(
      { ...task, id: id(1) },
      { ...task, id: id(2), projectId: id(2), state: 'done' },
      { ...task, id: id(3), projectId: id(2, sharer) },
      { ...task, id: id(4), state: 'archived' },
      { ...task, id: id(5), deleted: true }
    )
    state.links.push(
      { taskId: id(1), tagId: id(1), weight: 5, deleted: false },
      { taskId: id(1), tagId: id(2), weight: 6, deleted: true },
      { taskId: id(2), tagId: id(2), weight: 7, deleted: false },
      { taskId: id(2), tagId: id(2, sharer), weight: 8, deleted: false },
      { taskId: id(4), tagId: id(1), weight: 9, deleted: false }
    )
  }
  return state
}

class Refusal extends Error {
  constructor(status) {
    super(`refused with ${status}`)
    this.status = status
  }
}

export const isLive = (row) => !row.deleted && row.state !== 'archived'
export const mayRead = (tenant, row) => row.tenant === tenant || row.partner === tenant

const readable = (state, table, tenant) =>
  state[table].filter((row) => isLive(row) && mayRead(tenant, row)).sort((one, other) => one.id - other.id)

function rowToRead(state, table, tenant, id) {
  const row = readable(state, table, tenant).find((row) => row.id === id)
  if (row === undefined) throw new Refusal(404)
  return row
}

function rowToChange(state, { table, tenant, id, ifMatch }) {
  const row = rowToRead(state, table, tenant, id)
  if (row.tenant !== tenant) throw new Refusal(404)
  if (ifMatch !== undefined && ifMatch !== row.version) throw new Refusal(412)
  return row
}

const linkOf = (state, { taskId, tagId }) => state.links.find((link) => link.taskId === taskId && link.tagId === tagId)
const isLinked = (state, pair) => linkOf(state, pair)?.deleted === false
const pairOf = (table, id, otherId) =>
  table === 'tasks' ? { taskId: id, tagId: otherId } : { taskId: otherId, tagId: id }

function related(state, { table, tenant }, row, alias) {
  const candidates = readable(state, ALIASES[table][alias], tenant)
  if (alias === 'project') return candidates.find(({ id }) => id === row.projectId) ?? null
  if (table === 'projects') return candidates.filter(({ projectId }) => projectId === row.id)
  return candidates.filter(({ id }) => isLinked(state, pairOf(table, row.id, id)))
}

/** The row as an answer shows it, with the embeds along this path of aliases. */
function shown(state, { table, tenant }, row, [alias, ...rest] = []) {
  const { deleted, ...values } = row
  if (alias === undefined) return values
  const show = (other) => other && shown(state, { table: ALIASES[table][alias], tenant }, other, rest)
  const embedded = related(state, { table, tenant }, row, alias)
  return { ...values, [alias]: Array.isArray(embedded) ? embedded.map(show) : show(embedded) }
}

function countTasks(state, id, by) {
  state.projects.find((project) => project.id === id).taskCount += by
}

function afterSave(state, task) {
  const topic = `${task.tenant} ${task.topic}`
  if (!state.topics.includes(topic)) state.topics.push(topic)
  if (task.points === REFUSED_POINTS) throw new Refusal(422)
}

const DEFAULTS = { projects: { taskCount: 0, deleted: false }, tags: {}, tasks: { version: 0, deleted: false } }

function insert(state, { table, tenant, hasCode }, values) {
  const row = { ...DEFAULTS[table], ...values, tenant }
  if (table === 'tasks') rowToRead(state, 'projects', tenant, row.projectId)
  if (state[table].some(({ id }) => id === row.id)) throw new Refusal(409)
  state[table].push(row)
  if (table === 'tasks' && hasCode) {
    countTasks(state, row.projectId, 1)
    state.audits.push(`task ${row.id} made`)
    afterSave(state, row)
  }
  return shown(state, { table, tenant }, row)
}

function changeTask(state, task, { version, ...values }, hasCode) {
  if (version !== undefined && version !== task.version) throw new Refusal(409)
  const before = { ...task }
  Object.assign(task, values)
  const isChanged = Object.keys(values).some((name) => task[name] !== before[name])
  if (!isChanged) return
  const hasMoved = task.projectId !== before.projectId
  if (hasMoved) rowToRead(state, 'projects', task.tenant, task.projectId)
  task.version++
  if (!hasCode) return
  if (hasMoved) {
    countTasks(state, before.projectId, -1)
    countTasks(state, task.projectId, 1)
  }
  state.audits.push(`task ${task.id} from ${before.points} to ${task.points} points`)
  afterSave(state, task)
}

function linkedPair(state, request) {
  const { table, tenant, id, alias, otherId } = request
  rowToChange(state, request)
  rowToRead(state, ALIASES[table][alias], tenant, otherId)
  return pairOf(table, id, otherId)
}

const page = (rows) => ({ data: rows, total: rows.length })

/** Each changes the state in place and gives the answer, or throws a refusal. */
const HANDLERS = {
  create: (state, request) => ({ status: 201, body: insert(state, request, request.body) }),
  batch: (state, request) => ({ status: 201, body: request.body.map((values) => insert(state, request, values)) }),
  patch(state, request) {
    const row = rowToChange(state, request)
    const values = { ...request.body, tenant: request.tenant }
    if (request.table === 'tasks') changeTask(state, row, values, request.hasCode)
    else Object.assign(row, values)
    return { status: 200, body: shown(state, request, row) }
  },
  delete(state, request) {
    const row = rowToChange(state, request)
    row.deleted = true
    if (request.table === 'tags') {
      state.tags = state.tags.filter((tag) => tag !== row)
      state.links = state.links.filter(({ tagId }) => tagId !== row.id)
    }
    if (request.table === 'tasks') row.version++
    if (request.table === 'tasks' && request.hasCode) {
      countTasks(state, row.projectId, -1)
      state.audits.push(`task ${row.id} deleted`)
    }
    return { status: 204 }
  },
  link(state, request) {
    const pair = linkedPair(state, request)
    const old = linkOf(state, pair)
    if (isLinked(state, pair)) {
      Object.assign(old, request.body)
    } else {
      state.links = state.links.filter((link) => link !== old)
      state.links.push({ ...pair, weight: 1, deleted: false, ...request.body })
      if (request.hasCode) state.audits.push(`task ${pair.taskId} linked to ${pair.tagId}`)
    }
    return { status: 204 }
  },
  unlink(state, request) {
    const pair = linkedPair(state, request)
    if (!isLinked(state, pair)) throw new Refusal(404)
    linkOf(state, pair).deleted = true
    if (request.hasCode) state.audits.push(`task ${pair.taskId} unlinked from ${pair.tagId}`)
    return { status: 204 }
  },
  list(state, request) {
    const { table, tenant, from, embed } = request
    const rows = readable(state, table, tenant).filter(({ id }) => id >= from)
    return { status: 200, body: page(rows.map((row) => shown(state, request, row, embed))) }
  },
  read(state, request) {
    const { table, tenant, id, embed } = request
    return { status: 200, body: shown(state, request, rowToRead(state, table, tenant, id), embed) }
  },
  follow(state, request) {
    const { table, tenant, id, alias } = request
    const found = shown(state, request, rowToRead(state, table, tenant, id), [alias])[alias]
    if (found === null) throw new Refusal(404)
    return { status: 200, body: Array.isArray(found) ? page(found) : found }
  }
}

/** Gives `{ status, body, state }`, and leaves the given state as it is. */
export function answer(before, request) {
  const state = structuredClone(before)
  try {
    return { ...HANDLERS[request.kind](state, request), state }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error
    return { status: error.status, state: before }
  }
}

/** The state after each order of these `{ request, status }` in which the reference gives every one of the statuses. */
export function* possibleStates(state, exchanges) {
  if (exchanges.length === 0) yield state
  for (const [index, { request, status }] of exchanges.entries()) {
    const expected = answer(state, request)
    if (expected.status === status) yield* possibleStates(expected.state, exchanges.toSpliced(index, 1))
  }
}
