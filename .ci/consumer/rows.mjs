// Starts a server for recipes.yaml, gets rows from it, and stops it as Ctrl-C does. Usage: node rows.mjs COMMAND...
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'

const [command, ...args] = process.argv.slice(2)
// A group of its own, so that a signal reaches the server behind npm.
const child = spawn(command, args, { detached: true, stdio: ['ignore', 'pipe', 'inherit'] })
const closed = once(child, 'close')
const deadline = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), 120_000)

async function printedOrigin() {
  for await (const line of createInterface(child.stdout)) {
    const found = /^Open (\S+)\/documentation$/.exec(line)
    if (found) return found[1]
  }
  throw new Error('It ended before it printed an address')
}

const origin = await printedOrigin()
child.stdout.resume()
try {
  const response = await fetch(`${origin}/api/recipes/10?embed=cook`)
  const recipe = await response.json()
  assert.deepEqual(Object.keys(recipe.cook), ['id', 'name'])
  const page = await fetch(`${origin}/documentation`)
  assert.match(await page.text(), /swagger-ui/)
  console.log(recipe)
} finally {
  process.kill(-child.pid, 'SIGINT')
}
const [, signal] = await closed
clearTimeout(deadline)
assert.notEqual(signal, 'SIGKILL', 'It did not stop on Ctrl-C')
