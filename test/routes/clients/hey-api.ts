// Each kind of operation, through the client of @hey-api/openapi-ts. It prints what it saw.
import { client } from './hey-api/client.gen.js'
import * as api from './hey-api/index.js'

type Query = api.ListOrdersData['query']

client.setConfig({ baseUrl: process.argv[2] })
const seen: Record<string, unknown> = {}
const list = async (query: Query) => (await api.listOrders({ query, throwOnError: true })).data
const titles = async (query: Query) => (await list(query)).data.map((order) => order.title)

const created = await api.createOrder({ body: { title: 'one', stars: 1, customerId: 1 } })
const id: number = created.data!.id
const path = { id }
seen.create = [id, created.response.headers.get('location')]

const nested = await api.createOrder({ body: { title: 'two', stars: 2, lines: [{ amount: 5 }] } })
seen.nestedCreate = nested.data!.lines?.map((line): number => line.amount)

const batch = await api.createManyOrders({
  body: [
    { title: 'three', stars: 3, paid: true },
    { title: 'four', stars: 4, status: 'sent' }
  ]
})
seen.batch = batch.data!.map((order): number => order.id)

seen.createBelow = (await api.createOrderLine({ path, body: { amount: 7 } })).data!.orderId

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

const read = await api.readOrder({ path, query: { embed: 'lines', 'lines.limit': 1 } })
seen.read = [read.data!.title, read.data!.lines?.length]

const headers = { 'If-Match': read.response.headers.get('etag')! }
const patch = () => api.updateOrder({ path, headers, body: { stars: 5 } })
seen.patch = (await patch()).data!.stars
seen.stalePatch = (await patch()).error?.statusCode

const replaced = await api.replaceOrder({ path, body: { title: 'first' } })
seen.replace = [replaced.data!.title, replaced.data!.stars]

async function links() {
  const { data } = await api.listOrderTags({ path })
  return data!.data.map((tag) => [tag.label, tag.OrderTag?.weight])
}
await api.linkOrderTag({ path: { id, tagId: 1 } })
seen.link = await links()
await api.linkOrderTag({ path: { id, tagId: 2 }, body: { weight: 9 } })
seen.linkWithBody = await links()
await api.setOrderTags({ path, body: [2, 3] })
seen.setLinks = await links()
await api.unlinkOrderTag({ path: { id, tagId: 2 } })
seen.unlink = await links()

await api.deleteOrder({ path })
seen.delete = await titles({ deleted: true })
seen.restore = (await api.restoreOrder({ path })).data!.title

const query = { filters: { 'stars.gte': 3 } }
seen.updateMany = (await api.updateManyOrders({ query, body: { paid: true } })).data!.count
seen.deleteMany = (await api.deleteManyOrders({ query: { paid: true } })).data!.count

console.log(JSON.stringify(seen))

export async function mistakes() {
  // @ts-expect-error: a title is required
  await api.createOrder({ body: { stars: 1 } })
  // @ts-expect-error: there is no such status
  await list({ status: 'lost' })
  // @ts-expect-error: responses have no password
  return embedding.customer?.password
}
