// The tenants' random requests, on models with hooks and validators.
import t from 'tap'
import { testTenants } from '../support/tenants-test.mjs'

await testTenants(t, { runs: 20, hasCode: true })
