#!/usr/bin/env node
// The process around the command: its streams and its exit.
import fs from 'node:fs'
import { Usage } from '../errors.js'
import { runCommand } from './command.js'
import { firstLine } from './text-files.js'

// What the user's modules log must not end up in the exported text. Fastify's logger writes to the descriptor itself.
const writeOutput = process.stdout.write.bind(process.stdout)
const { write, writeSync } = fs
process.stdout.write = process.stderr.write.bind(process.stderr)

function redirected(original: typeof write | typeof writeSync) {
  return (descriptor: number, ...rest: unknown[]): unknown =>
    Reflect.apply(original, undefined, [descriptor === 1 ? 2 : descriptor, ...rest])
}

Object.assign(fs, {
  write: Object.defineProperties(redirected(write), Object.getOwnPropertyDescriptors(write)),
  writeSync: redirected(writeSync)
})

const report = (line: string): unknown => process.stderr.write(`${line}\n`)
const print = (line: string): unknown => writeOutput(`${line}\n`)
let ended = false

/** Exits by itself, as the user's modules may hold a pool or a timer open. */
function end(status: number, output: string): void {
  ended = true
  Object.assign(fs, { write, writeSync })
  process.stderr.write('', () => writeOutput(output, () => process.exit(status)))
}

function fail(error: unknown): void {
  if (ended) return
  const message = error instanceof Usage ? error.message : firstLine(error)
  report(`fastify-sequelize-schemas: ${message}`)
  end(2, '')
}

// A module may call `sync()` or `authenticate()` as it loads, and no database is needed here.
process.on('unhandledRejection', (error: Error | undefined) => {
  const isFromSequelize = /^Sequelize/.test(String(error?.name))
  if (!isFromSequelize) fail(error)
})
process.on('uncaughtException', fail)
process.on('beforeExit', () => fail(new Error('the module never finished loading')))
runCommand(process.argv.slice(2), { report, print }).then(({ status, output }) => {
  if (!ended) end(status, output)
}, fail)
