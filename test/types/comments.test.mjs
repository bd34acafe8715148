// What the editor shows for the package's exports, read from the built declarations.
import { join } from 'node:path'
import t from 'tap'
import ts from 'typescript'
import { ROOT } from '../support/project.mjs'

const DIST = join(ROOT, 'dist')
const ENTRIES = ['index.d.ts', 'routes/index.d.ts', 'learn/index.d.ts'].map((name) => join(DIST, name))
const program = ts.createProgram(ENTRIES, { strict: true, module: ts.ModuleKind.Node16, types: [] })
const checker = program.getTypeChecker()

const isOurs = (node) => node !== undefined && join(node.getSourceFile().fileName).startsWith(DIST)
const commentOf = (item) => ts.displayPartsToString(item.getDocumentationComment(checker))
const hasTag = (item, tag) => item.getJsDocTags(checker).some(({ name }) => name === tag)
const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
const isValue = (symbol) => (symbol.flags & ts.SymbolFlags.Value) !== 0
const typeOf = (symbol) => (isValue(symbol) ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol))
const signaturesOf = (type) => [...type.getCallSignatures(), ...type.getConstructSignatures()]

const exported = ENTRIES.flatMap((path) => {
  const module = checker.getSymbolAtLocation(program.getSourceFile(path))
  return checker.getExportsOfModule(module).map(resolved)
})

/** What the package adds to other libraries' types, such as `app.serializeRow`. */
const added = program
  .getSourceFiles()
  .filter(isOurs)
  .flatMap((file) => file.statements.filter(ts.isModuleDeclaration))
  .flatMap(({ body }) => body.statements.flatMap(({ members }) => [...members]))
  .map(({ name }) => checker.getSymbolAtLocation(name))
  .filter((symbol) => symbol !== undefined)

/** The properties that a user can write or call, at any depth: in arguments, unions, records and constraints. */
function propertiesUnder(type, seen) {
  if (type === undefined || seen.has(type)) return []
  seen.add(type)
  if (type.isUnionOrIntersection()) return type.types.flatMap((member) => propertiesUnder(member, seen))
  if (type.isTypeParameter()) return propertiesUnder(type.getConstraint(), seen)
  const properties = type.getProperties().filter(({ declarations }) => isOurs(declarations?.[0]))
  const signatures = signaturesOf(type).filter(({ declaration }) => isOurs(declaration))
  const symbols = [...properties, ...signatures.flatMap(({ parameters }) => parameters)]
  const inner = [...symbols.map(typeOf), type.getStringIndexType()]
  return [...properties, ...inner.flatMap((each) => propertiesUnder(each, seen))]
}

// The keywords of `errorSchema`, and the methods that `sequelizeKeywords` asks of Ajv, are not ours to describe.
const roots = [...exported, ...added].filter(({ name }) => !['errorSchema', 'sequelizeKeywords'].includes(name))
const seen = new Set()
const ownerOf = (symbol) => ts.findAncestor(symbol.declarations[0].parent, ({ name }) => name !== undefined).name.text
/** These only steer the compiler: no user writes their properties. */
const HELPERS = ['AnyModel', 'AnySequelize', 'ComputedNames', '~ref']
const properties = roots
  .flatMap((symbol) => propertiesUnder(typeOf(symbol), seen))
  .filter((symbol) => !HELPERS.includes(ownerOf(symbol)))
const label = (symbol) => `${ownerOf(symbol)}.${symbol.name}`
const namesOf = (symbols, name = (symbol) => symbol.name) => [...new Set(symbols.map(name))]

const isOptional = (symbol) => (symbol.flags & ts.SymbolFlags.Optional) !== 0
const options = properties.filter((symbol) => isOptional(symbol) && ownerOf(symbol) !== 'LearnedRoute')

await t.test('the search reaches options that no export names', async (t) => {
  const found = namesOf(options, label)
  const wanted = ['ReferenceOptions.variant', 'Access.write', 'SerializeRowOptions.request', 'Limits.embedLimit']
  t.strictSame(
    wanted.filter((name) => !found.includes(name)),
    []
  )
})

await t.test('every export has a comment', async (t) => {
  t.strictSame(namesOf([...exported, ...added].filter((symbol) => !commentOf(symbol))), [])
})

await t.test('every overload has a comment', async (t) => {
  const overloaded = [...exported, ...added].filter((symbol) => typeOf(symbol).getCallSignatures().length > 1)
  t.strictSame(namesOf(overloaded.filter((symbol) => !typeOf(symbol).getCallSignatures().every(commentOf))), [])
})

await t.test('every function has an example', async (t) => {
  const functions = [...exported, ...added].filter((symbol) => typeOf(symbol).getCallSignatures().length > 0)
  t.strictSame(namesOf(functions.filter((symbol) => !hasTag(symbol, 'example'))), [])
})

await t.test('every property has a comment', async (t) => {
  const bare = properties.filter((symbol) => !commentOf(symbol))
  t.strictSame(namesOf(bare, label), [])
})

await t.test('every option says what happens without it', async (t) => {
  const silent = options.filter((symbol) => !hasTag(symbol, 'default') && !/default|without/i.test(commentOf(symbol)))
  t.strictSame(namesOf(silent, label), [])
})
