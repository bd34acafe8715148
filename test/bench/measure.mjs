export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/** Runs each contender once a round, starting with another each time, and gives all the results of each. */
export async function alternate(contenders, { rounds, warmUp = 0 }) {
  const entries = Object.entries(contenders)
  const results = Object.fromEntries(entries.map(([name]) => [name, []]))
  for (let round = -warmUp; round < rounds; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const [name, run] = entries[(round + warmUp + turn) % entries.length]
      const result = await run()
      if (round >= 0) results[name].push(result)
    }
  }
  return results
}

export const medians = (results, pick = (value) => value) =>
  Object.fromEntries(Object.entries(results).map(([name, values]) => [name, median(values.map(pick))]))

/** Prints each figure, and the first one divided by it. `speed` turns that round, for times. */
export function report(title, unit, figures, { speed = false } = {}) {
  const [[firstName, first]] = Object.entries(figures)
  console.log(`\n${title}`)
  for (const [name, value] of Object.entries(figures)) {
    const ratio =
      name === firstName
        ? ''
        : `${firstName}: ${(speed ? value / first : first / value).toFixed(2)}x${speed ? ' as fast' : ''}`
    console.log(`  ${name.padEnd(44)}${Number(value.toPrecision(3)).toString().padStart(8)} ${unit.padEnd(6)} ${ratio}`)
  }
}
