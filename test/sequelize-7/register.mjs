// For `node --import`: every ES module that imports `sequelize` gets as-six.mjs.
import { register } from 'node:module'
import { isMainThread } from 'node:worker_threads'

export const resolve = (specifier, context, next) =>
  next(specifier === 'sequelize' ? new URL('as-six.mjs', import.meta.url).href : specifier, context)

if (isMainThread) register(import.meta.url)
