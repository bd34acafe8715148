// Other packages, for comparison only. They are installed outside the project's own dependencies.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'

const directory = fileURLToPath(new URL('../../.cache/bench/', import.meta.url))
const dependencies = {
  '@alt3/sequelize-to-json-schemas': '0.3.56',
  'sequelize-json-schema': '2.1.1',
  '@platformatic/sql-mapper': '2.61.0',
  '@platformatic/sql-openapi': '2.61.0'
}

export function installContenders() {
  if (existsSync(`${directory}node_modules/.package-lock.json`)) return
  mkdirSync(directory, { recursive: true })
  writeFileSync(`${directory}package.json`, JSON.stringify({ private: true, dependencies }))
  execFileSync('npm', ['install', '--ignore-scripts', '--legacy-peer-deps', '--loglevel=error'], {
    cwd: directory,
    stdio: 'inherit',
    shell: process.platform === 'win32'
  })
}

export const requireContender = createRequire(directory)
