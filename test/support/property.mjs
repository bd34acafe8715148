import fc from 'fast-check'

/** PROPERTY_RUNS multiplies the number of runs, and PROPERTY_SEED changes the seed. */
const factor = Number(process.env.PROPERTY_RUNS ?? 1)
const seed = Number(process.env.PROPERTY_SEED ?? 20261220)

export async function holds(t, runs, arbitrary, check) {
  const outcome = await fc.check(fc.asyncProperty(arbitrary, check), {
    seed,
    numRuns: runs * factor,
    interruptAfterTimeLimit: 120_000 * factor,
    markInterruptAsFailure: true
  })
  t.equal(
    outcome.failed
      ? `${outcome.errorInstance?.message ?? 'interrupted'}\nfor ${fc.stringify(outcome.counterexample)}`
      : null,
    null,
    `holds for ${outcome.numRuns} runs of seed ${seed}`
  )
}
