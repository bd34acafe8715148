// Warns of the attributes that are named like secrets and go out in responses.
import { cached } from '../util.js'
import type { Warn } from '../warnings.js'
import type { Attribute, Entity } from './description.js'

/** Attributes of an entity that responses carry. */
export interface Shown {
  entity: Entity
  attributes: readonly Attribute[]
}

export const shownBy = (entity: Entity): Shown => ({ entity, attributes: entity.attributes })

export const secretsIn = ({ attributes }: Shown): string[] =>
  attributes.filter(({ readable, isUnmarkedSecret }) => readable && isUnmarkedSecret).map(({ name }) => name)

/** One warning for a model, however many of its views show a secret. */
export function warnOfSecrets(all: readonly Shown[], warn: Warn): void {
  const byModel = new Map<string, Set<string>>()
  for (const shown of all) {
    for (const name of secretsIn(shown)) cached(byModel, shown.entity.model.name, () => new Set<string>()).add(name)
  }
  for (const [model, names] of byModel) warn('FST_SEQ_SECRET_EXPOSED', ...[...names].map((name) => `${model}.${name}`))
}
