// Columns with values near their edges, and a plain statement of when a stored value is the one that was sent.
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'

const pick = (...values) => fc.constantFrom(...values)
const around = (...limits) => pick(...limits.flatMap((limit) => [limit - 1, limit, limit + 1]))
const joined = (parts, separator = '', limits = { maxLength: 6 }) =>
  fc.array(parts, limits).map((list) => list.join(separator))
const concat = (...parts) => fc.tuple(...parts).map((list) => list.join(''))

const characters = pick(
  'a',
  'b',
  'Z',
  '1',
  '.',
  '-',
  ' ',
  "'",
  '"',
  '\\',
  '$1',
  '%',
  '\n',
  'é',
  '😀',
  '\uFE0F',
  '\0',
  '\ud800'
)
export const words = pick(
  '',
  ' ',
  'a',
  'ab',
  'abc',
  'ABC',
  'a.b',
  '12',
  '-1.5',
  '1e3',
  'a@example.com',
  'a@b',
  'example.com',
  'https://example.com/a',
  '192.0.2.1',
  '2001:db8::1',
  '2020-06-01',
  '4111111111111111',
  '1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed',
  'true',
  'NULL'
)
const texts = (...lengths) =>
  fc.oneof(
    words,
    joined(characters),
    ...lengths.map((length) =>
      fc.tuple(around(length), pick('x', 'é', '😀')).map(([count, unit]) => unit.repeat(count))
    )
  )
const bytes = (limit) =>
  fc
    .oneof(
      fc.uint8Array({ maxLength: 5 }),
      around(limit).map((count) => new Uint8Array(count))
    )
    .map((array) => Buffer.from(array).toString('base64'))
const integers = fc.oneof(
  fc.integer({ min: -3, max: 13 }),
  around(...[7, 8, 15, 16, 23, 24, 31, 32].flatMap((bits) => [2 ** bits, -(2 ** bits)])),
  pick(Number.MAX_SAFE_INTEGER)
)
const bigints = fc.oneof(
  fc.integer({ min: -3, max: 13 }),
  fc
    .tuple(pick(0n, 2n ** 53n, 2n ** 63n, -(2n ** 63n), 2n ** 64n), pick(-1n, 0n, 1n))
    .map(([base, step]) => String(base + step))
)
const decimals = fc.oneof(
  pick(0, 1, 19.9, -0.004, 999.994, 999.995, 1e-7, 1e21, '12345678901234567.1234567891', '9999999999.5'),
  concat(
    pick('', '-', '+'),
    pick('0', '00', '7', '99', '999', '1000'),
    pick('', '.', '.5', '.99', '.994', '.995', '.0001')
  )
)
const floats = fc.oneof(
  pick(0, 0.1, -1.5, 10, 999.99, 1000, 3.4e38, 3.5e38, -3.5e38, 1e-30, 1e-46, 1.7e308),
  fc.integer({ min: -999, max: 999 }).map((count) => count / 8)
)
const days = concat(
  pick('0000', '0001', '0101', '1900', '1969', '2000', '2023', '2024', '9999'),
  pick('-01-01', '-02-28', '-02-29', '-04-31', '-06-15', '-12-31', '-13-01')
)
const instants = concat(
  days,
  pick('T00:00:00', 'T12:30:45', 'T23:59:59'),
  pick('', '.5', '.123'),
  pick('Z', 'Z', '+05:30', '-11:00')
)
const times = concat(pick('00', '09', '23'), pick(':00', ':59', ':60'), pick('', ':00', ':59', ':30.5', ':30.123456'))
const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: 'small' },
    texts(),
    pick(0, 1, -1.5, 1e21, true, false),
    fc.array(tie('item'), { maxLength: 3 }),
    fc.dictionary(joined(characters), tie('item'), { maxKeys: 3, noNullPrototype: true })
  ),
  item: fc.oneof(fc.constant(null), tie('value'))
})).value
const nested = (...depths) =>
  around(...depths).map((depth) => Array.from({ length: depth }).reduce((inner) => [inner], 1))
const octets = joined(pick(0, 1, 10, 128, 192, 224, 255, 256, '010'), '.', { minLength: 1, maxLength: 5 })
const addresses = concat(
  fc.oneof(
    octets,
    pick(
      '192.0.2.0',
      '192.0.2.1',
      '::',
      '::1',
      '2001:db8::',
      '2001:DB8::8:0',
      '::ffff:192.0.2.1',
      '1:2:3:4:5:6:7:8',
      '1::2::3',
      'fe80::1%eth0',
      'example'
    )
  ),
  pick('', '', '/0', '/8', '/08', '/9', '/16', '/24', '/32', '/33', '/64', '/128', '/129', '/')
)
const macs = pick(
  '08:00:2b:01:02:03',
  '08-00-2B-01-02-03',
  '08002b:010203',
  '08002b-010203',
  '0800.2b01.0203',
  '0800-2b01-0203',
  '08002b010203',
  '8:0:2b:1:2:3',
  '08:00-2b:01:02:03',
  '08:00:2b:01:02',
  'zz'
)
const lexemes = joined(pick('a', 'é', ' ', "'", "''", '\\', ':', ':1', ':0', ':2A', ',3', ',', '"'))
const rangesOf = (values) =>
  fc.array(
    fc.oneof(
      values,
      fc.constant(null),
      fc.record({ value: fc.option(values), inclusive: fc.boolean() }, { noNullPrototype: true })
    ),
    { minLength: 2, maxLength: 2 }
  )
const positions = fc.tuple(pick(0, 1.5, -71.06, 170, 181), pick(0, 1, 42.36, 91))
const lines = fc.array(positions, { minLength: 2, maxLength: 3 })
const rings = fc.array(positions, { minLength: 3, maxLength: 4 }).map((list) => [...list, list[0]])
const shape = (type, coordinates) => coordinates.map((value) => ({ type, coordinates: value }))
const few = (items) => fc.array(items, { maxLength: 2 })
const simpleShapes = fc.oneof(
  shape('Point', positions),
  shape('Point', pick([1, 2, 3])),
  shape('LineString', lines),
  shape('Polygon', few(rings)),
  shape('MultiPoint', few(positions)),
  shape('MultiLineString', few(lines)),
  shape('MultiPolygon', few(rings.map((ring) => [ring])))
)
const shapes = fc.oneof(
  { weight: 5, arbitrary: simpleShapes },
  {
    weight: 1,
    arbitrary: few(simpleShapes.filter(({ coordinates }) => coordinates.length > 0)).map((geometries) => ({
      type: 'GeometryCollection',
      geometries
    }))
  }
)

const equal = isDeepStrictEqual
const sameText = (sent, got) => String(sent) === String(got)
const sameBigint = (sent, got) => BigInt(sent) === BigInt(got)
/** Within half a unit of the last place that the column keeps. */
const sameDecimal = (scale) => (sent, got) =>
  typeof got === 'string' &&
  !/e/.test(got) &&
  (String(sent).replace(/\D/g, '').length > 15 && scale >= 10
    ? got === sent
    : Math.abs(Number(sent) - Number(got)) <= 0.5000001 * 10 ** -scale)
const sameFloat = (digits) => (sent, got) =>
  typeof got === 'number' && Math.abs(sent - got) <= Math.abs(sent) * 10 ** -digits
const isRealDay = (day) => !day.startsWith('0000') && new Date(`${day}T00:00:00Z`).toJSON()?.startsWith(day) === true
const sameInstant = (step) => (sent, got) =>
  isRealDay(sent.slice(0, 10)) &&
  /^\d{4}-.*\.\d{3}Z$/.test(got) &&
  Math.floor(Date.parse(sent) / step) * step === Date.parse(got)
const secondsOf = (time) => time.split(':').reduce((sum, part) => sum * 60 + Number(part), 0)
/** What the column makes of a fraction of a second. */
const KEPT_SECONDS = { mariadb: Math.trunc, mysql: Math.round }
const sameTime = (dialect) => (sent, got) => {
  if (sent.includes(':60')) return false
  const hasSeconds = sent.length !== 5
  if (!hasSeconds) return got === `${sent}:00`
  const kept = KEPT_SECONDS[dialect]
  return kept ? got.length === 8 && secondsOf(got) === kept(secondsOf(sent)) : got === sent
}
const sameList = (same) => (sent, got) =>
  sent.length === got.length &&
  sent.every((item, index) => (item === null ? got[index] === null : same(item, got[index])))
const sameShape = (sent, { crs, ...got }) =>
  equal(sent, JSON.parse(JSON.stringify(got, (key, value) => (key === 'crs' ? undefined : value))))
/** The database rewrites these in its own form, so only that it takes them is compared. */
const normalized = () => true

const boundsOf = (range) =>
  range.map((bound, index) =>
    bound !== null && typeof bound === 'object' ? bound : { value: bound, inclusive: index === 0 }
  )
const sameRange = (toNumber, step) => (sent, got) => {
  const closedOpen = (range) =>
    boundsOf(range).map(({ value, inclusive }, index) => {
      if (value === null) return null
      if (!step) return [toNumber(value), inclusive]
      // A discrete range is stored with its lower bound included and its upper bound excluded.
      const isUpper = index === 1
      return toNumber(value) + (inclusive === isUpper ? step : 0n)
    })
  const [lower, upper] = boundsOf(sent)
  // Bounds in order with no whole step between them are stored as the empty range, which is the same set.
  if (got.length === 0) return step !== undefined && toNumber(lower.value) < toNumber(upper.value)
  return equal(closedOpen(sent), closedOpen(got))
}

export function columnsFor(dialect) {
  const only = (dialects, columns) => (dialects.includes(dialect) ? columns : {})
  const sqlite = dialect === 'sqlite'
  const mysql = dialect === 'mariadb' || dialect === 'mysql'
  // SQLite would take anything, so there the declared limits are the reference.
  const declared = (fits) => (sqlite ? fits : undefined)
  const atMost = (length) => declared((value) => [...value].length <= length)
  const whole = (digits, scale) =>
    declared((value) => Math.abs(Number(value)) < 10 ** digits - 0.5000001 * 10 ** -scale)
  const fewDigits = (value) => String(value).replace(/e.*|\D/g, '').length <= 15 && Math.abs(value) < 1e15
  const column = (type, values, same = equal, fits) => ({ type, values, same, fits })
  return {
    STRING: column(D.STRING, texts(255)),
    'STRING(3)': column(D.STRING(3), texts(3), equal, atMost(3)),
    'CHAR(3)': column(
      D.CHAR(3),
      texts(3),
      (sent, got) => [...sent].length <= 3 && sent.replace(/ +$/, '') === got.replace(/ +$/, '')
    ),
    TEXT: column(D.TEXT, texts(mysql ? 65535 : 300)),
    SMALLINT: column(D.SMALLINT, integers),
    INTEGER: column(D.INTEGER, integers),
    // SQLite's driver reads a BIGINT as a double, so past 2^53 only the REST routes give it back.
    BIGINT: column(
      D.BIGINT,
      sqlite ? bigints.filter((value) => Number.isSafeInteger(Number(value))) : bigints,
      (sent, got) => typeof got === 'string' && sameBigint(sent, got)
    ),
    'DECIMAL(5,2)': column(D.DECIMAL(5, 2), decimals, sameDecimal(2), whole(3, 2)),
    'DECIMAL(30,10)': column(D.DECIMAL(30, 10), decimals, sameDecimal(10), whole(20, 10)),
    DECIMAL: column(D.DECIMAL, decimals, sameDecimal(mysql ? 0 : 10), declared(fewDigits)),
    FLOAT: column(D.FLOAT, floats, sameFloat(5)),
    REAL: column(D.REAL, floats, sameFloat(5)),
    DOUBLE: column(D.DOUBLE, floats),
    BOOLEAN: column(D.BOOLEAN, fc.boolean()),
    ENUM: column(
      D.ENUM('a', 'ab', "it's"),
      fc.oneof(pick('a', 'ab', "it's", 'A'), words),
      equal,
      declared((value) => ['a', 'ab', "it's"].includes(value))
    ),
    UUID: column(
      D.UUID,
      fc.oneof(
        fc.uuid(),
        fc.uuid().map((text) => text.toUpperCase()),
        words
      ),
      (sent, got) => sent.length === 36 && sent.toLowerCase() === got.toLowerCase()
    ),
    DATE: column(D.DATE, instants, sameInstant(mysql ? 1000 : 1)),
    'DATE(6)': column(D.DATE(6), instants, sameInstant(1)),
    DATEONLY: column(D.DATEONLY, days, (sent, got) => isRealDay(sent) && sent === got),
    TIME: column(D.TIME, times, sameTime(dialect)),
    BLOB: column(D.BLOB, bytes(300)),
    JSON: column(D.JSON, mysql ? fc.oneof(json, nested(dialect === 'mysql' ? 100 : 31)) : json),
    "'VARCHAR(4)'": column('VARCHAR(4)', texts(4), equal, atMost(4)),
    "'NUMERIC(4,1)'": column('NUMERIC(4,1)', decimals, sameDecimal(1), whole(3, 1)),
    ...only(['sqlite'], { "'DATETIME'": column('DATETIME', instants, sameInstant(1)) }),
    ...only(['mariadb', 'mysql'], {
      TINYINT: column(D.TINYINT, integers),
      'TINYINT.UNSIGNED': column(D.TINYINT.UNSIGNED, integers),
      MEDIUMINT: column(D.MEDIUMINT, integers),
      'INTEGER.UNSIGNED': column(D.INTEGER.UNSIGNED, integers),
      "'SMALLINT UNSIGNED'": column('SMALLINT UNSIGNED', integers),
      'BIGINT.UNSIGNED': column(D.BIGINT.UNSIGNED, bigints, sameBigint),
      'DECIMAL(5,2).UNSIGNED': column(
        D.DECIMAL(5, 2).UNSIGNED,
        decimals,
        (sent, got) => sent >= 0 && sameDecimal(2)(sent, got)
      ),
      'DOUBLE(5,2)': column(D.DOUBLE(5, 2), floats, (sent, got) => Math.abs(sent - got) <= 0.00501),
      'TEXT(tiny)': column(D.TEXT('tiny'), texts(63, 127, 255)),
      'BLOB(tiny)': column(D.BLOB('tiny'), bytes(255))
    }),
    ...only(['mariadb', 'mysql', 'postgres'], {
      GEOMETRY: column(D.GEOMETRY, shapes, sameShape),
      'GEOMETRY(POINT)': column(D.GEOMETRY('POINT', 4326), shapes, sameShape)
    }),
    ...only(['postgres'], {
      CITEXT: column(D.CITEXT, texts()),
      TSVECTOR: column(D.TSVECTOR, lexemes, normalized),
      JSONB: column(D.JSONB, json),
      "'TIMESTAMPTZ'": column('TIMESTAMPTZ', instants, sameInstant(1)),
      "'INT[]'": column('INT[]', few(integers)),
      'ARRAY(INTEGER)': column(D.ARRAY(D.INTEGER), few(fc.option(integers))),
      'ARRAY(STRING(3))': column(D.ARRAY(D.STRING(3)), few(fc.option(texts(3)))),
      'ARRAY(BIGINT)': column(D.ARRAY(D.BIGINT), few(fc.option(bigints)), sameList(sameText)),
      'ARRAY(DECIMAL)': column(D.ARRAY(D.DECIMAL(30, 10)), few(fc.option(decimals)), sameList(sameDecimal(10))),
      'ARRAY(DOUBLE)': column(D.ARRAY(D.DOUBLE), few(fc.option(floats))),
      'ARRAY(BOOLEAN)': column(D.ARRAY(D.BOOLEAN), few(fc.option(fc.boolean()))),
      'ARRAY(DATE)': column(D.ARRAY(D.DATE), few(fc.option(instants)), sameList(sameInstant(1))),
      'ARRAY(DATEONLY)': column(
        D.ARRAY(D.DATEONLY),
        few(fc.option(days)),
        sameList((sent, got) => isRealDay(sent) && sent === got)
      ),
      'ARRAY(ENUM)': column(D.ARRAY(D.ENUM('a', 'ab')), few(pick('a', 'ab', 'c', null))),
      'ARRAY(JSONB)': column(D.ARRAY(D.JSONB), few(fc.option(json))),
      'ARRAY(ARRAY(INTEGER))': column(D.ARRAY(D.ARRAY(D.INTEGER)), few(few(fc.option(fc.nat(9))))),
      HSTORE: column(
        D.HSTORE,
        fc.dictionary(joined(characters), fc.option(texts()), { maxKeys: 2, noNullPrototype: true })
      ),
      INET: column(D.INET, addresses, normalized),
      CIDR: column(D.CIDR, addresses, normalized),
      MACADDR: column(D.MACADDR, macs, normalized),
      'RANGE(INTEGER)': column(
        D.RANGE(D.INTEGER),
        rangesOf(fc.oneof(fc.nat(3), around(2 ** 31 - 1))),
        sameRange(BigInt, 1n)
      ),
      'RANGE(BIGINT)': column(D.RANGE(D.BIGINT), rangesOf(bigints), sameRange(BigInt, 1n)),
      'RANGE(DECIMAL)': column(
        D.RANGE(D.DECIMAL),
        rangesOf(decimals),
        sameRange((value) => Number(value) + 0)
      ),
      'RANGE(DATEONLY)': column(
        D.RANGE(D.DATEONLY),
        rangesOf(pick('2024-02-28', '2024-02-29', '2024-03-01')),
        sameRange((day) => BigInt(Date.parse(day)), 86_400_000n)
      ),
      'RANGE(DATE)': column(
        D.RANGE(D.DATE),
        rangesOf(
          pick('2024-01-01T12:00:00+05:00', '2024-01-01T07:00:00Z', '2024-01-01T07:00:00.001Z', '1969-01-01T00:00:00Z')
        ),
        sameRange(Date.parse)
      ),
      'GEOMETRY(POINTZ)': column(D.GEOMETRY('POINTZ', 4326), shapes, sameShape),
      GEOGRAPHY: column(D.GEOGRAPHY, shapes, sameShape)
    })
  }
}

const withMessage = (args) => ({ args, msg: 'custom message' })
/** A list is written as it is; a single value also in a list. Either may go beside a message. */
const forms = (...settings) =>
  pick(...settings).chain((args) =>
    pick(args, withMessage(args), ...(Array.isArray(args) ? [] : [[args], withMessage([args])]))
  )
const flag = pick(true, false, { msg: 'custom message' }, withMessage(true))
// eslint-disable-next-line no-useless-escape
const expressions = forms(/^a/, /b$/i, /a/g, /^\d+\-?/, /^.$/su, '^[a-z]+$', ['^[a-z]+$', 'i'], '(')

const VALIDATORS = {
  min: forms(0, 1, 2.5, -1, '3'),
  max: forms(0, 10, 99.5),
  len: forms([1, 3], [2], [0, 0], 2, { min: 1, max: 3 }),
  isIn: forms([['a', 'ab', '1', 2, true]], ['abc', 'x'], [[]]),
  notIn: forms([['a', 0, 1, 'false']], ['abc']),
  equals: forms('a', '1', 1),
  contains: forms('a', '.', '', 1),
  notContains: forms('a', '.', '1'),
  is: expressions,
  not: expressions,
  isUUID: forms(4, 1, 'all', true),
  isIP: fc.oneof(flag, forms(4, 6)),
  isAlpha: fc.oneof(flag, forms('fr-FR', 'no-such-locale')),
  isEmail: fc.oneof(flag, forms({ require_tld: false })),
  isUrl: fc.oneof(flag, forms({ require_protocol: true })),
  isInt: fc.oneof(flag, forms({ min: 2 })),
  isAfter: forms('2020-01-01'),
  isBefore: forms('2021-01-01'),
  ...Object.fromEntries(
    [
      'notEmpty',
      'isAlphanumeric',
      'isNumeric',
      'isFloat',
      'isDecimal',
      'isLowercase',
      'isUppercase',
      'isIPv4',
      'isIPv6',
      'isDate',
      'isCreditCard',
      'isNull',
      'isJSON',
      'isArray'
    ].map((name) => [name, flag])
  )
}

/** A `validate` object of up to `most` built-in validators, in any argument form. */
export const validators = (least, most) =>
  fc
    .uniqueArray(pick(...Object.keys(VALIDATORS)), { minLength: least, maxLength: most })
    .chain((names) =>
      fc.record(Object.fromEntries(names.map((name) => [name, VALIDATORS[name]])), { noNullPrototype: true })
    )

export const anyJson = fc.oneof(json, integers, decimals, instants, shapes)
