import neostandard from 'neostandard'

export default [
  // Prettier lays the code out.
  ...neostandard({
    ts: true,
    noJsx: true,
    noStyle: true,
    filesTs: ['**/*.mts'],
    ignores: ['dist', '.tap', '.cache']
  }),
  // Prettier cannot wrap comments and strings.
  { rules: { 'no-nested-ternary': 'error', 'max-len': ['error', { code: 120 }] } },
  // Where another library's internals need `any`, the line says so.
  { files: ['src/**/*.ts'], rules: { '@typescript-eslint/no-explicit-any': 'error' } }
]
