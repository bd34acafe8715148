// Prints the schemas that the requests teach, and warns of the routes that sent a password.
import { buildApp } from './app.mjs'
import { sendRequests } from './requests.mjs'

const app = await buildApp()
await sendRequests(app)
console.log(JSON.stringify(app.learnedSchemas(), undefined, 2))
await app.close()
