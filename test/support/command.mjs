import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { runCommand } from '../../dist/cli/command.js'
import { ROOT } from './project.mjs'

export const BIN = join(ROOT, 'dist/cli/bin.js')

/** Runs `export` or `generate` in this process. */
export async function run(...args) {
  const reports = []
  const outcome = await runCommand(args, { report: (line) => reports.push(line) })
  return { ...outcome, reports }
}

/** Starts Node.js with these arguments. `origin` is undefined if the process ends before it prints an address. */
export function started(t, args, { cwd, env } = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, NODE_OPTIONS: '', ...env } })
  t.teardown(() => child.kill('SIGKILL'))
  let stdout = ''
  let stderr = ''
  child.stderr.on('data', (chunk) => (stderr += chunk))
  const ended = once(child, 'close').then(([status, signal]) => ({ status, signal, stdout, stderr }))
  const origin = new Promise((resolve) => {
    child.stdout.on('data', (chunk) => {
      stdout += chunk
      const found = /^Open (\S+)\/documentation\n/m.exec(stdout)
      if (found) resolve(found[1])
    })
    ended.then(() => resolve(undefined))
  })
  return { child, origin, ended }
}

/** What `serve` gives its two kinds of source. */
export function session(t, onReport = () => {}) {
  const controller = new AbortController()
  const reports = []
  const cleanUps = []
  async function close() {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp()
  }
  function report(line) {
    reports.push(line)
    onReport(line, controller)
  }
  t.teardown(close)
  return { signal: controller.signal, report, reports, cleanUps, close }
}
