// Written by `fastify-sequelize-schemas export --format types`. Do not edit.
// A model's own type is its JSON in responses. Create, Update and Params are what a handler receives.
/* eslint-disable */

export type Booking = {
  id: number
  /** Arrival and departure */
  stay: ({ value: string | null, inclusive: boolean })[]
  guests: number
  status: "pending" | "confirmed" | "cancelled"
  roomId: number
  userId: number
  createdAt: string
  updatedAt: string
  room?: Room | null
  user?: UserPublic | null
}

export type BookingCreate = {
  /** Arrival and departure */
  stay: (string | null | { value: string | null, inclusive?: boolean })[]
  guests?: number
  status?: "pending" | "confirmed" | "cancelled"
  roomId: number
  userId: number
}

export type BookingParams = {
  id: number
}

export type BookingUpdate = {
  /** Arrival and departure */
  stay?: (string | null | { value: string | null, inclusive?: boolean })[]
  guests?: number
  status?: "pending" | "confirmed" | "cancelled"
  roomId?: number
  userId?: number
}

export type Room = {
  id: number
  name: string
  beds: number
  /** For one night, in euros */
  price: string
  tags?: Tag[]
}

export type RoomCreate = {
  name: string
  beds: number
  /** For one night, in euros */
  price: string
}

export type RoomParams = {
  id: number
}

export type RoomUpdate = {
  name?: string
  beds?: number
  /** For one night, in euros */
  price?: string
}

export type Tag = {
  id: number
  label: string
}

export type TagCreate = {
  label: string
}

export type TagParams = {
  id: number
}

export type TagUpdate = {
  label?: string
}

export type User = {
  id: number
  name: string
  email: string
  createdAt: string
  updatedAt: string
}

export type UserCreate = {
  name: string
  email: string
  password: string
}

export type UserParams = {
  id: number
}

export type UserPublic = {
  id: number
  name: string
}

export type UserPublicCreate = {
  name: string
}

export type UserPublicParams = {
  id: number
}

export type UserPublicUpdate = {
  name?: string
}

export type UserUpdate = {
  name?: string
  email?: string
  password?: string
}

export interface Schemas {
  Booking: Booking
  BookingCreate: BookingCreate
  BookingParams: BookingParams
  BookingUpdate: BookingUpdate
  Room: Room
  RoomCreate: RoomCreate
  RoomParams: RoomParams
  RoomUpdate: RoomUpdate
  Tag: Tag
  TagCreate: TagCreate
  TagParams: TagParams
  TagUpdate: TagUpdate
  User: User
  UserCreate: UserCreate
  UserParams: UserParams
  UserPublic: UserPublic
  UserPublicCreate: UserPublicCreate
  UserPublicParams: UserPublicParams
  UserPublicUpdate: UserPublicUpdate
  UserUpdate: UserUpdate
  /** For SequelizeTypeProvider: what a reference to a model means in a request and in a reply. */
  $handlers: {
    Booking: {
      request: BookingCreate
      row: {
        id?: number | null
        stay?: unknown
        guests?: number | null
        status?: string | null
        roomId?: number | null
        userId?: number | null
        createdAt?: string | globalThis.Date | null
        updatedAt?: string | globalThis.Date | null
        room?: unknown
        user?: unknown
      }
      properties: {
        id: number
        stay: (string | null | { value: string | null, inclusive?: boolean })[]
        guests: number
        status: "pending" | "confirmed" | "cancelled"
        roomId: number
        userId: number
        createdAt: globalThis.Date
        updatedAt: globalThis.Date
      }
    }
    Room: {
      request: RoomCreate
      row: {
        id?: number | null
        name?: string | null
        beds?: number | null
        price?: string | number | null
        tags?: unknown
      }
      properties: {
        id: number
        name: string
        beds: number
        price: string
      }
    }
    Tag: {
      request: TagCreate
      row: {
        id?: number | null
        label?: string | null
      }
      properties: {
        id: number
        label: string
      }
    }
    User: {
      request: UserCreate
      row: {
        id?: number | null
        name?: string | null
        email?: string | null
        password?: string | null
        createdAt?: string | globalThis.Date | null
        updatedAt?: string | globalThis.Date | null
      }
      properties: {
        id: number
        name: string
        email: string
        password: string
        createdAt: globalThis.Date
        updatedAt: globalThis.Date
      }
    }
    UserPublic: {
      request: UserPublicCreate
      row: {
        id?: number | null
        name?: string | null
        email?: string | null
        password?: string | null
        createdAt?: string | globalThis.Date | null
        updatedAt?: string | globalThis.Date | null
      }
      properties: {
        id: number
        name: string
      }
    }
  }
}
