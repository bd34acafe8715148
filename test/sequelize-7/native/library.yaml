publisher:
  name: string
  parent: { type: ref, model: publisher }
author:
  id: uuid
  name: string
  friends: { type: array, items: { type: ref, model: author } }
book:
  title: string
  publisher: { type: ref, model: publisher, required: true }
  authors: { type: array, items: { type: ref, model: author } }
cover:
  book: { type: ref, model: book, unique: true }
