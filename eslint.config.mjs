import neostandard from 'neostandard'

export default neostandard({ ts: true, noJsx: true, filesTs: ['**/*.mts'], ignores: ['dist', '.tap', '.cache'] })
