import type { CreationOptional, ForeignKey, InferAttributes, InferCreationAttributes, NonAttribute } from 'sequelize'
import { BelongsTo, Column, HasMany, Model, type Sequelize, Table } from 'sequelize-typescript'

export { DataTypes, Op } from 'sequelize'
export declare const sequelize: Sequelize

@Table
export class User extends Model<InferAttributes<User>, InferCreationAttributes<User>> {
  @Column declare id: CreationOptional<number>
  @Column declare email: string
  @Column declare password: string
  @Column declare name: string | null
  @Column declare role: CreationOptional<'member' | 'admin'>
  @Column declare born: Date | null
  @HasMany(() => Post) declare posts?: NonAttribute<Post[]>

  get initial(): NonAttribute<string> {
    return this.email[0]
  }

  greet(): string {
    return `Hello, ${this.name}`
  }
}

@Table
export class Post extends Model<InferAttributes<Post>, InferCreationAttributes<Post>> {
  @Column declare id: CreationOptional<number>
  @Column declare title: string
  @Column declare userId: ForeignKey<number>
  @BelongsTo(() => User) declare user?: NonAttribute<User>
}

/** It has no `id`, and no attribute that a row must have. */
@Table
export class Country extends Model<InferAttributes<Country>, InferCreationAttributes<Country>> {
  @Column declare code?: string
  @Column declare label: string | null
}

@Table
export class Bare extends Model {}
