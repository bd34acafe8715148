const REQUESTS = [
  ['POST', '/users', { email: 'ada@example.com', age: 36, password: 'correct horse' }],
  ['POST', '/users', { email: 'alan@example.com' }],
  ['GET', '/ages'],
  ['PATCH', '/users/2', { age: 41 }],
  ['GET', '/users'],
  ['GET', '/users?limit=1'],
  ['GET', '/users/1'],
  ['GET', '/users/9']
]

export async function sendRequests(app) {
  const answers = []
  for (const [method, url, payload] of REQUESTS) {
    const reply = await app.inject({ method, url, payload })
    answers.push({ status: reply.statusCode, body: reply.json() })
  }
  return answers
}
