import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT } from './project.mjs'

const OWN = 'node_modules/fastify-sequelize-schemas'
const TSC = 'node_modules/typescript/bin/tsc --strict --skipLibCheck --target es2022 --module node16 --types node'

/** A project that lacks some packages. It is outside the repository and has a copy of ours, so as not to find them. */
export function packedProject(t, without, files) {
  const cwd = mkdtempSync(join(tmpdir(), 'packed-'))
  t.teardown(() => rmSync(cwd, { recursive: true }))
  mkdirSync(join(cwd, OWN), { recursive: true })
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(cwd, OWN, name), { recursive: true })
  const others = readdirSync(join(ROOT, 'node_modules')).filter((name) => !name.startsWith('.') && !without.test(name))
  for (const name of others) symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name), 'junction')
  for (const [name, content] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    writeFileSync(join(cwd, name), content)
  }
  function tsc(...args) {
    const env = { ...process.env, NODE_OPTIONS: '', NODE_V8_COVERAGE: '' }
    const options = { cwd, encoding: 'utf8', timeout: 200_000, env }
    const { status, stdout } = spawnSync(process.execPath, [...TSC.split(' '), ...args], options)
    return { status, stdout }
  }
  return { tsc }
}
