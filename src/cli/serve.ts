// The serve command: it listens until it is told to stop.
import { once } from 'node:events'
import { type AddressInfo, createServer, isIP } from 'node:net'
import swaggerUi from '@fastify/swagger-ui'
import type { FastifyInstance } from 'fastify'
import type { Sequelize } from 'sequelize'
import { Forbidden, Usage } from '../errors.js'
import { type Api, buildApi } from './api.js'
import type { Streams } from './command.js'
import type { Report, ServeJob } from './jobs.js'
import { firstLine, loadConfig } from './load.js'
import { servedModule } from './served-module.js'
import { isDataFile } from './text-files.js'

export interface Served {
  api: Api
  /** Runs once the database has answered. */
  prepare?: () => Promise<void>
}

export interface Session {
  report: Report
  /** Ctrl-C, or a request to end. */
  signal: AbortSignal
  /** Run last to first. */
  cleanUps: Array<() => Promise<unknown>>
}

const CLOSING_MS = 3000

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
    const reason = firstLine(error) || (error as { parent?: { code?: string } }).parent?.code
    throw new Usage(`cannot reach the database: ${reason}`)
  }
}

const isLoopback = (host: string): boolean => host === 'localhost' || host === '::1' || host.startsWith('127.')

/** A web page can have its own name resolve to this machine, and would then read the rows as its own. */
function refuseOtherNames(app: FastifyInstance): void {
  app.addHook('onRequest', async ({ headers }) => {
    const name = (headers.host ?? 'localhost').replace(/:\d+$/, '').replace(/^\[|\]$/g, '')
    if (isIP(name) === 0 && !/(^|\.)localhost$/i.test(name))
      throw new Forbidden('Use localhost, or start serve with --host')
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

async function start(job: ServeJob, session: Session): Promise<string> {
  const { host, port } = job
  await assertPortFree(job)
  const { api, prepare } = await servedBy(job, session)
  const app = await buildApi(api)
  session.cleanUps.push(() => closeSoon(app))
  if (isLoopback(host)) refuseOtherNames(app)
  else session.report(`warning: anyone who can reach ${host} can use every route`)
  await app.register(swaggerUi).ready()
  await assertReachable(api.sequelize)
  await prepare?.()
  session.signal.throwIfAborted()
  await app.listen({ host, port }).catch((error) => Promise.reject(listeningFault(job, error)))
  return `http://${isIP(host) === 6 ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`
}

export async function serve(job: ServeJob, { report, print }: Streams): Promise<void> {
  const stop = new AbortController()
  const stopped = once(stop.signal, 'abort')
  // A second one finds no listener, and ends the process at once.
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort())
  const session: Session = { report, signal: stop.signal, cleanUps: [] }
  try {
    print(`Open ${await start(job, session)}/documentation`)
    await stopped
  } catch (error) {
    if (!stop.signal.aborted) throw error
  } finally {
    for (const cleanUp of session.cleanUps.toReversed()) await cleanUp().catch(() => {})
  }
}
