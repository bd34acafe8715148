import { inspect } from 'node:util'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { appWith, bodyRoute, offline, ref } from '../support/app.mjs'
import { isSeven, onDialect, typeKeyOf } from '../support/versions.mjs'

async function poster(type, dialect, serverOptions) {
  const sequelize = offline(dialect)
  sequelize.define('Thing', { v: { type, allowNull: false } }, { timestamps: false })
  const post = bodyRoute(await appWith(sequelize, {}, serverOptions), ref('Thing'))
  return (v) => post({ v })
}

const typeName = (type) => typeKeyOf(type) ?? `'${type}'`
const show = (value) => inspect(value, { depth: null, compact: true, breakLength: Infinity, maxStringLength: 40 })

const crs = (name) => ({ type: 'name', properties: { name } })
const point = { type: 'Point', coordinates: [1, 2] }

await t.test('what the handler receives', async (t) => {
  const rows = [
    [D.INTEGER, '42', 42],
    [D.DOUBLE, '1e3', 1000],
    [D.STRING, 5, '5'],
    [D.BOOLEAN, 'false', false],
    [D.BIGINT, -12, '-12'],
    [D.BIGINT, '+007', '7'],
    [D.DECIMAL(5, 2), 19.9, '19.9'],
    [D.DATE, '2024-03-01t10:00:00.123456+02:00', new Date('2024-03-01T08:00:00.123Z')],
    [D.TIME, '24:00:00', '24:00:00'],
    [D.BLOB, '/wAB', Buffer.from([255, 0, 1])],
    [D.JSONB, { a: '1', b: null, c: ['true'] }, { a: '1', b: null, c: ['true'] }],
    [D.ARRAY(D.INTEGER), ['1'], [1]],
    [D.VIRTUAL(D.ARRAY(D.BLOB)), ['AA=='], [Buffer.from([0])]],
    [D.RANGE(D.INTEGER), [null, { value: '5' }], [null, { value: 5 }]],
    [D.GEOMETRY, { type: 'POINT', coordinates: [1, 2], bbox: [1, 2, 1, 2] }, point],
    [D.GEOMETRY('POINT', 3857), point, { ...point, crs: crs('EPSG:3857') }],
    [D.GEOGRAPHY, { ...point, crs: crs('urn:ogc:def:crs:OGC:1.3:CRS84') }, { ...point, crs: crs('EPSG:4326') }]
  ]
  // Sequelize 7 has no NUMBER, no binary STRING on PostgreSQL, and no null among numbers.
  const ofSix = [
    [D.NUMBER, 1.5, 1.5],
    [D.STRING.BINARY, '/wAB', Buffer.from([255, 0, 1])],
    [D.ARRAY(D.INTEGER), ['1', null], [1, null]]
  ]
  for (const [type, sent, expected] of isSeven ? rows : [...rows, ...ofSix]) {
    await t.test(`${typeName(type)} given ${show(sent)}`, async (t) => {
      const post = await poster(type)
      t.strictSame((await post(sent)).received, { v: expected })
    })
  }
})

await t.test('what is refused, and why', async (t) => {
  const rows = [
    [D.INTEGER, null, /must not be null/],
    ...[true, [5], '', ' 1', '0x10', 1.5].map((value) => [D.INTEGER, value, /must be an integer/]),
    [D.STRING, ['a'], /must be a string/],
    [D.STRING, 2 ** 60, /must be a string/],
    [D.BOOLEAN, '', /true or false/],
    [D.BIGINT, 2 ** 60, /string of digits/],
    [D.DECIMAL, '1e3', /decimal string/],
    [D.DECIMAL, 'NaN', /decimal string/],
    [D.DATE, '2024-03-01T10:00:00', /must have a time zone/],
    [D.DATE, '2024-03-01', /RFC 3339/],
    [D.DATE, '2016-12-31T23:59:60Z', /RFC 3339/],
    [D.TIME, '09:30:00Z', /no zone/],
    [D.UUID, '1b9d6bcdbbfd4b2d9b5dab8dfbbd4bed', /UUID/],
    [D.BLOB, 'aGk', /base64/],
    [D.JSONB, null, /must not be null/],
    ['JSONB', [1], /an object/],
    [D.ARRAY(D.STRING), 'x', /must be an array/],
    [D.ARRAY(D.DATE), [null], /v\/0 must not be null/],
    [D.HSTORE, { a: 1 }, /v\/a must be a string/],
    [D.RANGE(D.INTEGER), [1, 2, 3], /two bounds/],
    [D.RANGE(D.INTEGER), [{ value: 1, inclusve: true }, 2], /v\/0 must be a value/],
    [D.RANGE(D.DATE), ['2024-01-01T00:00:00.0001Z', '2024-01-01T00:00:00.0002Z'], /lower bound below/],
    [
      D.GEOMETRY,
      {
        type: 'Polygon',
        coordinates: [
          [
            [0, 0],
            [1, 0],
            [1, 1],
            [0, 1]
          ]
        ]
      },
      /coordinates\/0 must end at/
    ],
    [
      D.GEOMETRY,
      {
        type: 'LineString',
        coordinates: [
          [0, 0],
          [1, 0, 5]
        ]
      },
      /coordinates\/1 must be a position of 2/
    ],
    [
      D.GEOMETRY,
      { type: 'GeometryCollection', geometries: [{ type: 'MultiPoint', coordinates: [] }] },
      /must not be empty/
    ],
    [D.GEOMETRY('POINT', 4326), { ...point, crs: crs('EPSG:3857') }, /crs must name EPSG:4326/]
  ]
  for (const [type, sent, message] of rows) {
    await t.test(`${typeName(type)} given ${show(sent)}`, async (t) => {
      const post = await poster(type)
      t.match(await post(sent), { status: 400, message })
    })
  }
})

await t.test('limits follow the dialect', async (t) => {
  const rows = [
    ['sqlite', D.STRING, 'x'.repeat(256), 200],
    ['sqlite', D.SMALLINT, 2 ** 40, 200],
    ['sqlite', D.BIGINT, '9223372036854775807', 200],
    ['sqlite', D.DECIMAL, '1.234567890123456', 400],
    ['sqlite', D.DATE, '0099-01-01T00:00:00Z', 400],
    ['mariadb', D.STRING, 'a\0', 200],
    ['mariadb', D.TEXT, 'é'.repeat(32768), 400],
    ['mariadb', D.TEXT('medium'), 'é'.repeat(32768), 200],
    // On Sequelize 7, a FLOAT has single precision everywhere.
    ['postgres', D.FLOAT, 1e39, isSeven ? 400 : 200],
    ['mariadb', D.FLOAT, 1e39, 400]
  ]
  for (const [dialect, type, sent, status] of rows) {
    await t.test(
      `${typeName(type)} on ${dialect} answers ${status} to ${show(sent)}`,
      onDialect(dialect),
      async (t) => {
        const post = await poster(type, dialect)
        t.equal((await post(sent)).status, status)
      }
    )
  }
})

await t.test("the application's coerceTypes: false holds for JSON bodies", async (t) => {
  const post = await poster(D.INTEGER, 'postgres', { ajv: { customOptions: { coerceTypes: false } } })
  t.equal((await post('42')).status, 400)
})
