// The links in a body, from the locks on their targets to the answer.
import type { Model } from 'sequelize'
import type { Row } from '../../sequelize/types.js'
import { versionOf } from '../models/model-columns.js'
import { type Embed, type Embedded, loadEmbeds } from '../read/embed.js'
import type { Call } from '../resources/call.js'
import type { Resource } from '../resources/resource.js'
import { keyValuesOf, updateQuietly } from './destroy-many.js'
import type { Linker } from './insert.js'
import { linkNewRows, type LinkSet, lockTargets, refusedLinks, relink, type Targets } from './link-sets.js'

/** For a locked row. Gives what moves its version on by one, unless something else has moved it since. */
export function versionMover(resource: Resource, row: Model, call: Call): () => Promise<void> {
  const version = versionOf(resource.entity.model)
  const locked: unknown = version && row.dataValues[version]
  return async () => {
    if (version === undefined || row.dataValues[version] !== locked) return
    const count = await updateQuietly(resource, {}, { ...keyValuesOf(resource, row), [version]: locked }, call)
    // Where a hook hides the row, this instance is the answer.
    if (count > 0) row.dataValues[version] = Number(locked) + 1
  }
}

const NO_LINKS: Embedded = { rows: [], isTruncated: false }

const targetNameOf = ({ seen }: LinkSet): string => seen.relation.resource.entity.model.name

/** Call it before the row is locked. The models take their turns by name, as in a single link. */
export async function beginLinks(resource: Resource, sets: LinkSet[], call: Call): Promise<Linker> {
  const inTurn = sets.toSorted((one, other) => (targetNameOf(one) <= targetNameOf(other) ? -1 : 1))
  const early = new Map<LinkSet, Targets>()
  for (const set of inTurn.filter((candidate) => targetNameOf(candidate) < resource.entity.model.name)) {
    early.set(set, await lockTargets(set, call))
  }
  const targetsOf = async (set: LinkSet): Promise<Targets> => early.get(set) ?? lockTargets(set, call)

  const loaded: Array<(rows: Row[]) => Embed> = []
  async function loadAnswers(sources: Model[]): Promise<void> {
    for (const { answer, lists } of sets) {
      if (answer === undefined) continue
      const sending = [...lists.keys()].filter((index) => lists[index] !== undefined)
      const embed = { ...answer, call, bySource: new Map() }
      const linked = sending.map((index) => sources[index])
      await loadEmbeds(linked, [embed])
      const embeddedAt = (index: number): Embedded => embed.bySource.get(sources[index]) ?? NO_LINKS
      loaded.push((rows) => {
        const bySource = new Map(sending.map((index) => [rows[index], embeddedAt(index)]))
        return { ...embed, bySource, isPartial: true }
      })
    }
  }

  return {
    async linkNew(instances) {
      for (const set of inTurn) await linkNewRows(set, instances, await targetsOf(set), call)
      await loadAnswers(instances)
    },
    relinking(instance) {
      const moveVersion = versionMover(resource, instance, call)
      return async () => {
        const changes: boolean[] = []
        for (const set of inTurn) changes.push(await relink(set, instance, await targetsOf(set), call))
        if (changes.includes(true)) await moveVersion()
        await loadAnswers([instance])
      }
    },
    async refusals(instance) {
      const refusals: Error[] = []
      for (const set of inTurn) refusals.push(...(await refusedLinks(set, instance, await targetsOf(set), call)))
      return refusals
    },
    embedsFor: (rows) => loaded.map((embedFor) => embedFor(rows))
  }
}
