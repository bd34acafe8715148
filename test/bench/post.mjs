// A body of 15 attributes, validated and sent back over loopback HTTP, with no database.
import assert from 'node:assert/strict'
import { compareServers } from './http.mjs'
import { FIELDS, goodBody } from './person.mjs'

// The plugin sends every time with its milliseconds.
const good = { ...goodBody(Object.keys(FIELDS)), seenAt: '2024-03-01T10:00:00.000Z' }
const body = JSON.stringify(good)

async function check(url, name) {
  const post = (text) => fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: text })
  assert.equal(await (await post(body)).text(), body, `${name} gives other output`)
  assert.equal((await post(JSON.stringify({ ...good, email: 'ada' }))).status, 400, `${name} takes a bad body`)
}

export default function () {
  return compareServers('POST and answer a body of 15 attributes', {
    file: new URL('post-server.mjs', import.meta.url),
    servers: {
      plugin: 'plugin',
      'hand-written Ajv and response schemas': 'hand',
      "the same with validator.js's isEmail and isURL": 'exact'
    },
    check,
    next: () => ({ method: 'POST', body: good }),
    requests: 1000,
    rounds: 41,
    warmUp: 15
  })
}
