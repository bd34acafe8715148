// The tests also run on the oldest peers, which lack a few things.
import { createRequire } from 'node:module'

const isFirstOfMajor = (name) => /^\d+\.0\./.test(createRequire(import.meta.url)(`${name}/package.json`).version)

export const isOldestFastify = isFirstOfMajor('fastify')
export const isOldestSwagger = isFirstOfMajor('@fastify/swagger')
