import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadDataModel } from '../../dist/cli/load-data-model.js'
import { isDataFile } from '../../dist/cli/text-files.js'
import { Usage } from '../../dist/errors.js'

const folder = t.testdir()

function load(content, name = 'my modèle.yaml', report = () => {}) {
  writeFileSync(join(folder, name), content)
  return loadDataModel(join(folder, name), report)
}

t.test('the examples in the manual load', async (t) => {
  const page = readFileSync(new URL('../../docs/data-models.md', import.meta.url), 'utf8')
  const blocks = [...page.matchAll(/```yaml\n(.*?)```/gs)]
  const names = blocks.map(([, text]) => [...load(text).models.keys()])
  t.strictSame(names, [
    ['Recipe', 'Cook', 'Tag', 'RecipeTag'],
    ['School', 'Room']
  ])
})

t.test('a file is read as editors save it', async (t) => {
  const text = '{\r\n\t"café": { "name": "string" }\r\n}'
  const wide = (start) => Buffer.from(start + text, 'utf16le')
  for (const content of [text, `\ufeff${text}`, wide(''), wide('\ufeff'), wide('').swap16(), wide('\ufeff').swap16()]) {
    t.strictSame([...load(content, 'a.JSON').models.keys()], ['Cafe'])
  }
  t.strictSame(['a.JSON', 'a.yml', 'a.js'].map(isDataFile), [true, true, false])
})

const listed = (model, rest = '') => `models: [{ model: A, path: /a, listAttributes: [id, x], ${model} }${rest}]`
const association = (keys) => listed(`associations: [{ rel: r, modelName: A, ${keys} }]`)

t.test('a version keeps its digits', async (t) => {
  t.equal(load(`version: 1.10\n${listed('')}`).info.version, '1.10')
})

t.test("JSON Schema's words are understood", async (t) => {
  const text =
    'a: { required: [b], properties: { b: { type: string, format: uri }, c: { type: number, format: float } } }'
  t.has(load(text).models.get('A').fields, [{ name: 'id' }, { type: 'url', required: true }, { type: 'number' }])
})

t.test('a notice says what is not used', async (t) => {
  const other = ', { model: B, listAttributes: { p: { is_primary_key: true }, q: { is_primary_key: true } } }'
  const cases = [
    [listed('owner: s'), 'model key "owner"'],
    [association('type: belongsToMany'), 'it names no join table'],
    [association('type: hasMany, operator: $like'), 'it joins by "$like"'],
    [association('type: hasMany, foreignKey: r'), 'its name is taken'],
    [association('type: hasMany, foreignKey: X'), 'its foreign key is spelt "x"'],
    [association('type: hasMany, foreignKey: id'), 'id is the key of A'],
    [listed('associations: [{ rel: r, modelName: B, type: belongsTo, foreignKey: x }]', other), 'several parts'],
    ['a: { b: { type: array, required: true, items: { type: ref, model: a } } }', 'required of the links A.b']
  ]
  for (const [text, expected] of cases) {
    const notices = []
    load(text, 'a.yaml', (notice) => notices.push(notice))
    t.match(notices, [expected], expected)
  }
})

const property = (rules) => `a: { b: { ${rules} } }`
const SELF = '{ type: ref, model: a }'
const PAIR = 'type: object, properties: { c: integer }'
const MISTAKES = [
  ['a:\n  b: strng', /yaml:2: a\.b: there is no type "strng".*string/],
  ['a: { type: object, propertes: { b: string } }', /no setting "propertes".*properties/],
  ['a: { type: array, properties: {} }', 'no type of model "array"'],
  ['a: { required: true, properties: {} }', 'expected a list of names'],
  ['a: { required: [nme], properties: { name: string } }', /no property "nme".*name/],
  ['a: { id: boolean }', '"id" is the key'],
  ['a: { b: 1 }', 'expected the name of a type'],
  ['a: { b.c: string }', 'may hold only letters'],
  ['a: { toString: string }', 'Sequelize uses the name'],
  ['a: { b: string, B: string }', 'used twice'],
  [`a: { ${'b'.repeat(64)}: string }`, 'at most 63 bytes'],
  [`a: { get: ${SELF} }`, 'Sequelize uses the name'],
  [`a: { b: ${SELF}, b_id: ${SELF} }`, 'needs the name "b"'],
  ['user: {}\nusers: {}', /yaml:2: users: User has the table "Users"/],
  ['1a: {}', 'must start with a letter'],
  ['{}', 'no models'],
  ['', 'expected models by name'],
  [property('typ: string'), /no rule "typ".*type/],
  [property('required: true'), '"type" is missing'],
  [property('type: 1'), 'expected text'],
  [property('type: string, required: yes'), 'expected true or false'],
  [property('type: string, minimum: 1'), 'no rule for this type'],
  [property('type: string, format: emial'), /no string format "emial".*email/],
  [property('type: string, pattern: "("'), 'not a regular expression'],
  [property('type: string, minLength: -1'), 'a whole number from 0'],
  [property('type: number, minimum: 2, maximum: 1'), 'above "maximum"'],
  [property('type: string, enum: []'), 'expected a list of values'],
  [property('type: string, enum: [a, 1]'), 'enum.1: 1 is not text'],
  [property('type: array, items: string, default: [1]'), 'has an item that is not text'],
  [property('type: array, unique: true, default: [1, 1]'), 'repeats an item'],
  [property(`${PAIR}, default: {}`), 'lacks "c"'],
  [property(`${PAIR}, default: { d: 1 }`), 'unknown property "d"'],
  [property(`${PAIR}, default: { c: x }`), 'not a whole number'],
  [property('properties: { "*": string }'), 'no property can be named "*"'],
  [property('properties: { c d: { type: string, unique: true } }'), 'needs names of letters'],
  [property('type: ref'), 'a ref needs "model"'],
  ['author: { b: { type: ref, model: autor } }', /no model "autor".*author/],
  [`a: { b: ${'{ type: array, items: '.repeat(8)}string${' }'.repeat(9)}`, 'at most 8 levels'],
  [property('type: string, required: true, allowNull: true'), 'at odds with another word for "required"'],
  [property('type: ENUM'), 'an enum needs "values"'],
  [property('type: string, validate: { isEmial: true }'), /no validator "isEmial".*isEmail/],
  [property('type: integer, autoIncrement: true'), 'only the key'],
  [property('type: "decimal(2, 1)", default: 1.25'), 'too many digits'],
  [property('type: "decimal(2, 3)"'), 'the digits in all'],
  [property('type: "boolean(2)"'), 'cannot have that size'],
  [property('type: "string[]", through: X'), 'array of refs'],
  [property('type: "a[]", through: a'), 'is taken'],
  [property('type: "a[]", foreignKey: c'), 'no ref from A to A "c"'],
  [property('street: string'), 'under "properties"'],
  ['a: { b: { type: uuid, primaryKey: true }, c: { type: uuid, primaryKey: true } }', '"b" is the key already'],
  ['Author: { b: "Autor[]" }', /no type "Autor".*"Author"/],
  ['a: { b: datetme }', 'Did you mean "datetime"'],
  ['titel: x\nmodels: { a: { b: string } }', /no setting "titel".*title/],
  ['models: []', 'no models'],
  ['models: [{ model: A, listAttributes: [id] }]', 'nothing to serve'],
  ['models: [{ model: A, path: a }]', 'expected a path'],
  ['models: [{ model: A, listAttributes: { id: object } }]', 'a key cannot be an object'],
  [listed('', ', { model: B, path: /a, listAttributes: [] }'), 'A has the path "/a"'],
  [association('type: hasMny'), /no type of association.*hasMany/],
  ['a: {}\na: {}', /yaml:2: "a" is given twice/],
  ['a: [', 'not valid YAML'],
  ['a: {}\n---\nb: {}', 'not valid YAML'],
  ['a: &a { b: *a }', 'at most 64 levels'],
  [Buffer.from('café: {}', 'latin1'), 'Save it as UTF-8'],
  [' '.repeat(1_000_001), 'at most 1000000 bytes'],
  ['{\n"a": {},\n}', /json:3: it is not valid JSON/, 'a.json'],
  ['{\n"a": nope }', /json:2: it is not valid JSON/, 'a.json']
]

t.test('a mistake gives its place and the nearest right word', async (t) => {
  for (const [content, expected, name] of MISTAKES) {
    const error = t.throws(() => load(content, name), Usage)
    t.match(error.message, expected, String(expected))
  }
})

t.test('a defaulted object may leave out what is optional', async (t) => {
  const [, field] = load(property(`${PAIR}, default: { c: 1 }`)).models.get('A').fields
  t.strictSame(field.default, { c: 1 })
})

const placesOfMistakes = (t, text) =>
  [...t.throws(() => load(text), Usage).message.matchAll(/yaml:(\d+: \S+):/g)].map(([, place]) => place)

t.test('all mistakes come in one run, in the order of their lines, and none draws another', async (t) => {
  const text = `boat:
  required: [name, nmae]
  properties:
    name: strng
    length: { type: intger, minimun: 1, required: yes }
    home: { type: ref, model: harbor }
    crew: sailor[]
    size: { properties: { beam: nmber }, default: { beam: 2 } }
sailor: 1
harbour:
  a.b: string`
  t.strictSame(placesOfMistakes(t, text), [
    '2: boat.required.1',
    '4: boat.properties.name',
    '5: boat.properties.length',
    '5: boat.properties.length.minimun',
    '5: boat.properties.length.required',
    '6: boat.properties.home.model',
    '8: boat.properties.size.properties.beam',
    '9: sailor',
    '11: harbour.a.b'
  ])
})

t.test('all mistakes in a list of models come in one run', async (t) => {
  const text = `models:
  - { model: A, path: a, listAttributes: { x: strng, y: intger } }
  - { model: B, listAttributes: [id], associations: [{ rel: r, modelName: C }] }`
  t.strictSame(placesOfMistakes(t, text), [
    '2: models.0.listAttributes.x.type',
    '2: models.0.listAttributes.y.type',
    '2: models.0.path',
    '3: models.1.associations.0.modelName'
  ])
})

t.test('the reading ends after 200 mistakes', async (t) => {
  const text = Array.from({ length: 300 }, (_, index) => `a${index}: { b: strng }`).join('\n')
  t.equal(placesOfMistakes(t, text).length, 200)
})

t.test('what people write means what our own words do', async (t) => {
  const required = (type) => `{ type: ${type}, required: true }`
  const pairs = [
    ['text', 'string'],
    ['string?', '{ type: string }'],
    ['DataTypes.STRING(80)', required('string, maxLength: 80')],
    ['DateTime', 'date'],
    ['DATEONLY', required('date, format: date')],
    ['int', 'integer'],
    ['float', 'number'],
    ['[new, used]', required('string, enum: [new, used]')],
    ['[1, 2]', required('integer, enum: [1, 2]')],
    ['{ type: ENUM, values: [x, y] }', '{ type: string, enum: [x, y] }'],
    ['[string]', required('array, items: string')],
    ['Other', required('ref, model: other')],
    ['{ type: other }', '{ type: ref, model: other }'],
    ['{ type: INTEGER, references: { model: Others, key: id } }', '{ type: ref, model: other }'],
    ['{ type: bool, allowNull: false, defaultValue: true }', required('boolean, default: true')],
    ['{ type: STRING, validate: { isEmail: true, len: [5, 80] } }', '{ type: email, minLength: 5, maxLength: 80 }'],
    ['{ type: int, validate: { min: 1, isIn: [[1, 2]] } }', '{ type: integer, minimum: 1, enum: [1, 2] }']
  ]
  const fieldsOf = (text) => load(`other: {}\na:\n  b: ${text}`).models.get('A').fields
  for (const [written, own] of pairs) t.strictSame(fieldsOf(written), fieldsOf(own), written)
})

t.test("a model's name wins over another name of a type, and not over the type's own", async (t) => {
  const { fields } = load('List: {}\nEmail: {}\na: { b: Email, c: list, d: List }').models.get('A')
  t.has(fields, [{ name: 'id' }, { type: 'email' }, { type: 'array' }, { model: 'List' }])
})

const attributesIn = (text) =>
  Object.fromEntries([...load(text).models].map(([name, { fields }]) => [name, fields.map((field) => field.name)]))

t.test('wrappers are seen through', async (t) => {
  const texts = [
    'models: { a: { b: string } }',
    'title: Mine\nmodels: { a: { properties: { b: string } } }',
    'a: { fields: { b: string } }',
    'a: { type: object, b: string }'
  ]
  for (const text of texts) t.strictSame(attributesIn(text), { A: ['id', 'b'] }, text)
})

t.test('the properties under a wrapper may all be named like rules', async (t) => {
  t.strictSame(attributesIn('a: { fields: { title: string, description: text } }'), {
    A: ['id', 'title', 'description']
  })
})

t.test("other tools' habits are answered with what to write", async (t) => {
  const cases = [
    ['a: { b: { type: hasMany, model: a } }', /User\[\] for many/],
    ['a: { b: { type: decimal, precision: 10 } }', /decimal\(10,2\)/],
    ['a: { bossId: integer, boss: a }', /makes its own foreign key/],
    ['a: { description: Mine, fields: { b: string } }', /a\.fields: .* under "properties"/]
  ]
  for (const [text, advice] of cases) t.throws(() => load(text), advice, text)
})

t.test('a model or a property may be named like a wrapper', async (t) => {
  for (const text of ['{ b: string }', '{ b: { type: string } }', '{ properties: { b: string } }']) {
    t.strictSame(attributesIn(`models: ${text}`), { Models: ['id', 'b'] }, text)
  }
  t.strictSame(attributesIn('a: { fields: { type: object } }'), { A: ['id', 'fields'] })
})

t.test('an array of refs is the inverse of a ref back, and a notice names each doubt', async (t) => {
  const author = 'author: user'
  const cases = [
    ['posts: "post[]"', author, { posts: 'hasMany' }, []],
    ['works: "post[]"', author, { works: 'hasMany' }, ['User.works is taken as the inverse of Post.author']],
    ['posts: "post[]", liked: "post[]"', author, { posts: 'hasMany', liked: 'belongsToMany' }, ['User.liked']],
    ['posts: "post[]"', `${author}, editor: user`, { posts: 'belongsToMany' }, ['authorId or editorId']],
    ['posts: { type: "post[]", foreignKey: editorId }', `${author}, editor: user`, { posts: 'hasMany' }, []],
    ['posts: { type: "post[]", through: Like }', author, { posts: 'belongsToMany' }, []],
    ['posts: "post[]"', `${author}, readers: "user[]"`, { posts: 'belongsToMany' }, []]
  ]
  for (const [user, post, kinds, expected] of cases) {
    const notices = []
    const { models } = load(`user: { ${user} }\npost: { ${post} }`, 'a.yaml', (notice) => notices.push(notice))
    const own = [...models.values()]
      .flatMap(({ associations }) => associations)
      .filter(({ source }) => source === 'User')
    t.has(Object.fromEntries(own.map(({ alias, kind }) => [alias, kind])), kinds, user)
    t.equal(notices.length, expected.length)
    t.match(notices, expected)
  }
})

t.test('a join table keeps its name beside an inverse that once had one', async (t) => {
  const { models } = load('user: { posts: "post[]", post: "tag[]" }\npost: { author: user }\ntag: {}')
  t.strictSame([...models.keys()], ['User', 'Post', 'Tag', 'UserPost2'])
})
