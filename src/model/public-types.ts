// What an application may pass in, from either major version of Sequelize. It need have only one of them.
import type {} from '@sequelize/core'
import type {} from 'sequelize'
import type { AttributeOptions as Marks } from './model-options.js'

// These name neither version's types: a missing one is `any`, and would let everything pass.
export type AnySequelize = { readonly models: object; authenticate(): Promise<void> }
export type AnyModel = { readonly name: string; getAttributes(): object }

declare module 'sequelize' {
  interface ColumnOptions {
    jsonSchema?: Marks
  }
}

declare module '@sequelize/core' {
  interface AttributeOptions {
    jsonSchema?: Marks
  }
}
