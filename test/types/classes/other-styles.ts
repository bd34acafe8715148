// Compiled, not run: models that do not use `InferAttributes`.
import Fastify from 'fastify'
import { ref, type SequelizeTypeProvider } from 'fastify-sequelize-schemas'
import { DataTypes, Model, type ModelDefined, type Optional } from 'sequelize'
import { Column, HasMany, Model as Decorated, Table } from 'sequelize-typescript'
import { sequelize } from './models.js'
import { same } from './same.js'

const app = Fastify().withTypeProvider<SequelizeTypeProvider>()

interface NoteAttributes {
  id: number
  text: string
}
class Note extends Model<NoteAttributes, Optional<NoteAttributes, 'id'>> {}
declare const Defined: ModelDefined<NoteAttributes, Omit<NoteAttributes, 'id'>>

app.post('/', { schema: { body: ref(Note), response: { 200: ref(Note) } } }, ({ body }) => {
  same<{ id?: number; text: string }>()(body)
  return Note.create(body)
})
app.post('/', { schema: { body: ref(Defined), response: { 200: ref(Defined) } } }, ({ body }) => {
  same<{ id?: number; text: string }>()(body)
  return Defined.create(body)
})

@Table
class Pet extends Decorated {
  @Column declare name: string
}

@Table
class Owner extends Decorated<Owner, { email: string }> {
  @Column declare email: string
  @Column declare age: number
  @HasMany(() => Pet) declare pets: Pet[]
}

app.post('/', { schema: { body: ref(Pet), response: { 200: ref(Pet) } } }, async ({ body }, reply) => {
  same<string | undefined>()(body.name)
  // @ts-expect-error Another model.
  reply.send(await Owner.create({ email: 'a' }))
  return (await Pet.create(body)).update(body)
})
app.post('/', { schema: { body: ref(Owner, { includeAssociations: ['pets'] }) } }, ({ body }) => {
  same<string>()(body.email)
  same<number | undefined>()(body.age)
  return Owner.create(body)
})
// @ts-expect-error An attribute.
ref(Pet, { exclude: ['nmae'] })

class Partly extends Model {
  declare id: number
}
const Undeclared = sequelize.define('Undeclared', { text: DataTypes.STRING })
ref(Partly, { include: ['id', 'text'] })
app.post(
  '/',
  { schema: { body: ref(Undeclared, { required: ['text'] }), response: { 200: ref(Undeclared) } } },
  ({ body }) => Undeclared.create({ ...body, text: body.text.trim() })
)
