import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc')
const TSC_FLAGS = ['--strict', '--skipLibCheck', '--target', 'es2022', '--module', 'node16', '--types', 'node']

/** A scratch project with these files, in which the package and its development dependencies resolve. */
export function project(t, files) {
  mkdirSync(join(ROOT, '.cache'), { recursive: true })
  const directory = mkdtempSync(join(ROOT, '.cache', 'project-'))
  t.teardown(() => rmSync(directory, { recursive: true }))
  mkdirSync(join(directory, 'node_modules'))
  symlinkSync(ROOT, join(directory, 'node_modules', 'fastify-sequelize-schemas'), 'junction')
  const path = (name) => join(directory, name)
  const write = (name, content) => {
    mkdirSync(dirname(path(name)), { recursive: true })
    writeFileSync(path(name), content)
  }
  const run = (args, env) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, args, {
      cwd: directory,
      encoding: 'utf8',
      timeout: 120_000,
      env: { ...process.env, NODE_OPTIONS: '', ...env }
    })
    return { status, stdout, stderr }
  }
  const node = (...args) => run(args)
  for (const [name, content] of Object.entries({ 'package.json': '{}', ...files })) write(name, content)
  return {
    path,
    write,
    node,
    read: (name) => readFileSync(path(name), 'utf8'),
    command: (...args) => node(join(ROOT, 'dist/cli/bin.js'), ...args),
    // The compiler runs none of the package's code, and is far slower while coverage is collected.
    tsc: (...args) => run([TSC, ...TSC_FLAGS, ...args], { NODE_V8_COVERAGE: '' })
  }
}
