// The tenants' random requests, on models with no code of their own.
import t from 'tap'
import { testTenants } from '../support/tenants-test.mjs'

await testTenants(t, { runs: 15, hasCode: false })
