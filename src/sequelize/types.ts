// A model and its rows, in either version of Sequelize.
import type { Model, ModelStatic } from 'sequelize'

export type ModelClass = ModelStatic<Model>

/** An instance or a plain row, as the application passed it. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- applications' functions take their own model's type
export type Row = any
