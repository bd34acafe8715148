// What differs for the tests that also run on Sequelize 7, where test/sequelize-7/as-six.mjs stands in for 6.
import { Model } from 'sequelize'

export const isSeven = 'modelDefinition' in Model

/** Options for a test of something that Sequelize 7 does not have. */
export const onlyOnSix = (reason) => ({ skip: isSeven && `Sequelize 7 ${reason}` })

/** Options for a test that needs this dialect. */
export const onDialect = (dialect) => (dialect === 'postgres' ? {} : onlyOnSix('is tested on PostgreSQL alone'))

export const typeKeyOf = (type) => type.getDataTypeId?.() ?? type.key

export function removeHooks(model) {
  if (isSeven) model.hooks.removeAllListeners()
  else model.options.hooks = {}
}

export const beginByHand = (sequelize, options) =>
  isSeven ? sequelize.startUnmanagedTransaction(options) : sequelize.transaction(options)

export const modelsOf = ({ models }) =>
  isSeven ? Object.fromEntries([...models].map((model) => [model.name, model.getInitialModel()])) : models
