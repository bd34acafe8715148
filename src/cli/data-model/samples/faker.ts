// The source of chance and of believable words.
import { createHash } from 'node:crypto'
import type { Faker } from '@faker-js/faker' with { 'resolution-mode': 'import' }

export type { Faker }

/** Dates are counted from here, so that a seed gives the same rows on any day. */
const TODAY = '2026-01-01T00:00:00Z'

export async function loadFaker(): Promise<Faker> {
  const { faker } = await import('@faker-js/faker/locale/en')
  faker.setDefaultRefDate(TODAY)
  return faker
}

/** Each column has a sequence of its own, so that a new property changes no other's values. */
export function seedFor(faker: Faker, seed: number, label: string): void {
  faker.seed(createHash('sha256').update(`${seed} ${label}`).digest().readUInt32BE())
}
