// Each kind of operation, through the types of openapi-typescript. It prints what it saw.
import createClient from 'openapi-fetch'
import type { paths } from './paths.js'

type Query = paths['/orders']['get']['parameters']['query']

const client = createClient<paths>({ baseUrl: process.argv[2] })
const seen: Record<string, unknown> = {}
const list = async (query: Query) => (await client.GET('/orders', { params: { query } })).data!
const titles = async (query: Query) => (await list(query)).data.map((order) => order.title)

const created = await client.POST('/orders', { body: { title: 'one', stars: 1, customerId: 1 } })
const id: number = created.data!.id
const path = { id }
seen.create = [id, created.response.headers.get('location')]

const nested = await client.POST('/orders', { body: { title: 'two', stars: 2, lines: [{ amount: 5 }] } })
seen.nestedCreate = nested.data!.lines?.map((line): number => line.amount)

const batch = await client.POST('/orders/batch', {
  body: [
    { title: 'three', stars: 3, paid: true },
    { title: 'four', stars: 4, status: 'sent' }
  ]
})
seen.batch = batch.data!.map((order): number => order.id)

const below = await client.POST('/orders/{id}/lines', { params: { path }, body: { amount: 7 } })
seen.createBelow = below.data!.orderId

seen.equalities = await titles({ paid: false, status: 'sent', stars: 4 })
seen.operators = await titles({ filters: { 'stars.gte': 2, 'paid.ne': true } })
seen.listFilter = await titles({ filters: { 'stars.in': '1,3' } })
seen.relationFilter = await titles({ filters: { 'customer.name': 'Ann' } })
seen.fields = (await list({ fields: 'title', limit: 1 })).data

const [embedding] = (await list({ embed: 'customer,lines' })).data
seen.embeds = [embedding.customer?.name, embedding.lines?.[0].amount]

const second = await list({ limit: 2, cursor: (await list({ limit: 2 })).next! })
seen.nextPage = second.data.map((order) => order.title)
seen.previousPage = await titles({ limit: 2, cursor: second.previous! })

const read = await client.GET('/orders/{id}', { params: { path, query: { embed: 'lines', 'lines.limit': 1 } } })
seen.read = [read.data!.title, read.data!.lines?.length]

const header = { 'If-Match': read.response.headers.get('etag')! }
const patch = () => client.PATCH('/orders/{id}', { params: { path, header }, body: { stars: 5 } })
seen.patch = (await patch()).data!.stars
seen.stalePatch = (await patch()).error?.statusCode

const replaced = await client.PUT('/orders/{id}', { params: { path }, body: { title: 'first' } })
seen.replace = [replaced.data!.title, replaced.data!.stars]

async function links() {
  const { data } = await client.GET('/orders/{id}/tags', { params: { path } })
  return data!.data.map((tag) => [tag.label, tag.OrderTag?.weight])
}
await client.PUT('/orders/{id}/tags/{tagId}', { params: { path: { id, tagId: 1 } } })
seen.link = await links()
await client.PUT('/orders/{id}/tags/{tagId}', { params: { path: { id, tagId: 2 } }, body: { weight: 9 } })
seen.linkWithBody = await links()
await client.PUT('/orders/{id}/tags', { params: { path }, body: [2, 3] })
seen.setLinks = await links()
await client.DELETE('/orders/{id}/tags/{tagId}', { params: { path: { id, tagId: 2 } } })
seen.unlink = await links()

await client.DELETE('/orders/{id}', { params: { path } })
seen.delete = await titles({ deleted: true })
seen.restore = (await client.POST('/orders/{id}/restore', { params: { path } })).data!.title

const query = { filters: { 'stars.gte': 3 } }
seen.updateMany = (await client.PATCH('/orders', { params: { query }, body: { paid: true } })).data!.count
seen.deleteMany = (await client.DELETE('/orders', { params: { query: { paid: true } } })).data!.count

console.log(JSON.stringify(seen))

export async function mistakes() {
  // @ts-expect-error: a title is required
  await client.POST('/orders', { body: { stars: 1 } })
  // @ts-expect-error: there is no such status
  await list({ status: 'lost' })
  // @ts-expect-error: responses have no password
  return embedding.customer?.password
}
