import neostandard from 'neostandard'

export default [
  // Prettier lays the code out.
  ...neostandard({ ts: true, noJsx: true, noStyle: true, filesTs: ['**/*.mts'], ignores: ['dist', '.tap', '.cache'] })
]
