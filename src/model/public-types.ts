// What an application may pass in, from either major version of Sequelize. It need have only one of them.
import type {} from '@sequelize/core'
import type {} from 'sequelize'
import type { AttributeOptions as Marks } from './model-options.js'

// These name neither version's types: a missing one is `any`, and would let everything pass.
export type AnySequelize = { readonly models: object; authenticate(): Promise<void> }
export type AnyModel = { readonly name: string; getAttributes(): object }

/** A row's plain value. Options rename and hide its properties, so the class cannot type them. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- callers read properties of the result without a cast
export type Serialized = Record<string, any>

declare module 'sequelize' {
  interface ColumnOptions {
    /**
     * How fastify-sequelize-schemas treats this attribute. By default, its type and validators say it all.
     *
     * @example
     * password: { type: DataTypes.STRING, jsonSchema: { writeOnly: true } }
     */
    jsonSchema?: Marks
  }
}

declare module '@sequelize/core' {
  interface AttributeOptions {
    /**
     * How fastify-sequelize-schemas treats this attribute. By default, its type and validators say it all.
     *
     * @example
     * password: { type: DataTypes.STRING, jsonSchema: { writeOnly: true } }
     */
    jsonSchema?: Marks
  }
}
