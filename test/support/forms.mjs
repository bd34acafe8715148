import formbody from '@fastify/formbody'
import multipart from '@fastify/multipart'

const URLENCODED = { 'content-type': 'application/x-www-form-urlencoded; charset=UTF-8' }
const MULTIPART = { 'content-type': 'multipart/form-data; boundary=edge' }
export const BYTES = Buffer.from([0, 255, 1])

export const file = (bytes = BYTES, filename = 'a.bin') => ({ bytes, filename })
export const NO_FILE = file('', '')
export const json = (value) => ({ json: value })

/** Takes `[name, value]` pairs, or a query string for text alone. */
function multipartOf(fields) {
  const parts = [...(typeof fields === 'string' ? new URLSearchParams(fields) : fields)].flatMap(([name, value]) => {
    const head = `--edge\r\nContent-Disposition: form-data; name="${name}"`
    if (typeof value === 'string') return [`${head}\r\n\r\n${value}\r\n`]
    if ('json' in value) return [`${head}\r\nContent-Type: application/json\r\n\r\n${JSON.stringify(value.json)}\r\n`]
    const fileHead = `${head}; filename="${value.filename}"\r\nContent-Type: application/octet-stream\r\n\r\n`
    return [fileHead, value.bytes, '\r\n']
  })
  return Buffer.concat([...parts, '--edge--\r\n'].map((part) => Buffer.from(part)))
}

/** Reads `a[0][b]=c` into ordinary objects, with lists as objects by index, as `qs` gives long ones. */
export function nestedParser(text) {
  const body = {}
  for (const [name, value] of new URLSearchParams(text)) {
    const keys = name.match(/[^[\]]+/g)
    const last = keys.pop()
    const holder = keys.reduce((outer, key) => (outer[key] ??= {}), body)
    holder[last] = last in holder ? [holder[last], value].flat() : value
  }
  return body
}

const urlencoded = (options) => ({ plugin: formbody, options, encode: (fields) => [fields, URLENCODED] })
export const inParts = (options) => ({
  plugin: multipart,
  options,
  encode: (fields) => [multipartOf(fields), MULTIPART]
})
export const PARSERS = {
  formbody: urlencoded({}),
  nested: urlencoded({ parser: nestedParser }),
  keyValues: inParts({ attachFieldsToBody: 'keyValues' }),
  attached: inParts({ attachFieldsToBody: true })
}
