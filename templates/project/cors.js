/** Lets the pages of these origins call the API from a browser. With none, only its own pages can. */
export async function allowOrigins(app, origins) {
  if (origins.length === 0) return
  await app.register(import('@fastify/cors'), {
    origin: origins,
    methods: ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'],
    exposedHeaders: ['ETag', 'Link', 'Location']
  })
}
