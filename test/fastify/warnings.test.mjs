import { once } from 'node:events'
import { setImmediate } from 'node:timers/promises'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, offline, ref, responseRoute, warningLog } from '../support/app.mjs'

async function codesFor(attributes) {
  const sequelize = offline()
  sequelize.define('Thing', attributes)
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, {}, { logger })
  await app.ready()
  return warnings.map(({ code }) => code)
}

await t.test('without a logger, a warning goes to the process', async (t) => {
  const sequelize = offline()
  sequelize.define('Thing', { password: D.STRING })
  const app = await appWith(sequelize)
  const [[warning]] = await Promise.all([once(process, 'warning'), app.ready()])
  t.match(warning, { code: 'FST_SEQ_SECRET_EXPOSED', message: /Thing\.password/ })
})

await t.test('a mark outside jsonSchema', async (t) => {
  for (const mark of ['writeOnly', 'readOnly']) {
    t.strictSame(
      await codesFor({ v: { type: D.STRING, [mark]: true } }),
      ['FST_SEQ_MISPLACED_MARK'],
      `${mark} is warned of`
    )
  }
  const both = { type: D.STRING, writeOnly: true, jsonSchema: { writeOnly: true } }
  t.strictSame(await codesFor({ v: both }), [], 'but not where it holds all the same')
})

await t.test('names of secrets', async (t) => {
  const secrets = [
    'credentials',
    'awsCredential',
    'hash',
    'salt',
    'hashedPin',
    'reset_digest',
    'recoveryCodes',
    'backup_codes',
    'cardNumber',
    'credit_card',
    'cvv',
    'ssn',
    'totp',
    'accessKey',
    'encryption_key',
    'connectionString',
    'databaseUrl',
    'sentry_dsn',
    'authHeaderValue',
    'authorizationHeader',
    'serviceAccount',
    'serviceAccountJson',
    'privateKyberKey',
    'privateRSAKey'
  ]
  for (const name of secrets) t.strictSame(await codesFor({ [name]: D.STRING }), ['FST_SEQ_SECRET_EXPOSED'], name)
  t.strictSame(await codesFor({ pin: D.INTEGER }), ['FST_SEQ_SECRET_EXPOSED'], 'a pin that is a number')
})

await t.test('names that only look like them', async (t) => {
  for (const name of ['hashtag', 'commitHash', 'geohash', 'pinned', 'shipping', 'countryCode', 'key', 'cardTitle']) {
    t.strictSame(await codesFor({ [name]: D.STRING }), [], name)
  }
  for (const name of ['serviceAccountEmail', 'authHeaderName', 'publicKyberKey', 'connectionStatus', 'avatarUrl']) {
    t.strictSame(await codesFor({ [name]: D.STRING }), [], name)
  }
  t.strictSame(await codesFor({ tokens: D.INTEGER, pinCount: D.INTEGER }), [], 'counts')
})

const blobReadAs = (encoding, rest) => ({
  type: D.BLOB,
  get() {
    return this.getDataValue('v')?.toString(encoding)
  },
  ...rest
})

for (const [name, v, codes] of [
  ['text is warned of', blobReadAs('utf8'), ['FST_SEQ_TEXT_IN_BLOB']],
  ['base64 is not', blobReadAs('base64'), []],
  ['text under a schema for text is not', blobReadAs('utf8', { jsonSchema: { schema: { type: 'string' } } }), []]
]) {
  await t.test(`a BLOB with no setter that reads as ${name}`, async (t) => {
    t.strictSame(await codesFor({ v }), codes)
  })
}

await t.test("a mark that hides nothing is only warned of, where the model's code may remove the value", async (t) => {
  const sequelize = offline()
  const Thing = sequelize.define('Thing', { v: D.STRING })
  Thing.prototype.toJSON = function () {
    return { id: this.id }
  }
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, { properties: { v: { writeOnly: true } } }, { logger })
  responseRoute(app, ref('Thing'))
  await app.ready()
  t.match(warnings, [{ code: 'FST_SEQ_UNHIDDEN_MARK', msg: /Thing, property "v"/ }])
})

await t.test("a BLOB's asynchronous getter may fail on the sample", async (t) => {
  const codes = await codesFor({ v: { type: D.BLOB, get: () => Promise.reject(new Error('not compressed')) } })
  await setImmediate()
  t.strictSame(codes, [])
})

await t.test('a model with a BLOB may refuse to build an empty row', async (t) => {
  const sequelize = offline()
  const Thing = sequelize.define('Thing', { v: blobReadAs('utf8') })
  Thing.build = () => {
    throw new Error('needs values')
  }
  await t.resolves(appWith(sequelize))
})

await t.test("a second attribute on a write-only one's column", async (t) => {
  const ownerId = { type: D.INTEGER, field: 'owner_id', jsonSchema: { writeOnly: true } }
  t.strictSame(await codesFor({ ownerId, owner_id: D.INTEGER }), ['FST_SEQ_SHARED_COLUMN'], 'is warned of')
  const meant = { type: D.INTEGER, jsonSchema: { writeOnly: false } }
  t.strictSame(await codesFor({ ownerId, owner_id: meant }), [], 'but not where that is meant')
})
