import type { Alias, AttributeName, InstanceOf, PropertyName } from '../model/declared-types.js'
import type { AnyModel } from '../model/public-types.js'
import { referenceText, type ReferenceOptions } from '../model/references.js'

/** The `$ref` that `ref()` gives. The types ride on the string, so a spread keeps them. */
export type ModelReference<Model, Options> = string & {
  /** Only a type: the value has no such property. */
  readonly '~ref': { model: Model; options: Options }
}

/** The names that each option takes as its keys. */
type KeysByOption<Model, Computed> = Record<
  'readOnly' | 'writeOnly' | 'optional' | 'createOnly' | 'required' | 'access',
  AttributeName<Model>
> &
  Record<'includeAssociations' | 'writableAssociations', Alias<Model>> & {
    properties: AttributeName<Model> | Alias<Model>
    rename: PropertyName<Model> | Alias<Model> | Computed
  }

type OnlyKeys<Given, Known> = Given extends readonly unknown[] | CallableFunction | boolean | undefined
  ? unknown
  : Record<Exclude<keyof Given, Known>, never>

/** TypeScript lets an inferred type have more keys than its constraint, as `{ include, exclde }` has. */
type NoOtherKeys<Options, Keys> = {
  [Option in keyof Options]: Option extends keyof Keys
    ? OnlyKeys<Options[Option], Keys[Option]>
    : Option extends keyof ReferenceOptions
      ? unknown
      : OnlyIfOptional<Options[Option]>
}

/** `ViewOptions<User>` may hold an `id`. Start-up refuses one that does. */
type OnlyIfOptional<Value> = undefined extends Value ? unknown : never

/** Lets the compiler infer the names, so that `include` can list them. */
type ComputedNames<Computed extends string> = { computed?: Record<Computed, unknown> }

/**
 * A schema that refers to a model: its create form in a request, and its row in a response. It can be spread and
 * nested, and finds its model under any `idPrefix` or `id`.
 *
 * @param model The model, or its name.
 *
 * @example
 * app.post('/users', { schema: { body: ref(User), response: { 201: ref(User) } } }, create)
 */
export function ref<Model extends AnyModel | string>(model: Model): { $ref: ModelReference<InstanceOf<Model>, {}> }
/**
 * A schema that refers to a view of a model, which needs no name. It can be spread and nested.
 *
 * @param model The model, or its name.
 * @param options A view's options, with `view` and `variant`. They add to those of the registration.
 *
 * @example
 * const body = ref(User, { include: ['email', 'password'], required: ['password'] })
 * const changes = ref(User, { variant: 'update', readOnly: ['role'] })
 */
export function ref<
  Model extends AnyModel | string,
  const Options extends ReferenceOptions<InstanceOf<Model>, Computed>,
  Computed extends string = never
>(
  model: Model,
  options: (Options & ComputedNames<Computed> & NoOtherKeys<Options, KeysByOption<Model, Computed>>) | undefined
): { $ref: ModelReference<InstanceOf<Model>, Options> }
export function ref(model: AnyModel | string, options?: unknown): { $ref: string } {
  return { $ref: referenceText(model, options) }
}
