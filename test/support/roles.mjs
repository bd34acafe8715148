// Generated tests for `access`, and callers whom an application knows only once its `preHandler` hooks have run.
import fc from 'fast-check'

const ROLES = ['guest', 'member', 'admin']

export const caller = fc.record({
  role: fc.constantFrom(...ROLES),
  id: fc.integer({ min: 1, max: 4 }),
  // Turns of the event loop, so that requests overtake each other.
  delay: fc.nat(3)
})

export const headersOf = (who) => ({ caller: JSON.stringify(who) })

async function wait(request) {
  for (let turn = 0; turn < request.caller?.delay; turn++) await new Promise((resolve) => setImmediate(resolve))
}

export function signIn(app) {
  app.addHook('preHandler', async (request) => {
    request.caller = JSON.parse(request.headers.caller ?? '{}')
    await wait(request)
  })
  app.addHook('preSerialization', async (request, _reply, payload) => {
    await wait(request)
    return payload
  })
  return app
}

export const isAdmin = ({ caller }) => caller.role === 'admin'

/** Each has the test, and what it is meant to say of a caller and a row's `rank`, which is undefined with no row. */
export const TESTS = {
  byRole: { test: isAdmin, allows: ({ role }) => role === 'admin' },
  byRow: { test: ({ caller }, row) => row?.rank === caller.id, allows: ({ id }, rank) => rank === id },
  byEither: {
    test: (request, row) => isAdmin(request) || row.rank % 2 === request.caller.id % 2,
    allows: ({ role, id }, rank) => role === 'admin' || rank % 2 === id % 2
  },
  truthy: { test: ({ caller }) => caller.role === 'member' || caller.role, allows: ({ role }) => role === 'member' },
  promised: { test: () => Promise.resolve(true), allows: () => false },
  always: { test: () => true, allows: () => true }
}

export const testName = fc.constantFrom(...Object.keys(TESTS))
