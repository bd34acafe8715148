import 'fastify-sequelize-schemas'
import {
  DataTypes,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  type NonAttribute,
  Sequelize
} from 'sequelize'

export const sequelize = new Sequelize({ dialect: 'postgres' })

export class Line extends Model<InferAttributes<Line>, InferCreationAttributes<Line>> {
  declare due: Date
}

export class Order extends Model<InferAttributes<Order>, InferCreationAttributes<Order>> {
  declare sizes: string[]
  declare token: string
  declare lines?: NonAttribute<Line[]>
}

Line.init({ due: { type: DataTypes.DATE, allowNull: false } }, { sequelize })

Order.init(
  {
    sizes: {
      type: DataTypes.TEXT,
      allowNull: false,
      get() {
        return String(this.dataValues.sizes).split(';')
      },
      set(sizes: string[]) {
        Object.assign(this.dataValues, { sizes: sizes.join(';') })
      }
    },
    token: {
      type: DataTypes.BLOB,
      allowNull: false,
      jsonSchema: { writeOnly: true },
      get() {
        return String(this.dataValues.token)
      },
      set(token: string) {
        Object.assign(this.dataValues, { token: Buffer.from(token) })
      }
    }
  },
  { sequelize }
)

Order.hasMany(Line, { as: 'lines' })
