import 'fastify-sequelize-schemas'
import {
  type CreationOptional,
  DataTypes,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  Sequelize
} from 'sequelize'

export const sequelize = new Sequelize({ dialect: 'postgres' })

export class User extends Model<InferAttributes<User>, InferCreationAttributes<User>> {
  declare id: CreationOptional<number>
  declare fullName: string
  declare role: CreationOptional<'member' | 'admin'>
  declare language: 'en' | 'zh' | null
  declare password: string
  declare born: Date | null
  declare photo: Buffer | null
  declare balance: CreationOptional<string>
  declare tags: string[] | null
  declare settings: { theme: string } | null
  declare size: { width: number } | null
}

User.init(
  {
    id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
    fullName: { type: DataTypes.STRING, allowNull: false, comment: 'Ends a comment: */' },
    role: { type: DataTypes.ENUM('member', 'admin'), allowNull: false, defaultValue: 'member' },
    language: { type: DataTypes.STRING, validate: { isIn: [['en', 'zh']] } },
    password: { type: DataTypes.STRING, allowNull: false, jsonSchema: { writeOnly: true } },
    born: DataTypes.DATE,
    photo: DataTypes.BLOB,
    balance: { type: DataTypes.DECIMAL(10, 2), allowNull: false, defaultValue: 0 },
    tags: DataTypes.ARRAY(DataTypes.STRING),
    settings: DataTypes.JSONB,
    size: {
      type: DataTypes.JSONB,
      jsonSchema: { schema: { type: 'object', properties: { width: { type: 'number' } }, required: ['width'] } }
    }
  },
  { sequelize }
)

sequelize
  .define('Date', { at: DataTypes.DATE, 'odd name': DataTypes.RANGE(DataTypes.DATE), shape: DataTypes.GEOMETRY })
  .belongsTo(User)
sequelize.define('2 words', {})
sequelize.define('class', {})
