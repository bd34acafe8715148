const { DataTypes, Sequelize } = require('sequelize')

const sequelize = new Sequelize({ dialect: 'postgres' })
sequelize.define('User', {
  name: { type: DataTypes.STRING, allowNull: false },
  password: { type: DataTypes.STRING, jsonSchema: { writeOnly: true } }
})
module.exports = { sequelize }
