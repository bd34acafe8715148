// Tells the version of Sequelize by its objects, as the application's copy need not be one that can be imported here.
import type { Sequelize } from 'sequelize'
import { once } from '../util.js'
import type { Adapter } from './adapter.js'
import type { ModelClass } from './types.js'
import { version6 } from './version-6.js'

const loadVersion7 = once((): typeof import('./version-7.js') => require('./version-7.js'))

export function adapterOf(owner: Sequelize | ModelClass): Adapter {
  const isVersion7 = typeof owner === 'function' ? 'modelDefinition' in owner : 'startUnmanagedTransaction' in owner
  return isVersion7 ? loadVersion7().version7 : version6
}
