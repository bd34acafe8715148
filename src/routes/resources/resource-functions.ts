// The type of what `extend` gets for each resource. It holds no code.
import type { FastifyRequest, FastifySchema } from 'fastify'
import type { WhereOptions } from 'sequelize'
import type { AllAttributes, DeclaredAlias, InstanceOf, IsLoose, RowOf } from '../../model/declared-types.js'
import type { Row } from '../../sequelize/types.js'

/** The `where` of the model's own version of Sequelize, which the options of `increment` hold in both. */
export type Where<M> =
  IsLoose<M> extends true
    ? WhereOptions
    : M extends { increment(fields: never, options?: infer Options): unknown }
      ? NonNullable<Options['where' & keyof Options]>
      : WhereOptions

/** Any attribute may be missing, as `set` or a hook may fill it in. An alias holds links or nested rows. */
type Given<M> = IsLoose<M> extends true ? object : Partial<AllAttributes<M>> & { [Name in DeclaredAlias<M>]?: unknown }

/** One resource's operations, under its `authorize`, `scope` and `set`, whatever its `operations` list. */
export interface ResourceFunctions<Model = Row> {
  /** The page that the request's query asks for, of the rows that also meet `where`. */
  list(
    request: FastifyRequest,
    where?: Where<InstanceOf<Model>>
  ): Promise<{ data: RowOf<Model>[]; next: string | null; previous: string | null; total?: number; pages?: number }>
  /** The row with this key, such as `{ id: 3 }`. One outside the scope is a 404. */
  read(request: FastifyRequest, key: Given<InstanceOf<Model>>): Promise<RowOf<Model>>
  /** Stores a new row. `values` are the server's own, and may hold read-only attributes. */
  create(request: FastifyRequest, values: Given<InstanceOf<Model>>): Promise<RowOf<Model>>
  /** Changes a row. The request's `If-Match`, and a `version` in `values`, must be the row's. */
  update(
    request: FastifyRequest,
    key: Given<InstanceOf<Model>>,
    values: Given<InstanceOf<Model>>
  ): Promise<RowOf<Model>>
  /** Deletes a row, softly where the model is paranoid, and gives it. */
  delete(request: FastifyRequest, key: Given<InstanceOf<Model>>): Promise<RowOf<Model>>
  /** The schema of a route that answers with `list`: its query and its page. */
  readonly listSchema: FastifySchema
}
