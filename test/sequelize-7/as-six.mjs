// Stands in for the `sequelize` package, so that tests written for Sequelize 6 set their models up on Sequelize 7.
// It adapts only what tests call. Whatever the product calls is Sequelize 7's own.
import * as seven from '@sequelize/core'
import { PostgresDialect } from '@sequelize/postgres'

export const { DataTypes, Model, Op, ValidationError, ValidationErrorItem, col, fn, literal, where } = seven

const isFromTest = () => !/[\\/](dist|src|node_modules)[\\/]/.test(new Error().stack.split('\n')[3])

export class Sequelize extends seven.Sequelize {
  constructor(first, second) {
    const given = typeof first === 'string' ? { url: first, ...second } : first
    const { dialect = 'postgres', dialectModule, dialectOptions, typeValidation, ...options } = given
    if (dialect !== 'postgres') throw new Error(`Only PostgreSQL is tested on Sequelize 7, not ${dialect}`)
    super({ ...options, ...dialectOptions, dialect: PostgresDialect })
    // Not enumerable, so that `Object.values(sequelize.models)` is as wrong here as it is on Sequelize 7.
    this.hooks.addListener('afterDefine', (model) => {
      if (model._initialModel === undefined)
        {Object.defineProperty(this.models, model.name, { value: model, configurable: true })}
    })
  }

  transaction(first, second) {
    const hasCallback = typeof (second ?? first) === 'function'
    return hasCallback || !isFromTest() ? super.transaction(first, second) : this.startUnmanagedTransaction(first)
  }
}

// Sequelize 7 makes the other side of an association by itself, and refuses a second definition that differs.
for (const method of ['hasMany', 'hasOne', 'belongsTo', 'belongsToMany']) {
  const associate = Model[method]
  Model[method] = function (target, { onDelete, constraints, useHooks, timestamps, ...options } = {}) {
    if (timestamps !== undefined)
      {options.through = { ...(options.through.model ? options.through : { model: options.through }), timestamps }}
    if (onDelete !== undefined) {
      const key = typeof options.foreignKey === 'string' ? { name: options.foreignKey } : options.foreignKey
      options.foreignKey = { ...key, onDelete }
    }
    if (constraints !== undefined) options.foreignKeyConstraints = constraints
    const made = this.associations[options.as]
    if (made?.parentAssociation) delete this.associations[options.as]
    const hasInverse = method !== 'belongsTo' && options.inverse === undefined
    if (hasInverse) options.inverse = { as: `inverse${++inverses}Items` }
    return associate.call(this, target, options)
  }
}

let inverses = 0
