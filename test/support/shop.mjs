// A small API that has every kind of route, for the tests of its document and of the clients made from that.
import sequelizeRoutes from 'fastify-sequelize-schemas/routes'
import { DataTypes as D } from 'sequelize'
import { documentedApp } from './app.mjs'
import { database } from './database.mjs'

const required = (type) => ({ type, allowNull: false })
const EVERY = ['list', 'read', 'create', 'update', 'delete', 'replace', 'updateMany', 'deleteMany', 'restore']

function defineShop(sequelize) {
  const define = (name, attributes, options = { timestamps: false }) => sequelize.define(name, attributes, options)
  const Customer = define('Customer', {
    name: required(D.STRING),
    password: { type: D.STRING, jsonSchema: { writeOnly: true } }
  })
  const Order = define(
    'Order',
    {
      title: required(D.STRING),
      stars: D.INTEGER,
      paid: { ...required(D.BOOLEAN), defaultValue: false },
      status: { ...required(D.ENUM('open', 'sent')), defaultValue: 'open' }
    },
    { paranoid: true, version: true }
  )
  const Line = define('Line', { amount: required(D.INTEGER) })
  const Tag = define('Tag', { label: required(D.STRING) })
  const OrderTag = define('OrderTag', { weight: D.INTEGER })
  Order.belongsTo(Customer, { as: 'customer', foreignKey: 'customerId' })
  Order.hasMany(Line, { as: 'lines', foreignKey: { name: 'orderId', allowNull: false } })
  Line.belongsTo(Order, { as: 'order', foreignKey: { name: 'orderId', allowNull: false } })
  Order.belongsToMany(Tag, { as: 'tags', through: OrderTag, foreignKey: 'orderId', otherKey: 'tagId' })
  return { Customer, Tag }
}

/** It starts with the customer Ann, the tags a, b and c, and no orders. `order` adds to that resource's options. */
export async function shop(t, version, order) {
  const sequelize = await database(t)
  const { Customer, Tag } = defineShop(sequelize)
  await sequelize.sync()
  await Customer.create({ name: 'Ann', password: 'secret' })
  await Tag.bulkCreate(['a', 'b', 'c'].map((label) => ({ label })))
  const app = await documentedApp(sequelize, { models: { Order: { writableAssociations: ['lines'] } } }, version)
  t.teardown(() => app.close())
  await app.register(sequelizeRoutes, {
    resources: {
      Order: { operations: EVERY, embed: ['customer', 'lines', 'tags'], search: ['title'], ...order },
      Line: { operations: ['create', 'read'], embed: ['order'] },
      Customer: { operations: [] },
      Tag: { operations: [] }
    }
  })
  return app
}
