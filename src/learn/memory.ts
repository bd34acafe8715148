// The shapes of all routes: by route, such as `POST /users`, and then by part, such as `body` or `201`.
import { REQUEST_PARTS } from '../fastify/route-schemas.js'
import { bounded, merge, NOTHING, type Shape } from './shape.js'

export type Parts = Map<string, Shape>
export type Memory = Map<string, Parts>

/** Headers are not learnt. */
export const LEARNT_PARTS = REQUEST_PARTS.filter((part) => part !== 'headers')
const MAX_ROUTES = 2000

/** Gives whether it learnt anything. */
export function remember(memory: Memory, route: string, seen: Parts): boolean {
  const isFull = memory.size >= MAX_ROUTES && !memory.has(route)
  if (isFull || seen.size === 0) return false
  const parts: Parts = memory.get(route) ?? new Map()
  memory.set(route, parts)
  let changed = false
  for (const [part, shape] of seen) {
    const before = parts.get(part) ?? NOTHING
    const after = bounded(merge(before, shape))
    changed ||= JSON.stringify(after) !== JSON.stringify(before)
    parts.set(part, after)
  }
  return changed
}
