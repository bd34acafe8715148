// The serve command: it listens until it is told to stop.
import { once } from 'node:events'
import { type AddressInfo, createServer, isIP } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import swaggerUi from '@fastify/swagger-ui'
import type { FastifyInstance } from 'fastify'
import type { Sequelize } from 'sequelize'
import { Forbidden, Usage } from '../errors.js'
import { errorParts } from '../sequelize/private-parts.js'
import { buildApi, type Served, type Session } from './api.js'
import type { ServeJob, Streams } from './jobs.js'
import { loadConfig } from './load.js'
import { servedModule } from './served-module.js'
import { firstLine, isDataFile } from './text-files.js'

/** For the requests in progress. */
const CLOSING_MS = 3000
/** For each clean-up. A pool waits for a connection that is still being made. */
const CLEAN_UP_MS = CLOSING_MS + 1000
/** npm and npx pass a Ctrl-C on to a process that has had it from the terminal already. */
const REPEAT_MS = 1000

function listeningFault({ host, port }: ServeJob, error: unknown): Error {
  const isTaken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
  if (isTaken) return new Usage(`port ${port} is taken. Choose another with --port, or a free one with --port 0`)
  return new Usage(`cannot listen on ${host}:${port}: ${firstLine(error)}`)
}

/** Before the database is started and filled, which takes a while. */
async function assertPortFree(job: ServeJob): Promise<void> {
  const probe = createServer().listen(job.port, job.host)
  await once(probe, 'listening').catch((error) => Promise.reject(listeningFault(job, error)))
  await once(probe.close(), 'close')
}

async function assertReachable(sequelize: Sequelize): Promise<void> {
  try {
    await sequelize.authenticate({ logging: false })
  } catch (error) {
    // With several addresses to try, Node gives an error that has only a code.
    const reason = firstLine(error) || errorParts(error).parent?.code
    throw new Usage(`cannot reach the database: ${reason}`)
  }
}

const isLoopback = (host: string): boolean => host === 'localhost' || host === '::1' || host.startsWith('127.')

/** A web page can have its own name resolve to this machine, and would then read the rows as its own. */
function refuseOtherNames(app: FastifyInstance): void {
  app.addHook('onRequest', async ({ headers: { host = 'localhost' } }) => {
    const withoutPort = host.replace(/:\d+$/, '')
    const name = withoutPort.replace(/^\[|\]$/g, '')
    const isAddress = isIP(name) !== 0
    const isLocalhost = /(^|\.)localhost$/i.test(name)
    if (!isAddress && !isLocalhost) throw new Forbidden('Use localhost, or start serve with --host')
  })
}

async function servedBy(job: ServeJob, session: Session): Promise<Served> {
  const options = await loadConfig(job.config)
  if (!isDataFile(job.file)) return servedModule(job, options, session)
  const { servedDataModel } = await import('./served-data-model.js')
  return servedDataModel(job, options, session)
}

async function closeSoon(app: FastifyInstance): Promise<void> {
  const timer = setTimeout(() => app.server.closeAllConnections(), CLOSING_MS)
  await app.close()
  clearTimeout(timer)
}

/** Everything up to the first change in the database. */
async function setUp(job: ServeJob, session: Session): Promise<Pick<Served, 'prepare'> & { app: FastifyInstance }> {
  await assertPortFree(job)
  const { api, prepare } = await servedBy(job, session)
  const app = await buildApi(api, job.origins)
  session.cleanUps.push(() => closeSoon(app))
  if (isLoopback(job.host)) refuseOtherNames(app)
  else session.report(`warning: anyone who can reach ${job.host} can use every route`)
  if (job.origins.includes('*')) session.report('warning: any web page that you open can use every route')
  await app.register(swaggerUi)
  await app.ready()
  await assertReachable(api.sequelize)
  return { app, prepare }
}

/** Gives the origin. */
async function listen(app: FastifyInstance, job: ServeJob): Promise<string> {
  const { host, port } = job
  await app.listen({ host, port }).catch((error) => Promise.reject(listeningFault(job, error)))
  const name = isIP(host) === 6 ? `[${host}]` : host
  const address = app.server.address() as AddressInfo
  return `http://${name}:${address.port}`
}

/** The first signal asks to stop. A later one finds no listener, and ends the process at once. */
function stopSignal(): AbortSignal {
  const controller = new AbortController()
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.on(name, function stop() {
      controller.abort()
      setTimeout(() => process.off(name, stop), REPEAT_MS)
    })
  }
  return controller.signal
}

export async function serve(job: ServeJob, { report, print }: Streams): Promise<void> {
  const signal = stopSignal()
  const stopped = once(signal, 'abort').then(() => undefined)
  const session: Session = { report, signal, cleanUps: [] }
  try {
    const ready = await Promise.race([setUp(job, session), stopped])
    if (ready === undefined) return
    // No race here: it hears the signal itself, and takes back what it has stored.
    await ready.prepare?.()
    signal.throwIfAborted()
    const origin = await listen(ready.app, job)
    print(`Open ${origin}/documentation`)
    await stopped
  } catch (error) {
    if (!signal.aborted) throw error
  } finally {
    for (const cleanUp of session.cleanUps.toReversed()) {
      await Promise.race([Promise.allSettled([cleanUp()]), sleep(CLEAN_UP_MS)])
    }
  }
}
