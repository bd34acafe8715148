// What a model's class declares, as types. They go by shape and name neither version of Sequelize, as one is missing.
import type { Row } from '../sequelize/types.js'

export type IsAny<T> = 0 extends 1 & T ? true : false

export interface Instance {
  _attributes: unknown
  _creationAttributes: unknown
}

/** `User`, from `typeof User` or from `User`. */
export type InstanceOf<Model> = Model extends abstract new (...args: never) => infer Built ? Built : Model

/** The attributes of a model that declares none. */
export type Loose = Record<string, Row>

/** Sequelize adds these by itself, so a class often leaves them out. */
interface Automatic {
  id: number
  createdAt: Date
  updatedAt: Date
  deletedAt: Date | null
  version: number
}

/** What `Model` itself has, beside methods. */
type Inherited = keyof Instance | '_model' | 'dataValues' | 'isNewRecord' | 'modelDefinition' | 'sequelize'

type NamesOfType<M, Type> = {
  [Name in keyof M]-?: IsAny<M[Name]> extends true ? never : NonNullable<M[Name]> extends Type ? Name : never
}[keyof M]

/** The class's own properties: attributes, associations and getters. */
export type FieldName<M> = Exclude<keyof M & string, Inherited | NamesOfType<M, CallableFunction>>

/** The properties that hold other rows, as `declare posts?: NonAttribute<Post[]>` does. */
export type DeclaredAlias<M> = Exclude<NamesOfType<M, Instance | readonly Instance[]> & string, Inherited>

/** False for the `any` of `extends Model`, and for the class itself in `extends Model<User>`. */
type ListsAttributes<Given> = [keyof Given] extends [never] ? false : '_attributes' extends keyof Given ? false : true

/** With sequelize-typescript, whose rows have `$add`, every column is a property. Otherwise only some may be. */
type FromFields<M> = '$add' extends keyof M
  ? [Exclude<FieldName<M>, keyof Automatic>] extends [never]
    ? Loose
    : Pick<M, Exclude<FieldName<M>, DeclaredAlias<M>>>
  : Loose

export type Attributes<M> =
  IsAny<M> extends true
    ? Loose
    : [M] extends [Instance]
      ? ListsAttributes<M['_attributes']> extends true
        ? Omit<M['_attributes'], DeclaredAlias<M>>
        : FromFields<M>
      : Loose

export type IsLoose<M> = string extends keyof Attributes<M> ? true : false

/** What `create` takes. Where the class does not say, any attribute may be missing. */
export type CreationAttributes<M> = [M] extends [Instance]
  ? ListsAttributes<M['_creationAttributes']> extends true
    ? Omit<M['_creationAttributes'], DeclaredAlias<M>>
    : Partial<Attributes<M>>
  : Loose

/** Every attribute that the model may have. */
export type AllAttributes<M> = Attributes<M> &
  Omit<CreationAttributes<M>, keyof Attributes<M>> &
  Omit<Automatic, keyof Attributes<M> | keyof CreationAttributes<M>>

export type AttributeName<Model> =
  IsLoose<InstanceOf<Model>> extends true ? string : keyof AllAttributes<InstanceOf<Model>> & string

/** Also a getter of the class, which a computed property may send. */
export type PropertyName<Model> =
  IsLoose<InstanceOf<Model>> extends true
    ? string
    : AttributeName<Model> | Exclude<FieldName<InstanceOf<Model>>, DeclaredAlias<InstanceOf<Model>>>

/** Any name, where the class declares no association. */
export type Alias<Model> =
  IsLoose<InstanceOf<Model>> extends true
    ? string
    : [DeclaredAlias<InstanceOf<Model>>] extends [never]
      ? string
      : DeclaredAlias<InstanceOf<Model>>

/** What a callback gets as its row. */
export type RowOf<Model> = IsLoose<InstanceOf<Model>> extends true ? Row : InstanceOf<Model>

export type ByName<Name extends string, Value> = string extends Name ? Record<string, Value> : { [Key in Name]?: Value }
