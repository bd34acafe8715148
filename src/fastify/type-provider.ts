// Types routes from `ref()`, from model classes and from the map that `export --format types` writes. It holds no code.
import type { FastifyTypeProvider } from 'fastify'
import type {
  AllAttributes,
  Instance as DeclaredInstance,
  InstanceOf,
  IsAny,
  IsLoose,
  Loose
} from '../model/declared-types.js'
import type { errorSchema } from './error-schema.js'
import type { Narrowed, NoInstance, OneOf, Received, Sendable, Sent } from './handler-types.js'
import type { ModelReference } from './ref.js'

/** Stands where a reference names no schema in the map, so that using the value fails to compile. */
export interface UnknownSchemaId<Reference> {
  readonly 'No schema has the id': Reference
}

interface Instance {
  dataValues: unknown
  toJSON(): unknown
}
type Direction = 'request' | 'reply'

/** What the generated map says about an id, beyond the type of its JSON. */
type HandlerTypes<Schemas, Id> = Schemas extends { $handlers: infer Table }
  ? Id extends keyof Table
    ? Table[Id]
    : undefined
  : undefined

type OfModel<M, Options, D extends Direction> = D extends 'request' ? Received<M, Options> : Sent<M, Options>

/** The instance of the class that the map has under this name. What was generated for a name comes first. */
type ModelNamed<Schemas, Name> = Name extends keyof Schemas
  ? IsAny<Schemas[Name]> extends true
    ? never
    : [Schemas[Name], HandlerTypes<Schemas, Name>] extends [
          abstract new (...args: never) => DeclaredInstance,
          undefined
        ]
      ? InstanceOf<Schemas[Name]>
      : never
  : never

interface Suffixes {
  read: ''
  create: 'Create'
  update: 'Update'
  params: 'Params'
}

/** `UserUpdate` → the model `User` and the variant `update`, unless the map has that id itself. */
type ModelAt<Schemas, Id, Variant = Id extends keyof Schemas ? 'read' : keyof Suffixes> = Variant extends keyof Suffixes
  ? Id extends `${infer Name}${Suffixes[Variant]}`
    ? [ModelNamed<Schemas, Name>] extends [never]
      ? never
      : { model: ModelNamed<Schemas, Name>; variant: Variant }
    : never
  : never

/** With no map, an id may be that of any shared schema. */
type Missing<Schemas, Id> = unknown extends Schemas ? unknown : UnknownSchemaId<Id>

type Listed<Schemas, Id, D extends Direction> =
  Id extends Exclude<keyof Schemas, '$handlers'>
    ? HandlerTypes<Schemas, Id> extends { request: infer Request; row: infer Row }
      ? D extends 'request'
        ? Request
        : Row | Instance
      : Schemas[Id]
    : Missing<Schemas, Id>

type Whole<Schemas, Id, D extends Direction, Found = ModelAt<Schemas, Id>> = [Found] extends [never]
  ? Listed<Schemas, Id, D>
  : Found extends { model: infer M; variant: infer Variant }
    ? OfModel<M, { variant: Variant }, D>
    : never

type ListedProperty<Schemas, Id, Name, D extends Direction> = (
  HandlerTypes<Schemas, Id> extends { properties: infer Properties }
    ? Properties
    : Id extends keyof Schemas
      ? Required<Schemas[Id]>
      : {}
) extends infer Properties
  ? Name extends keyof Properties
    ? D extends 'request'
      ? Properties[Name]
      : unknown
    : Missing<Schemas, [Id, Name]>
  : never

type AttributeOf<M, Id, Name, D extends Direction> =
  IsLoose<M> extends true
    ? Loose[string]
    : Name extends keyof AllAttributes<M>
      ? D extends 'request'
        ? Exclude<AllAttributes<M>[Name], undefined>
        : Sendable<AllAttributes<M>[Name]>
      : UnknownSchemaId<[Id, Name]>

type Property<Schemas, Id, Name, D extends Direction, Found = ModelAt<Schemas, Id>> = [Found] extends [never]
  ? ListedProperty<Schemas, Id, Name, D>
  : Found extends { model: infer M }
    ? AttributeOf<M, Id, Name, D>
    : never

type ViewOf<Options> = Options extends { view: infer View extends string } ? View : ''
type SuffixOf<Options> = Options extends { variant: infer Variant extends keyof Suffixes } ? Suffixes[Variant] : ''

/** `ref('User', options)` under a generated map, which knows the views too. */
type Generated<Schemas, Id extends string, Options, D extends Direction> = D extends 'reply'
  ? Listed<Schemas, Id, D>
  : Options extends { variant: 'params' }
    ? Listed<Schemas, `${Id}Params`, D>
    : Narrowed<Listed<Schemas, `${Id}${SuffixOf<Options>}`, D>, Omit<Options, 'view'>>

type ByModelName<Schemas, Name extends string, Options, D extends Direction> = string extends Name
  ? OfModel<unknown, Options, D>
  : [ModelNamed<Schemas, Name>] extends [never]
    ? unknown extends Schemas
      ? OfModel<unknown, Options, D>
      : Name extends keyof Schemas
        ? Generated<Schemas, `${Name}${ViewOf<Options>}`, Options, D>
        : UnknownSchemaId<Name>
    : OfModel<ModelNamed<Schemas, Name>, Options, D>

type ById<Schemas, Reference, D extends Direction> = Reference extends `#${string}`
  ? unknown
  : Reference extends `${infer Id}#/properties/${infer Name}`
    ? Name extends `${string}/${string}`
      ? unknown
      : Property<Schemas, Id, Name, D>
    : Reference extends `${infer Id}#`
      ? Whole<Schemas, Id, D>
      : Reference extends `${string}#${string}`
        ? unknown
        : string extends Reference
          ? unknown
          : Whole<Schemas, Reference, D>

type Referenced<Schemas, Reference, D extends Direction> =
  Reference extends ModelReference<infer Model, infer Options>
    ? [Model] extends [string]
      ? ByModelName<Schemas, Model, Options, D>
      : OfModel<Model, Options, D>
    : ById<Schemas, Reference, D>

/** `errorSchema` requires nothing. Were its type as open, a route that has it could send `{}` in place of its row. */
type ErrorBody<Schema> = Schema extends { properties: Pick<typeof errorSchema.properties, 'validation'> }
  ? OneOf<{ message: string; error: string; code: string; statusCode: number }> & NoInstance
  : unknown

/** In a request, Ajv fills in the defaults of the application's own properties. */
type PresentKeys<Schema, Properties, D extends Direction> =
  | (Schema extends { required: readonly (infer Name)[] } ? Name : never)
  | (D extends 'request'
      ? { [Name in keyof Properties]: Properties[Name] extends { default: unknown } ? Name : never }[keyof Properties]
      : never)

type ObjectOf<Schemas, Schema, D extends Direction> = Schema extends { properties: infer Properties }
  ? {
      -readonly [Name in keyof Properties & PresentKeys<Schema, Properties, D>]: Typed<Schemas, Properties[Name], D>
    } & {
      -readonly [Name in Exclude<keyof Properties, PresentKeys<Schema, Properties, D>>]?: Typed<
        Schemas,
        Properties[Name],
        D
      >
    }
  : D extends 'request'
    ? Record<string, unknown>
    : object

type OfType<Schemas, Schema, Type, D extends Direction> = Type extends 'string'
  ? D extends 'request'
    ? string
    : string | Date
  : Type extends 'integer' | 'number'
    ? number
    : Type extends 'boolean'
      ? boolean
      : Type extends 'null'
        ? null
        : Type extends 'array'
          ? Schema extends { items: infer Items }
            ? Array<Typed<Schemas, Items, D>>
            : unknown[]
          : Type extends 'object'
            ? ObjectOf<Schemas, Schema, D>
            : unknown

type AllOf<Schemas, Members, D extends Direction> = Members extends readonly [infer First, ...infer Rest]
  ? Typed<Schemas, First, D> & AllOf<Schemas, Rest, D>
  : unknown
type AnyOf<Schemas, Branch, D extends Direction> = Branch extends unknown ? Typed<Schemas, Branch, D> : never

type Direct<Schemas, Schema, D extends Direction> = Schema extends { const: infer Value }
  ? Value
  : Schema extends { enum: readonly (infer Value)[] }
    ? Value
    : Schema extends { type: infer Type }
      ? OfType<Schemas, Schema, Type extends readonly (infer Each)[] ? Each : Type, D>
      : Schema extends { properties: unknown }
        ? ObjectOf<Schemas, Schema, D>
        : unknown

type Typed<Schemas, Schema, D extends Direction> =
  | (Schema extends { nullable: true } ? null : never)
  | (Direct<Schemas, Schema, D> &
      (Schema extends { $ref: infer Reference } ? Referenced<Schemas, Reference, D> : unknown) &
      (D extends 'reply' ? ErrorBody<Schema> : unknown) &
      (Schema extends { allOf: infer Members } ? AllOf<Schemas, Members, D> : unknown) &
      (Schema extends { anyOf: readonly (infer Branch)[] } ? AnyOf<Schemas, Branch, D> : unknown) &
      (Schema extends { oneOf: readonly (infer Branch)[] } ? AnyOf<Schemas, Branch, D> : unknown))

/**
 * Types requests and replies from a route's schemas. `ref(User)` needs no argument here.
 *
 * @typeParam Schemas What ids such as `User#` stand for: model classes by name, the map that `export --format types`
 * writes, types of your own, or an intersection of those.
 *
 * @example
 * import * as models from './models.js'
 * const app = Fastify().withTypeProvider<SequelizeTypeProvider<typeof models>>()
 */
export interface SequelizeTypeProvider<Schemas = unknown> extends FastifyTypeProvider {
  /** The type of a part of a request. Fastify reads it. */
  readonly validator: Typed<Schemas, this['schema'], 'request'>
  /** The type of a reply. Fastify reads it. */
  readonly serializer: Typed<Schemas, this['schema'], 'reply'>
}
