// What an application may pass in, from either major version of Sequelize. It need have only one of them.
import type {} from '@sequelize/core'
import type { Sequelize } from 'sequelize'
import type { ModelClass } from './description.js'
import type { AttributeOptions as Marks } from './options.js'

export type AnySequelize = Sequelize | { readonly models: Iterable<unknown>; readonly queryInterface: object }
export type AnyModel = ModelClass | { readonly name: string; readonly modelDefinition: object }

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
