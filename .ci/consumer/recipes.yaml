recipe:
  title: string
  cook: { type: ref, model: cook, required: true }
cook:
  name: string
  password: string
