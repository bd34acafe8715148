import type { Api } from './api.js'
import type { Report } from './jobs.js'

// What `serve` and the things that it serves know of each other.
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
