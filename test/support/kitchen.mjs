import { DataTypes as D } from 'sequelize'
import { blog } from './app.mjs'
import { columnsFor } from './columns.mjs'
import { isSeven } from './versions.mjs'

/** The blog, a model with every type and many validators, and one with awkward names. */
export function kitchen() {
  const models = blog()
  // Sequelize 7 lets no two attributes share the item type of an ARRAY.
  const newTypes = () => Object.values(columnsFor('postgres')).map(({ type }) => type)
  const others = newTypes()
  const Sink = models.sequelize.define('Sink', {
    ...Object.fromEntries(
      newTypes().flatMap((type, index) => [
        [`nullable${index}`, { type }],
        [`required${index}`, { type: others[index], allowNull: false }]
      ])
    ),
    code: {
      type: D.STRING,
      validate: { is: /^[A-Z]+$/, not: /admin/i, notIn: [['X']], contains: 'A', isUppercase: true }
    },
    loose: { type: D.STRING, validate: { is: /^a\-/ } }, // eslint-disable-line no-useless-escape
    feature: {
      type: D.JSONB,
      defaultValue: { type: 'null', properties: null, $ref: 'x', const: 1 },
      jsonSchema: { comment: 'note' }
    },
    price: { type: D.DECIMAL(5, 2), validate: { min: 0 } }
  })
  const Odd = models.sequelize.define(
    'Größe "1"',
    Object.fromEntries(
      [
        'type',
        'properties',
        'required',
        'default',
        'examples',
        'const',
        'definitions',
        'regexp',
        'range',
        'nullable',
        'schema',
        // Sequelize 7 lets no name begin with `$`.
        ...(isSeven ? [] : ['$ref', '$id']),
        'a b'
      ].map((name) => [name, D.STRING])
    )
  )
  Sink.belongsTo(Odd, { as: 'odd' })
  return { ...models, Sink, Odd }
}
