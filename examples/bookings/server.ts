import { buildApp } from './app.js'
import { seed } from './models.js'

async function main(): Promise<void> {
  const { connect } = await import('../embedded-postgres.mjs')
  const sequelize = await connect()
  const app = await buildApp(sequelize)
  await sequelize.sync()
  await seed()
  console.log(`Open ${await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })}/documentation`)
}

main().catch((error) => {
  console.error(error)
  process.exit(1)
})
