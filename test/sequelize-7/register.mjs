// For `node --import`: a test that loads `sequelize` gets as-six.mjs, and the package itself finds only Sequelize 7.
import Module, { register } from 'node:module'
import { fileURLToPath } from 'node:url'
import { isMainThread } from 'node:worker_threads'

const AS_SIX = new URL('as-six.mjs', import.meta.url)
const DIST = fileURLToPath(new URL('../../dist', import.meta.url))
const SCRATCH_PROJECTS = fileURLToPath(new URL('../../.cache', import.meta.url))

export const resolve = (specifier, context, next) => next(specifier === 'sequelize' ? AS_SIX.href : specifier, context)

/** The hook above does not reach `require`. */
function redirectRequire() {
  const resolveFilename = Module._resolveFilename
  Module._resolveFilename = function (request, parent, ...rest) {
    const isSix = request === 'sequelize'
    if (isSix && parent.filename.startsWith(DIST)) throw new Error('Sequelize 6 counts as not installed')
    // Whatever else requires it, as sequelize-typescript does, means Sequelize 6 itself.
    const isFromProject = isSix && parent.filename.startsWith(SCRATCH_PROJECTS)
    return isFromProject ? fileURLToPath(AS_SIX) : resolveFilename.call(this, request, parent, ...rest)
  }
}

if (isMainThread) {
  register(import.meta.url)
  redirectRequire()
}
