import { type CreationOptional, DataTypes, Model, type NonAttribute, Sequelize } from '@sequelize/core'
import type { InferAttributes, InferCreationAttributes } from '@sequelize/core'
import {
  AfterCreate,
  Attribute,
  AutoIncrement,
  BeforeCreate,
  BelongsToMany,
  HasMany,
  NotNull,
  PrimaryKey,
  Table,
  Unique
} from '@sequelize/core/decorators-legacy'
import { PostgresDialect } from '@sequelize/postgres'
import type {} from 'fastify-sequelize-schemas'

@Table({ tableName: 'fss_test_tag', timestamps: false })
export class Tag extends Model<InferAttributes<Tag>, InferCreationAttributes<Tag>> {
  @Attribute(DataTypes.INTEGER)
  @PrimaryKey
  @AutoIncrement
  declare id: CreationOptional<number>

  @Attribute(DataTypes.STRING)
  @Unique
  declare label: string
}

@Table({ tableName: 'fss_test_post', timestamps: false })
export class Post extends Model<InferAttributes<Post>, InferCreationAttributes<Post>> {
  @Attribute(DataTypes.STRING(20))
  @NotNull
  declare title: string

  @Attribute(DataTypes.DATEONLY)
  declare day: string | null

  @Attribute(DataTypes.INTEGER)
  declare authorId: number | null

  @BelongsToMany(() => Tag, { through: 'fss_test_post_tag' })
  declare tags?: NonAttribute<Tag[]>

  @BeforeCreate
  static trim(post: Post): void {
    post.title = post.title.trim()
  }

  /** It names no transaction. */
  @AfterCreate
  static async tag(post: Post): Promise<void> {
    await Tag.findOrCreate({ where: { label: post.title } })
    if (post.title === 'undone') throw new Error('undone')
  }
}

@Table({ tableName: 'fss_test_user', timestamps: false })
export class User extends Model<InferAttributes<User>, InferCreationAttributes<User>> {
  @Attribute({ type: DataTypes.STRING, allowNull: false, unique: true, validate: { isEmail: true } })
  declare email: string

  @Attribute({ type: DataTypes.STRING, jsonSchema: { writeOnly: true } })
  declare hint: string | null

  @HasMany(() => Post, { foreignKey: 'authorId', inverse: { as: 'author' } })
  declare posts?: NonAttribute<Post[]>
}

export const sequelize = new Sequelize({
  dialect: PostgresDialect,
  url: process.env.DATABASE_URL,
  models: [User, Post, Tag],
  pool: { max: 1, acquire: 5000 },
  disableClsTransactions: process.env.WITHOUT_CLS !== undefined
})
