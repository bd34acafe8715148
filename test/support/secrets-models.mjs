// Generated models that hide secrets in every way that the plugin knows, and rows that hold those secrets.
import fc from 'fast-check'
import { DataTypes as D, Model } from 'sequelize'
import { offline, SECRET, stored } from './app.mjs'
import { testName, TESTS } from './roles.mjs'
import { isSeven } from './versions.mjs'

/** Each is the name of an attribute, and the way in which it is hidden. */
const HIDINGS = ['byMark', 'byOption', 'byExclude', 'byScope', 'byFormatter', 'byToJson']

/** Hidden only by the view `Public`. */
export const BY_VIEW = 'byView'
export const SECRET_NAMES = [...HIDINGS, BY_VIEW]

/** Under a test in `access`: the model's own, and one that only the view `Public` has. */
export const GUARDED_NAMES = ['byAccess', 'byViewAccess']

/** The ways in which applications begin their own `toJSON`. */
const COPIES = {
  inherited: (row) => Model.prototype.toJSON.call(row),
  plain: (row) => row.get({ plain: true }),
  shallow: (row) => row.get(),
  dataValues: (row) => row.dataValues
}

const CLASSES = {
  itself: (model) => model,
  unscoped: (model) => model.unscoped(),
  scoped: (model) => model.scope('recent'),
  // Sequelize 7 cannot use a class that was not initialized.
  ...(!isSeven && { subclass: (model) => class extends model {} })
}

/** Each changes no value, but keeps the plugin from reading an instance directly. */
const PASS_THROUGHS = ['toJSON', 'get']

export const keyOf = (table) => fc.constantFrom(...Object.keys(table))

const modelPlan = fc.record({
  hidings: fc.subarray(HIDINGS, { minLength: 1 }),
  tests: fc.option(fc.record({ byAccess: testName, byViewAccess: testName })),
  copy: keyOf(COPIES),
  hasGetter: fc.boolean(),
  isRenamed: fc.boolean(),
  // The class that rows are built from, and that associations lead to.
  usedAs: keyOf(CLASSES)
})

export const worldPlan = fc.record({
  models: fc.record({ User: modelPlan, Post: modelPlan, Tag: modelPlan, PostTag: modelPlan }),
  usesViews: fc.boolean()
})

export const passThrough = fc.record({
  method: fc.constantFrom(...PASS_THROUGHS),
  on: fc.subarray(['User', 'Post', 'Tag', 'PostTag'], { minLength: 1 })
})

/** Alias → model, for each model. */
const TARGETS = { User: { posts: 'Post' }, Post: { author: 'User', tags: 'Tag' }, Tag: {}, PostTag: {} }

const TAG = { model: 'Tag', many: true, includes: {}, join: { model: 'PostTag', includes: {} } }
const AUTHOR = { model: 'User', includes: {} }

/** What a query might load. */
export const TREES = {
  user: AUTHOR,
  postWithAuthor: { model: 'Post', includes: { author: AUTHOR } },
  postWithTags: { model: 'Post', includes: { author: AUTHOR, tags: TAG } },
  userWithPosts: {
    model: 'User',
    includes: { posts: { model: 'Post', many: true, includes: { author: AUTHOR, tags: TAG } } }
  }
}

function defineModel(sequelize, name, { hidings, copy, hasGetter }) {
  const names = [...SECRET_NAMES, ...GUARDED_NAMES]
  const attributes = Object.fromEntries(names.map((secret) => [secret, { type: D.STRING }]))
  attributes.label = { type: D.STRING }
  attributes.rank = { type: D.INTEGER }
  if (hidings.includes('byMark')) attributes.byMark.jsonSchema = { writeOnly: true }
  if (hasGetter) {
    attributes.label.get = function () {
      return this.getDataValue('label')
    }
  }
  const model = sequelize.define(name, attributes, {
    timestamps: false,
    defaultScope: hidings.includes('byScope') ? { attributes: { exclude: ['byScope'] } } : {},
    scopes: { recent: { order: [['rank', 'DESC']] } }
  })
  if (hidings.includes('byToJson')) {
    model.prototype.toJSON = function () {
      const { byToJson, ...rest } = COPIES[copy](this)
      return rest
    }
  }
  return model
}

function optionsFor(name, { hidings, tests, isRenamed }) {
  const accessTo = (guarded) => (tests === null ? {} : { [guarded]: { read: TESTS[tests[guarded]].test } })
  const includeAssociations = Object.fromEntries(Object.keys(TARGETS[name]).map((alias) => [alias, 'Public']))
  return {
    includeAssociations: Object.keys(TARGETS[name]),
    writeOnly: hidings.filter((hiding) => hiding === 'byOption'),
    exclude: hidings.filter((hiding) => hiding === 'byExclude'),
    computed: hidings.includes('byFormatter') ? { byFormatter: { get: () => '****' } } : {},
    rename: isRenamed ? { rank: 'position', byMark: 'by_mark' } : {},
    access: accessTo('byAccess'),
    views: { Public: { exclude: [BY_VIEW], includeAssociations, access: accessTo('byViewAccess') } }
  }
}

function addPassThrough({ prototype }, method) {
  const original = prototype[method]
  prototype[method] = function (...args) {
    return original.apply(this, args)
  }
}

const mapValues = (table, change) =>
  Object.fromEntries(Object.entries(table).map(([key, value]) => [key, change(value, key)]))

function includeOf(model, { includes }) {
  return Object.entries(includes).map(([alias, tree]) => {
    const { target } = model.associations[alias]
    return { model: target, as: alias, include: includeOf(target, tree) }
  })
}

/** Every stored value of a row and of the rows that it includes, whatever their models hide. */
export function storedIn(value) {
  if (Array.isArray(value)) return value.flatMap(storedIn)
  return value instanceof Model ? Object.values(value.dataValues).flatMap(storedIn) : [value]
}

export function createWorld({ models: plans, usesViews }, slowed = { on: [] }) {
  const sequelize = offline()
  const models = mapValues(plans, (plan, name) => defineModel(sequelize, name, plan))
  for (const name of slowed.on) addPassThrough(models[name], slowed.method)
  const used = mapValues(plans, ({ usedAs }, name) => CLASSES[usedAs](models[name]))
  models.User.hasMany(used.Post, { as: 'posts', foreignKey: 'authorId' })
  models.Post.belongsTo(used.User, { as: 'author', foreignKey: 'authorId' })
  models.Post.belongsToMany(used.Tag, { as: 'tags', through: models.PostTag, foreignKey: 'postId', otherKey: 'tagId' })
  // Sequelize 7 gives a scoped class only the associations that were made before it.
  if (isSeven) for (const name of Object.keys(used)) Object.assign(used[name].associations, models[name].associations)

  // No schema can choose a view for a join row.
  const hasView = (name) => usesViews && name !== 'PostTag'
  const secretsOf = (name) => [...plans[name].hidings, ...(hasView(name) ? [BY_VIEW] : [])]
  function guardedOf(name) {
    if (plans[name].tests === null) return []
    return hasView(name) ? GUARDED_NAMES : ['byAccess']
  }

  /** Gives an instance, with the values in it that must arrive, those that must not, and those that a test decides. */
  function load(root) {
    const shown = []
    const secrets = []
    const guarded = []
    function valuesOf({ model, includes, join }) {
      const id = shown.length + 1
      const values = { id, rank: id, label: `shown ${model} ${id}` }
      shown.push(values.label)
      for (const name of secretsOf(model)) {
        values[name] = `${SECRET} ${model} ${name}`
        secrets.push(values[name])
      }
      for (const name of guardedOf(model)) {
        const { allows } = TESTS[plans[model].tests[name]]
        values[name] = `guarded ${model} ${name} ${id}`
        guarded.push({ value: values[name], isFor: (caller) => allows(caller, id) })
      }
      for (const [alias, tree] of Object.entries(includes)) {
        values[alias] = tree.many ? [valuesOf(tree), valuesOf(tree)] : valuesOf(tree)
      }
      if (join !== undefined) values[join.model] = valuesOf(join)
      return values
    }
    const model = used[root.model]
    return { row: stored(model, valuesOf(root), includeOf(model, root)), shown, secrets, guarded }
  }

  return {
    sequelize,
    options: { models: mapValues(plans, (plan, name) => optionsFor(name, plan)) },
    idOf: (name) => (usesViews ? `${name}Public` : name),
    secretsOf,
    guardedOf,
    load
  }
}
