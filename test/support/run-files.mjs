// Runs test files one after the other, without tap's runner, and prints the output of those that fail.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { text } from 'node:stream/consumers'

export async function runInTurn(files, flags = []) {
  for (const file of files) {
    const env = { TAP_TIMEOUT: '900', ...process.env }
    const child = spawn(process.execPath, [...flags, file], { env })
    const [output, errors, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')])
    console.log(status === 0 ? `ok ${file}` : `${output}${errors}\nFAILED ${file}`)
    if (status !== 0) process.exitCode = 1
  }
}
