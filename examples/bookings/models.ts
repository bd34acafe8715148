import { randomBytes, scrypt } from 'node:crypto'
import { promisify } from 'node:util'
import 'fastify-sequelize-schemas'
import {
  type BelongsToManySetAssociationsMixin,
  type CreationOptional,
  DataTypes,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  type NonAttribute,
  type Sequelize
} from 'sequelize'

type Bound = string | null | { value: string | null; inclusive?: boolean }

export class User extends Model<InferAttributes<User>, InferCreationAttributes<User>> {
  declare id: CreationOptional<number>
  declare name: string
  declare email: string
  declare password: string
}

export class Room extends Model<InferAttributes<Room>, InferCreationAttributes<Room>> {
  declare id: CreationOptional<number>
  declare name: string
  declare beds: number
  declare price: string
  declare setTags: BelongsToManySetAssociationsMixin<Tag, number>
}

export class Tag extends Model<InferAttributes<Tag>, InferCreationAttributes<Tag>> {
  declare id: CreationOptional<number>
  declare label: string
}

export class Booking extends Model<InferAttributes<Booking>, InferCreationAttributes<Booking>> {
  declare id: CreationOptional<number>
  declare stay: Bound[]
  declare guests: CreationOptional<number>
  declare status: CreationOptional<'pending' | 'confirmed' | 'cancelled'>
  declare roomId: number
  declare userId: number
  declare room?: NonAttribute<Room>
  declare user?: NonAttribute<User>
}

async function hashPassword(user: User): Promise<void> {
  if (!user.changed('password')) return
  const salt = randomBytes(16).toString('hex')
  user.password = `${salt}:${((await promisify(scrypt)(user.password, salt, 16)) as Buffer).toString('hex')}`
}

export function defineModels(sequelize: Sequelize): void {
  const id = () => ({ type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true })
  const table = (name: string) => ({ sequelize, tableName: `example_${name}` })

  User.init(
    {
      id: id(),
      name: {
        type: DataTypes.STRING(80),
        allowNull: false,
        validate: { notEmpty: true },
        jsonSchema: { examples: ['Sam Guest'] }
      },
      email: { type: DataTypes.STRING, allowNull: false, unique: true, validate: { isEmail: true } },
      password: {
        type: DataTypes.STRING,
        allowNull: false,
        validate: { len: [8, 100] },
        jsonSchema: { writeOnly: true, examples: ['a long passphrase'] }
      }
    },
    { ...table('users'), hooks: { beforeSave: hashPassword } }
  )

  Room.init(
    {
      id: id(),
      name: { type: DataTypes.STRING(80), allowNull: false, jsonSchema: { examples: ['Attic'] } },
      beds: { type: DataTypes.SMALLINT, allowNull: false, validate: { min: 1, max: 8 } },
      price: {
        type: DataTypes.DECIMAL(8, 2),
        allowNull: false,
        validate: { min: 0 },
        comment: 'For one night, in euros',
        jsonSchema: { examples: ['89.00'] }
      }
    },
    { ...table('rooms'), timestamps: false }
  )

  Tag.init(
    { id: id(), label: { type: DataTypes.STRING(30), allowNull: false, unique: true } },
    { ...table('tags'), timestamps: false }
  )

  Booking.init(
    {
      id: id(),
      stay: { type: DataTypes.RANGE(DataTypes.DATEONLY), allowNull: false, comment: 'Arrival and departure' },
      guests: { type: DataTypes.SMALLINT, allowNull: false, defaultValue: 1, validate: { min: 1, max: 8 } },
      status: { type: DataTypes.ENUM('pending', 'confirmed', 'cancelled'), allowNull: false, defaultValue: 'pending' },
      roomId: { type: DataTypes.INTEGER, allowNull: false },
      userId: { type: DataTypes.INTEGER, allowNull: false }
    },
    table('bookings')
  )

  const RoomTag = sequelize.define('RoomTag', {}, { ...table('room_tags'), timestamps: false })
  Room.belongsToMany(Tag, { as: 'tags', through: RoomTag, foreignKey: 'roomId', otherKey: 'tagId' })
  Booking.belongsTo(Room, { as: 'room', foreignKey: 'roomId' })
  Booking.belongsTo(User, { as: 'user', foreignKey: 'userId' })
}

export async function seed(): Promise<void> {
  if ((await User.count()) > 0) return
  const user = await User.create({ name: 'First Guest', email: 'guest@example.com', password: 'change me please' })
  const tags = await Tag.bulkCreate([{ label: 'sea view' }, { label: 'quiet' }])
  const [room] = await Room.bulkCreate([
    { name: 'Harbour', beds: 2, price: '120.00' },
    { name: 'Garden', beds: 4, price: '95.50' }
  ])
  await room.setTags(tags)
  await Booking.create({ stay: ['2030-05-01', '2030-05-04'], guests: 2, roomId: room.id, userId: user.id })
}
