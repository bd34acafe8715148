// Stands in for the `sequelize` package, so that tests written for Sequelize 6 set their models up on Sequelize 7.
// It adapts only what tests call. Whatever the product calls is Sequelize 7's own.
import * as seven from '@sequelize/core'
import { PostgresDialect } from '@sequelize/postgres'

export * from '@sequelize/core'

const { Model } = seven

export class Sequelize extends seven.Sequelize {
  constructor(first, second) {
    const given = typeof first === 'string' ? { url: first, ...second } : first
    const { dialect = 'postgres', dialectModule, dialectOptions, storage, typeValidation, ...options } = given
    if (dialect !== 'postgres') throw new Error(`Only PostgreSQL is tested on Sequelize 7, not ${dialect}`)
    super({ ...options, ...dialectOptions, dialect: PostgresDialect })
    // Not enumerable, so that `Object.values(sequelize.models)` is as wrong here as it is on Sequelize 7.
    this.hooks.addListener('afterDefine', (model) => {
      if (model._initialModel === undefined) {
        Object.defineProperty(this.models, model.name, { value: model, configurable: true })
      }
    })
  }

  define(name, attributes = {}, options) {
    const entries = Object.entries(attributes).map(([key, given]) => [key, withOwnItemType(given)])
    return super.define(name, Object.fromEntries(entries), options)
  }
}

/** Sequelize 7 lets no two attributes share the item type of an ARRAY. */
function withOwnItemType(given) {
  if (given.constructor === Object) return { ...given, type: withOwnItemType(given.type) }
  const item = given.getDataTypeId?.() === 'ARRAY' ? given.options.type : undefined
  return item?.clone ? seven.DataTypes.ARRAY(withOwnItemType(item.clone())) : given
}

let inverses = 0

/** Sequelize 7 begins the names that it makes up with a small letter. */
function namesOfSix(method, source, target, { as }) {
  const { singular, plural } = target.options.name
  const keyTo = (name, model) => name + model.primaryKeyAttribute.replace(/^./, (first) => first.toUpperCase())
  const toSource = keyTo(source.options.name.singular, source)
  if (method === 'belongsTo') return { as: singular, foreignKey: keyTo(as ?? singular, target) }
  if (method === 'hasOne') return { as: singular, foreignKey: as ? keyTo(as, source) : toSource }
  const hasOtherKey = method === 'belongsToMany' && source !== target
  return { as: plural, foreignKey: toSource, otherKey: hasOtherKey ? keyTo(singular, target) : undefined }
}

const asObject = (key) => (typeof key === 'string' ? { name: key } : key)

for (const method of ['hasMany', 'hasOne', 'belongsTo', 'belongsToMany']) {
  const associate = Model[method]
  Model[method] = function (target, { onDelete, constraints, useHooks, timestamps, ...options } = {}) {
    const names = namesOfSix(method, this, target, options)
    options.as ??= names.as
    options.foreignKey = { name: names.foreignKey, ...asObject(options.foreignKey), ...(onDelete && { onDelete }) }
    if (names.otherKey !== undefined) options.otherKey ??= names.otherKey
    if (timestamps !== undefined) {
      options.through = { ...(options.through.model ? options.through : { model: options.through }), timestamps }
    }
    if (constraints !== undefined) options.foreignKeyConstraints = constraints
    const made = this.associations[options.as]
    if (made?.parentAssociation) delete this.associations[options.as]
    if (method === 'belongsTo' || options.inverse !== undefined) return associate.call(this, target, options)

    // Sequelize 7 makes the other side by itself, and refuses a second definition that differs.
    const inverse = { as: `inverse${++inverses}Items` }
    const association = associate.call(this, target, { ...options, inverse })
    delete target.associations[inverse.as]
    return association
  }
}
