// Types routes from the map that `export --format types` writes. It holds no code.
import type { FastifyTypeProvider } from 'fastify'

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

type Whole<Schemas, Id, D extends Direction> =
  Id extends Exclude<keyof Schemas, '$handlers'>
    ? HandlerTypes<Schemas, Id> extends { request: infer Request; row: infer Row }
      ? D extends 'request'
        ? Request
        : Row | Instance
      : Schemas[Id]
    : UnknownSchemaId<Id>

type Property<Schemas, Id, Name, D extends Direction> = (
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
    : UnknownSchemaId<[Id, Name]>
  : never

type Referenced<Schemas, Reference, D extends Direction> = Reference extends `#${string}`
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
      (Schema extends { allOf: infer Members } ? AllOf<Schemas, Members, D> : unknown) &
      (Schema extends { anyOf: readonly (infer Branch)[] } ? AnyOf<Schemas, Branch, D> : unknown) &
      (Schema extends { oneOf: readonly (infer Branch)[] } ? AnyOf<Schemas, Branch, D> : unknown))

/** `Fastify().withTypeProvider<SequelizeTypeProvider<Schemas>>()` */
export interface SequelizeTypeProvider<Schemas> extends FastifyTypeProvider {
  readonly validator: Typed<Schemas, this['schema'], 'request'>
  readonly serializer: Typed<Schemas, this['schema'], 'reply'>
}
