// Generated filters must pick the rows that plain JavaScript picks from the same data.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import { serve } from '../support/api.mjs'
import { database } from '../support/database.mjs'
import { holds } from '../support/property.mjs'

const IDS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
const WORDS = ['a', 'ab', 'b%', 'b_', "c'"]
const DAYS = ['2030-01-01', '2030-01-02', '2030-01-03']
const TIMES = DAYS.flatMap((day) => [`${day}T00:00:00.000Z`, `${day}T23:59:59.000Z`])

const OPERATORS = {
  eq: (value, [given]) => value === given,
  ne: (value, [given]) => value !== given,
  in: (value, given) => given.includes(value),
  notIn: (value, given) => !given.includes(value),
  gt: (value, [given]) => value > given,
  gte: (value, [given]) => value >= given,
  lt: (value, [given]) => value < given,
  lte: (value, [given]) => value <= given,
  contains: (value, [given]) => value.includes(given),
  icontains: (value, [given]) => value.includes(given.toLowerCase()),
  startsWith: (value, [given]) => value.startsWith(given)
}
const FOR_ORDER = ['eq', 'ne', 'in', 'notIn', 'gt', 'gte', 'lt', 'lte']
const FOR_TEXT = ['eq', 'ne', 'in', 'notIn', 'contains', 'icontains', 'startsWith']

const SUBJECTS = {
  starCount: { operators: FOR_ORDER, values: [0, 1, 2], read: (row) => row.starCount },
  word: { operators: FOR_TEXT, values: WORDS, read: (row) => row.word },
  at: { operators: FOR_ORDER, values: DAYS, read: (row) => row.at?.slice(0, 10) },
  'meta.word': { operators: FOR_TEXT, values: WORDS, read: (row) => row.meta?.word },
  'staff._count': { operators: FOR_ORDER, values: [0, 1, 2], read: (row, shown) => RELATIONS.staff(row, shown).length },
  'friends._count': {
    operators: FOR_ORDER,
    values: [0, 1, 2],
    read: (row, shown) => RELATIONS.friends(row, shown).length
  }
}

const orNull = (values) => fc.constantFrom(null, ...values)
const seldom = fc.constantFrom(false, false, false, false, false, true)
const person = fc.record({
  starCount: orNull([0, 1, 2]),
  word: orNull(WORDS),
  at: orNull(TIMES),
  meta: orNull([{}, { word: null }, ...WORDS.map((word) => ({ word }))]),
  bossId: orNull(IDS),
  isHidden: seldom,
  isDeleted: seldom
})
const world = fc.record({
  people: fc.tuple(...IDS.map((id) => person.map((values) => ({ id, ...values })))),
  links: fc.uniqueArray(
    fc.record({
      fromId: fc.constantFrom(...IDS),
      toId: fc.constantFrom(...IDS),
      starCount: orNull([0, 1, 2]),
      isHidden: seldom
    }),
    {
      minLength: 20,
      maxLength: 30,
      selector: ({ fromId, toId }) => `${fromId} ${toId}`
    }
  )
})

const isReadable = ({ isHidden, isDeleted }) => !isHidden && !isDeleted

/** Each gives the targets of a row, out of the rows that the client may read. */
const RELATIONS = {
  boss: (row, { people }) => people.filter(({ id }) => id === row.bossId),
  staff: (row, { people }) => people.filter(({ bossId }) => bossId === row.id),
  deputy: (row, shown) => RELATIONS.staff(row, shown).slice(0, 1),
  friends: (row, { people, links }) =>
    people.filter(({ id }) => links.some(({ fromId, toId }) => fromId === row.id && toId === id))
}

const comparison = fc.constantFrom(...Object.keys(SUBJECTS)).chain((subject) => {
  const { operators, values } = SUBJECTS[subject]
  return fc.constantFrom('isNull', ...operators).chain((operator) => {
    const choices = { isNull: [true, false], icontains: ['A', 'B', '%', '_'] }[operator] ?? values
    const maxLength = ['in', 'notIn'].includes(operator) ? 3 : 1
    return fc
      .array(fc.constantFrom(...choices), { minLength: 1, maxLength })
      .map((given) => ({ subject, operator, given }))
  })
})
const alias = fc.constantFrom(...Object.keys(RELATIONS))
const path = fc.oneof(fc.constant([]), fc.tuple(alias), fc.array(alias, { maxLength: 3 }))
/** A counted alias is one of the three. */
const filter = fc
  .tuple(path, comparison)
  .map(([path, compared]) => ({ path: compared.subject.endsWith('_count') ? path.slice(0, 2) : path, ...compared }))
const nameOf = ({ path, subject, operator }) => [...path, subject, operator].join('.')
const filters = (minLength) => fc.uniqueArray(filter, { minLength, maxLength: 2, selector: nameOf })
const query = fc.record({ all: filters(0), groups: fc.array(filters(1), { maxLength: 2 }), inBrackets: fc.boolean() })

function meetsOne(row, { subject, operator, given }, shown) {
  const value = SUBJECTS[subject].read(row, shown) ?? null
  if (operator === 'isNull') return (value === null) === given[0]
  return value !== null && OPERATORS[operator](value, given)
}

function meetsAll(row, filters, shown) {
  return filters.every((filter) => {
    const [alias] = filter.path
    if (alias === undefined) return meetsOne(row, filter, shown)
    const onAlias = filters.filter(({ path }) => path[0] === alias)
    const onTarget = onAlias.map((each) => ({ ...each, path: each.path.slice(1) }))
    return RELATIONS[alias](row, shown).some((target) => meetsAll(target, onTarget, shown))
  })
}

function expectedIds({ all, groups }, shown) {
  const meetsGroup = (row) => groups.length === 0 || groups.some((group) => meetsAll(row, group, shown))
  return shown.people.filter((row) => meetsAll(row, all, shown) && meetsGroup(row)).map(({ id }) => id)
}

function withoutCounts({ all, groups, inBrackets }) {
  const others = (filters) => filters.filter(({ subject }) => !subject.endsWith('_count'))
  return { all: others(all), groups: groups.map(others).filter((group) => group.length > 0), inBrackets }
}

function queryString({ all, groups, inBrackets }) {
  const entry = (prefix, filter) => [prefix + nameOf(filter), filter.given.join(',')]
  const entries = [
    ...all.map((filter) => entry('', filter)),
    ...groups.flatMap((group, index) => group.map((filter) => entry(`or.${index}.`, filter)))
  ]
  const spelt = (name) => (inBrackets ? name.replace(/\.(\w+)/g, '[$1]') : name)
  return new URLSearchParams(entries.map(([name, value]) => [spelt(name), value]))
}

async function company(t, connection) {
  const sequelize = await database(t, connection)
  const Person = sequelize.define(
    'Person',
    { starCount: D.INTEGER, word: D.STRING, at: D.DATE, meta: D.JSON, isHidden: D.BOOLEAN },
    { paranoid: true }
  )
  const Link = sequelize.define('Link', { starCount: D.INTEGER, isHidden: D.BOOLEAN }, { timestamps: false })
  const byBoss = { foreignKey: 'bossId', constraints: false }
  Person.belongsTo(Person, { as: 'boss', ...byBoss })
  Person.hasMany(Person, { as: 'staff', ...byBoss })
  Person.hasOne(Person, { as: 'deputy', ...byBoss })
  Person.belongsToMany(Person, { as: 'friends', through: Link, foreignKey: 'fromId', otherKey: 'toId' })
  await sequelize.sync()

  async function store({ people, links }) {
    await Link.destroy({ where: {} })
    await Person.destroy({ where: {}, force: true })
    await Person.bulkCreate(people.map((row) => ({ ...row, deletedAt: row.isDeleted ? new Date() : null })))
    await Link.bulkCreate(links.map((link) => ({ ...link })))
  }
  return { sequelize, Person, store }
}

const SETUPS = {
  'as Sequelize comes': {},
  'with underscored columns, minified aliases and a find hook': {
    connection: { minifyAliases: true, define: { underscored: true } },
    afterFind: () => {}
  }
}

for (const [name, { connection, afterFind }] of Object.entries(SETUPS)) {
  await t.test(`filters pick the rows that a reference picks, ${name}`, async (t) => {
    const { sequelize, Person, store } = await company(t, connection)
    if (afterFind) Person.afterFind(afterFind)
    const scope = () => ({ isHidden: false })
    const { get } = await serve(sequelize, { Person: { embed: Object.keys(RELATIONS), scope }, Link: { scope } })
    let matched = 0

    await holds(t, 6, fc.tuple(world, fc.array(query, { minLength: 10, maxLength: 10 })), async ([rows, queries]) => {
      await store(rows)
      const shown = { people: rows.people.filter(isReadable), links: rows.links.filter(isReadable) }
      // Under an undeclared hook, a count is refused.
      for (const asked of afterFind ? queries.map(withoutCounts) : queries) {
        const url = `/people?count=true&fields=id&${queryString(asked)}`
        const { data, total, message } = await get(url)
        const ids = expectedIds(asked, shown)
        const found = data?.map(({ id }) => id) ?? message
        assert.deepEqual({ url, ids: found, total }, { url, ids, total: ids.length })
        if (ids.length > 0 && ids.length < shown.people.length) matched++
      }
    })
    t.ok(matched >= 10, 'enough of the filters pick some rows and not others')
  })
}

await t.test("filters on a nested list's join rows pick the rows that a reference picks", async (t) => {
  const { sequelize, store } = await company(t, { minifyAliases: true, define: { underscored: true } })
  const scope = () => ({ isHidden: false })
  const { ids } = await serve(sequelize, { Person: { embed: ['friends'], scope }, Link: { scope } })
  const onLink = comparison.filter(({ subject }) => subject === 'starCount')

  await holds(t, 6, fc.tuple(world, onLink), async ([rows, compared]) => {
    await store(rows)
    const people = rows.people.filter(isReadable)
    const links = rows.links.filter((link) => isReadable(link) && meetsOne(link, compared))
    for (const row of people) {
      const url = `/people/${row.id}/friends?${queryString({ all: [{ path: ['Link'], ...compared }], groups: [] })}`
      const expected = RELATIONS.friends(row, { people, links }).map(({ id }) => id)
      assert.deepEqual({ url, ids: await ids(url) }, { url, ids: expected })
    }
  })
})
