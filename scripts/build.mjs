// Compiles src/ into a clean dist/, so that a removed module never reaches the tarball. Arguments go to tsc.
import { spawnSync } from 'node:child_process'
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'

rmSync('dist', { recursive: true, force: true })
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')

function compile(...flags) {
  const { status } = spawnSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' })
  if (status !== 0) process.exit(status ?? 1)
}

// Editors show the comments of the declarations. In the code they would only add to what an application loads.
compile('--emitDeclarationOnly')
compile('--noCheck', '--removeComments', '--declaration', 'false', ...process.argv.slice(2))
chmodSync('dist/cli/bin.js', 0o755)

// An application has Sequelize 6 or 7. The other's types are then `any`, which must be no error in its compilation.
const NAMES_SEQUELIZE = /^.*(from |import\(|declare module )['"](sequelize|@sequelize\/core)['"].*$/gm
for (const name of readdirSync('dist', { recursive: true }).filter((file) => file.endsWith('.d.ts'))) {
  const text = readFileSync(`dist/${name}`, 'utf8')
  writeFileSync(`dist/${name}`, text.replace(NAMES_SEQUELIZE, '// @ts-ignore\n$&'))
}
