// Servers as processes of their own, and a load of 8 requests in flight over loopback.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { alternate, medians, report } from './measure.mjs'

const IN_FLIGHT = 8

/** In the server's process: sends its URL, then answers each message with the CPU time used so far, in µs. */
export async function serve(app, path) {
  process.send((await app.listen({ host: '127.0.0.1', port: 0 })) + path)
  process.on('message', () => {
    const { user, system } = process.cpuUsage()
    process.send(user + system)
  })
  process.on('disconnect', () => process.exit())
}

function requestText({ host, pathname, search }, { method = 'GET', path = '', body }) {
  const start = `${method} ${pathname}${search}${path} HTTP/1.1\r\nHost: ${host}\r\n`
  if (body === undefined) return `${start}\r\n`
  const text = JSON.stringify(body)
  return `${start}Content-Type: application/json\r\nContent-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`
}

/** On a bare socket, as Node's HTTP client costs more than a fast server and would hide the differences. */
async function sendInTurn(url, next, count) {
  const socket = connect(url.port, url.hostname)
  let answered = 0
  let awaitedBytes = 0
  socket.write(requestText(url, next()))
  for await (const chunk of socket) {
    if (awaitedBytes === 0) {
      const head = chunk.toString('latin1', 0, chunk.indexOf('\r\n\r\n') + 4)
      assert.match(head, /^HTTP\/1.1 20[01]/)
      awaitedBytes = head.length + Number(/content-length: (\d+)/i.exec(head)[1])
    }
    awaitedBytes -= chunk.length
    if (awaitedBytes > 0) continue
    if (++answered === count) return
    socket.write(requestText(url, next()))
  }
  assert.fail('the server closed the connection')
}

async function cpuTimeOf(child) {
  child.send('cpu')
  const [microseconds] = await once(child, 'message')
  return microseconds
}

async function load(child, url, { next, requests }) {
  const cpuBefore = await cpuTimeOf(child)
  const start = performance.now()
  await Promise.all(Array.from({ length: IN_FLIGHT }, () => sendInTurn(new URL(url), next, requests / IN_FLIGHT)))
  const rate = (requests * 1000) / (performance.now() - start)
  return { rate, cpu: ((await cpuTimeOf(child)) - cpuBefore) / requests }
}

/**
 * `servers` gives the argument that `file` is started with for each contender. `check` gets each one's URL, and `next`
 * gives each request's method, the end of its path and its body.
 */
export async function compareServers(title, { file, servers, check, next = () => ({}), requests, rounds, warmUp }) {
  const children = []
  try {
    const contenders = {}
    for (const [name, server] of Object.entries(servers)) {
      const child = fork(file, [server])
      children.push(child)
      const [url] = await Promise.race([once(child, 'message'), once(child, 'exit')])
      await check(url, name)
      contenders[name] = () => load(child, url, { next, requests })
    }
    const results = await alternate(contenders, { rounds, warmUp })
    const [rates, times] = [medians(results, ({ rate }) => rate), medians(results, ({ cpu }) => cpu)]
    report(title, 'req/s', rates)
    report("The same: the server's CPU time for a request", 'µs', times, { speed: true })
  } finally {
    for (const child of children.filter(({ connected }) => connected)) child.disconnect()
  }
}
