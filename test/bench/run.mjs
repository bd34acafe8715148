// npm run bench [-- serialize validate post startup document types rest list create paging]
import { cpus } from 'node:os'
import { installContenders } from './contenders.mjs'

const ALL = ['serialize', 'validate', 'post', 'startup', 'document', 'types', 'rest', 'list', 'create', 'paging']
const names = process.argv.length > 2 ? process.argv.slice(2) : ALL
const unknown = names.find((name) => !ALL.includes(name))
if (unknown !== undefined) throw new Error(`There is no benchmark "${unknown}". Choose from: ${ALL.join(', ')}`)

if (names.includes('serialize') || names.includes('list')) installContenders()
console.log(`Node.js ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}. Medians of alternating runs.`)
for (const name of names) await (await import(`./${name}.mjs`)).default()
