// A model's class and the options of a reference → what a handler gets, and what it may send. It holds no code.
import type {
  AllAttributes,
  Attributes,
  CreationAttributes,
  DeclaredAlias,
  FieldName,
  IsAny,
  IsLoose,
  Loose
} from '../model/declared-types.js'

/** One object type, which the editor shows written out. */
type Flat<T> = { [Name in keyof T]: T[Name] } & {}

/** `a`, from `['a']` or from `{ a: true, b: false }`. */
type NamesIn<Given> = Given extends readonly (infer Name)[]
  ? Name
  : Given extends object
    ? { [Name in keyof Given]-?: Given[Name] extends false ? never : Name }[keyof Given]
    : never

type Named<Options, Option extends string> = Options extends Record<Option, infer Given> ? NamesIn<Given> : never

/** The attributes that `access` has a test for, in this direction. */
type Guarded<Options, Direction extends string> = Options extends { access: infer Tests }
  ? {
      [Name in keyof Tests]-?: Tests[Name] extends CallableFunction
        ? Name
        : Direction extends keyof Tests[Name]
          ? Name
          : never
    }[keyof Tests]
  : never

type Kept<Name, Options> = Exclude<
  Options extends { include: readonly (infer Included)[] } ? Name & Included : Name,
  Named<Options, 'exclude'>
>

/** True for options of the type `ViewOptions<User>`, which says only what they may hold. */
type IsOpen<Options> = 'include' extends keyof Options ? (undefined extends Options['include'] ? true : false) : false

/** No type says what a named view keeps, so only what `include` lists is sure to be there. */
type Sure<Name, Options> =
  IsOpen<Options> extends true ? never : Options extends { view: string } ? Name & Named<Options, 'include'> : Name

type NotNullish<T> = {
  [Name in keyof T]-?: null extends T[Name] ? never : undefined extends T[Name] ? never : Name
}[keyof T]
type NotOptional<T> = { [Name in keyof T]-?: {} extends Pick<T, Name> ? never : Name }[keyof T]

/** `T` with the properties `Names`, of which only `Present` are required. */
type Shaped<T, Names, Present> = Required<Pick<T, keyof T & Names & Present>> &
  Partial<Pick<T, Exclude<keyof T & Names, Present>>>

type Defined<T, NotNull = never> = {
  [Name in keyof T]: Exclude<T[Name], Name extends NotNull ? null | undefined : undefined>
}

type Writable<Body, Options> = Exclude<
  Kept<keyof Body, Options>,
  Named<Options, 'readOnly'> | (Options extends { variant: 'update' } ? Named<Options, 'createOnly'> : never)
>

type Demanded<Needed, Options> = Options extends { variant: 'update' }
  ? never
  : Exclude<Sure<Needed, Options> | Named<Options, 'required'>, Named<Options, 'optional'> | Guarded<Options, 'write'>>

/** A body under the options of a reference. `Needed` are the properties that it has without them. */
export type Narrowed<Body, Options, Needed = NotOptional<Body>> = Flat<
  Shaped<Defined<Body, Named<Options, 'required'>>, Writable<Body, Options>, Demanded<Needed, Options>> &
    (Options extends { additionalProperties: true } ? Record<string, unknown> : unknown)
>

type Inputs<M> = CreationAttributes<M> & Omit<Attributes<M>, keyof CreationAttributes<M>>

/** `ForeignKey<number>` is a number with a symbol whose value is `true`. */
type Branded<T> = {
  [Name in keyof T]-?: true extends NonNullable<T[Name]>[keyof NonNullable<T[Name]> & symbol] ? Name : never
}[keyof T]

/** Sequelize fills in the key that points to the parent. */
type NestedRow<M, View> =
  IsLoose<M> extends true
    ? Loose
    : Narrowed<Inputs<M>, { view: View }, Exclude<NotNullish<CreationAttributes<M>>, Branded<CreationAttributes<M>>>>

type NestedValue<Field, View> = Field extends readonly (infer Target)[]
  ? NestedRow<Target, View>[]
  : NestedRow<Field, View> | null

type NestedRows<M, Options> = Options extends { writableAssociations: infer Given }
  ? {
      [Name in NamesIn<Given> & string]?: Name extends DeclaredAlias<M>
        ? NestedValue<NonNullable<M[Name & keyof M]>, Name extends keyof Given ? Given[Name] : true>
        : Loose[string]
    }
  : unknown

/** sequelize-typescript gives every model an `id` of type `any`. */
type IdIsOpen<T> = 'id' extends keyof T ? IsAny<T['id' & keyof T]> : true

type NotNull<T> = { [Name in keyof T]: NonNullable<T[Name]> }

/** No type marks a primary key. It is what `include` lists, or else a declared `id`, or else not known. */
type Params<M, Options> = Options extends { include: readonly (infer Key)[] }
  ? Shaped<NotNull<AllAttributes<M>>, Key, Key>
  : IdIsOpen<Attributes<M>> extends true
    ? Partial<NotNull<AllAttributes<M>>>
    : Shaped<NotNull<Attributes<M>>, 'id', 'id'>

/** What a handler gets for a reference to `M`. */
export type Received<M, Options> =
  IsLoose<M> extends true
    ? Loose
    : Options extends { variant: 'params' }
      ? Flat<Params<M, Options>>
      : Options extends { variant: 'update' }
        ? Narrowed<Omit<Inputs<M>, 'id'>, Options, never>
        : Flat<Narrowed<Inputs<M>, Options, NotNullish<CreationAttributes<M>>> & NestedRows<M, Options>>

/** An object that has at least one of these properties. */
export type OneOf<T, Name = keyof T> = Name extends keyof T ? Required<Pick<T, Name>> : never

/** Keeps another model's instance from passing for a plain object. */
export interface NoInstance {
  dataValues?: never
}

/** A response takes a date as text too. */
export type Sendable<Value> = Value extends Date ? Value | string : Value

type Values<M> = { [Name in keyof AllAttributes<M>]: Sendable<AllAttributes<M>[Name]> }

type Shown<Name, Options> = Exclude<Kept<Name, Options>, Named<Options, 'writeOnly'>>

/** Those that the response's schema requires. */
type Expected<M, Options> = Exclude<Shown<Sure<NotNullish<Attributes<M>>, Options>, Options>, Guarded<Options, 'read'>>

type OtherName<M, Options> =
  | Exclude<FieldName<M>, keyof AllAttributes<M>>
  | (Named<Options, 'computed'> & string)
  | (Named<Options, 'includeAssociations'> & string)

/** Where no attribute is required, `{}` is still no row. */
type NotEmpty<M, Options> = [Expected<M, Options>] extends [never]
  ? OneOf<PlainValues<M, Options>, Shown<keyof Values<M>, Options> | OtherName<M, Options>>
  : unknown

type PlainValues<M, Options> = Values<M> & Record<OtherName<M, Options>, unknown>

type PlainRow<M, Options> = Flat<Shaped<PlainValues<M, Options>, string, Expected<M, Options>> & NoInstance> &
  NotEmpty<M, Options>

/** What a handler may send for a reference to `M`. */
export type Sent<M, Options> = IsLoose<M> extends true ? object : M | PlainRow<M, Options>
