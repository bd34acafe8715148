// Random plans, such as "patch a foreign task", and the requests that they come to in a state of the reference.
import fc from 'fast-check'
import { REFUSED_POINTS } from './tenants-models.mjs'
import { ALIASES, isLive, mayRead, TENANTS } from './tenants-reference.mjs'

const MISSING_ID = 9999

const weighted = (weights) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([value, weight]) => Array(weight).fill(value)))
const some = (shape) => fc.record(shape, { requiredKeys: [], noNullPrototype: true })

const anyTenant = fc.constantFrom(...TENANTS)
const topic = fc.constantFrom('a', 'b', 'c', 'd')
const points = fc.integer({ min: 1, max: REFUSED_POINTS })
const state = weighted({ open: 4, done: 4, archived: 1 })
const partner = fc.constantFrom(null, ...TENANTS)

const anyRow = fc.record({
  whose: weighted({ own: 12, shared: 2, foreign: 3, gone: 2, missing: 1 }),
  index: fc.nat(20)
})
const firstRow = fc.constant({ whose: 'own', index: 0 })

/** A plan has a part for each kind of request, and its `action` says which of them count. */
function plan(actions, row, tenant) {
  const isKeyTaken = fc.nat(11).map((number) => number === 0)
  const newRow = fc.record({ isKeyTaken, tenant: anyTenant, project: anyRow, topic, state, points, partner })
  return fc.record({
    action: weighted(actions),
    tenant,
    row,
    other: row,
    rows: fc.array(newRow, { minLength: 2, maxLength: 3 }),
    change: some({ tenant: anyTenant, project: anyRow, topic, state, points }),
    partner,
    version: weighted({ none: 5, header: 3, staleHeader: 1, body: 1, staleBody: 1 }),
    link: some({ weight: fc.integer({ min: 2, max: 99 }) }),
    aliases: fc.array(fc.nat(1), { maxLength: 3 }),
    from: fc.constantFrom(0, 12, 22, 32)
  })
}

const CREATES = { 'create tasks': 5, 'batch tasks': 3 }
const CHANGES = { 'patch tasks': 10, 'delete tasks': 2 }
const LINKS = { 'link tasks': 4, 'link tags': 3, 'unlink tasks': 3, 'unlink tags': 2 }
const OTHERS = Object.fromEntries(
  ['create', 'patch', 'delete'].flatMap((kind) => ['projects', 'tags'].map((table) => [`${kind} ${table}`, 1]))
)
const READS = Object.fromEntries(
  ['list', 'read', 'follow'].flatMap((kind) => Object.keys(ALIASES).map((table) => [`${kind} ${table}`, 3]))
)
const WRITES = { ...CREATES, ...CHANGES, ...LINKS, ...OTHERS }

/** Up to one more than a pool has connections. */
const together = (plans) => fc.array(plans, { minLength: 2, maxLength: 6, size: 'max' })

/** Random requests seldom meet, so these come from one tenant and go for the same rows. */
const race = (actions) => anyTenant.chain((tenant) => together(plan(actions, firstRow, fc.constant(tenant))))

const anyPlan = plan({ ...WRITES, ...READS }, anyRow, anyTenant)
const group = fc.oneof(
  { weight: 16, arbitrary: fc.tuple(anyPlan) },
  { weight: 2, arbitrary: together(anyPlan) },
  ...[CREATES, CHANGES, LINKS, WRITES].map((actions) => ({ weight: 1, arbitrary: race(actions) }))
)

/** Groups of plans. A race may end otherwise when it is run again, so a failure is not shrunk. */
export const histories = fc.noShrink(fc.noBias(fc.array(group, { minLength: 20, maxLength: 20 })))

const WHOSE = {
  own: (tenant, row) => isLive(row) && row.tenant === tenant,
  shared: (tenant, row) => isLive(row) && row.partner === tenant,
  foreign: (tenant, row) => !mayRead(tenant, row),
  gone: (tenant, row) => !isLive(row) && mayRead(tenant, row),
  missing: () => false
}

function aliasPath(table, [choice, ...rest]) {
  if (choice === undefined) return []
  const aliases = Object.keys(ALIASES[table])
  const alias = aliases[choice % aliases.length]
  return [alias, ...aliasPath(ALIASES[table][alias], rest)]
}

/** `newId` gives a key that no row has had. */
export function requestFor(state, plan, newId) {
  const { tenant } = plan
  const [kind, table] = plan.action.split(' ')

  function idOf(table, { whose, index }) {
    const rows = state[table].filter((row) => WHOSE[whose](tenant, row))
    return rows[index % rows.length]?.id ?? MISSING_ID
  }
  function taskValues({ project, ...values }) {
    return project === undefined ? values : { ...values, projectId: idOf('projects', project) }
  }
  function newValues({ isKeyTaken, partner, ...values }) {
    const id = isKeyTaken ? idOf(table, plan.row) : newId()
    return table === 'tasks' ? { id, ...taskValues(values) } : { id, tenant: values.tenant, partner }
  }

  const id = idOf(table, plan.row)
  const current = state[table].find((row) => row.id === id)?.version ?? 0
  const ifMatch = table === 'tasks' ? { header: current, staleHeader: current + 1 }[plan.version] : undefined
  const version = { body: current, staleBody: current + 1 }[plan.version]
  const change = table === 'tasks' ? { ...taskValues(plan.change), version } : { partner: plan.partner }
  const linked = table === 'tasks' ? 'tags' : 'tasks'
  const ends = { id, alias: linked, otherId: idOf(linked, plan.other) }
  const embed = aliasPath(table, plan.aliases)
  const parts = {
    create: () => ({ body: newValues(plan.rows[0]) }),
    batch: () => ({ body: plan.rows.map(newValues) }),
    patch: () => ({ id, ifMatch, body: change }),
    delete: () => ({ id, ifMatch }),
    link: () => ({ ...ends, body: plan.link }),
    unlink: () => ends,
    list: () => ({ from: plan.from, embed }),
    read: () => ({ id, embed }),
    follow: () => ({ id, alias: aliasPath(table, [plan.aliases[0] ?? 0])[0] })
  }
  return { kind, table, tenant, ...parts[kind]() }
}

const METHODS = { create: 'POST', batch: 'POST', patch: 'PATCH', delete: 'DELETE', link: 'PUT', unlink: 'DELETE' }

export const isWrite = ({ kind }) => kind in METHODS

/** Gives `[method, url, payload, headers]`. */
export function asHttp({ kind, table, tenant, id, alias, otherId, from, embed = [], body, ifMatch }) {
  const path = [table, id, alias, otherId].filter((segment) => segment !== undefined).join('/')
  const givesPage = kind === 'list' || (kind === 'follow' && alias !== 'project')
  const query = new URLSearchParams({
    ...(givesPage && { count: true, limit: 100 }),
    ...(from > 0 && { 'id.gte': from }),
    ...(embed.length > 0 && { embed: embed.join('.') })
  })
  const headers = { 'x-user': String(tenant), ...(ifMatch !== undefined && { 'if-match': `"${ifMatch}"` }) }
  return [METHODS[kind] ?? 'GET', query.size > 0 ? `/${path}?${query}` : `/${path}`, body, headers]
}
