// The names of the parameters in a route's path.

/** The index after the parenthesis that closes the one at `start`. */
function endOfGroup(url: string, start: number): number {
  let depth = 0
  let index = start
  do {
    if (url[index] === '\\') index++
    else if (url[index] === '(') depth++
    else if (url[index] === ')') depth--
    index++
  } while (depth > 0 && index < url.length)
  return index
}

/** As the router reads them: `::` is a colon, `*` is a name, and a name may be followed by a pattern or by `?`. */
export function parametersOf(url: string): string[] {
  const token = /::|:([^(./?-]+)|\*/g
  const names: string[] = []
  for (let match = token.exec(url); match !== null; match = token.exec(url)) {
    const [text, name] = match
    if (text === '::') continue
    names.push(name ?? text)
    if (url[token.lastIndex] === '(') token.lastIndex = endOfGroup(url, token.lastIndex)
  }
  return names
}
