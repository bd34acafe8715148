// Fastify gives a serializer no request, so a payload takes its own along. A variable would outlast the serializer,
// into hooks that may send other replies.
import { withRequest } from '../current-request.js'

/** Its fields are private, so that any other serializer would find nothing in it. */
export class Addressed {
  readonly #payload: unknown
  readonly #request: object

  constructor(payload: unknown, request: object) {
    this.#payload = payload
    this.#request = request
  }

  /** Calls `use` with the payload, for its request where it has one. */
  static open<Result>(value: unknown, use: (payload: unknown) => Result): Result {
    return value instanceof Addressed ? withRequest(value.#request, () => use(value.#payload)) : use(value)
  }
}
