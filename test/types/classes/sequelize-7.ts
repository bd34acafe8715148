import { Model, type Sequelize } from '@sequelize/core'
import type {
  CreationOptional,
  ForeignKey,
  InferAttributes,
  InferCreationAttributes,
  NonAttribute
} from '@sequelize/core'

export { DataTypes, Op } from '@sequelize/core'
export declare const sequelize: Sequelize

export class User extends Model<InferAttributes<User>, InferCreationAttributes<User>> {
  declare id: CreationOptional<number>
  declare email: string
  declare password: string
  declare name: string | null
  declare role: CreationOptional<'member' | 'admin'>
  declare born: Date | null
  declare posts?: NonAttribute<Post[]>

  get initial(): NonAttribute<string> {
    return this.email[0]
  }

  greet(): string {
    return `Hello, ${this.name}`
  }
}

export class Post extends Model<InferAttributes<Post>, InferCreationAttributes<Post>> {
  declare id: CreationOptional<number>
  declare title: string
  declare userId: ForeignKey<number>
  declare user?: NonAttribute<User>
}

/** It has no `id`, and no attribute that a row must have. */
export class Country extends Model<InferAttributes<Country>, InferCreationAttributes<Country>> {
  declare code?: string
  declare label: string | null
}

export class Bare extends Model {}
