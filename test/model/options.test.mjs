import Fastify from 'fastify'
import sequelizeSchemas, { modelSchema } from 'fastify-sequelize-schemas'
import { DataTypes as D } from 'sequelize'
import t from 'tap'
import {
  appWith,
  blog,
  bodyRoute,
  echo,
  offline,
  ref,
  responseRoute,
  SECRET,
  stored,
  warningLog
} from '../support/app.mjs'

const forUser = (options) => ({ models: { User: options } })

/** One test for each schema id, that it has just these properties. */
async function testProperties(t, app, namesById) {
  for (const [id, names] of Object.entries(namesById)) {
    await t.test(`${id} has ${names.join(', ')}`, async (t) => {
      t.strictSame(Object.keys(app.getSchema(id).properties), names)
    })
  }
}

await t.test('bad options stop start-up with a code and the fix', async (t) => {
  const rows = [
    [{ sequelize: undefined }, 'FST_SEQ_NO_SEQUELIZE', /\{ sequelize \}/],
    [{ sequelize: offline() }, 'FST_SEQ_NO_MODELS', /Define the models/],
    [{ exclde: [] }, 'FST_SEQ_UNKNOWN_NAME', /Did you mean "exclude"/],
    [{ exclude: ['nowhere'] }, 'FST_SEQ_UNKNOWN_NAME', /nowhere/],
    [{ models: { Usr: {} } }, 'FST_SEQ_UNKNOWN_NAME', /Did you mean "User"/],
    [
      forUser({ writeOnly: ['pasword'] }),
      'FST_SEQ_UNKNOWN_NAME',
      /Model User, option "writeOnly".*"pasword". Did you mean "password"/
    ],
    [forUser({ views: { Public: { include: ['nme'] } } }), 'FST_SEQ_UNKNOWN_NAME', /Model User, view Public/],
    [forUser({ includeAssociations: ['post'] }), 'FST_SEQ_UNKNOWN_NAME', /Did you mean "posts"/],
    [forUser({ includeAssociations: { posts: 'Short' } }), 'FST_SEQ_UNKNOWN_NAME', /view of Post named "Short"/],
    [forUser({ exclude: 'name' }), 'FST_SEQ_INVALID_OPTION', /"exclude" must be an array/],
    [forUser({ computed: { x: { type: 'WHATEVER' } } }), 'FST_SEQ_INVALID_OPTION', /computed "x"/],
    [forUser({ properties: { name: () => {} } }), 'FST_SEQ_INVALID_OPTION', /must return a schema/],
    [forUser({ include: ['name'], exclude: ['name'] }), 'FST_SEQ_CONFLICTING_OPTIONS', /"name" is in both/],
    [forUser({ readOnly: ['name'], writeOnly: ['name'] }), 'FST_SEQ_CONFLICTING_OPTIONS', /"name" is in both/],
    [forUser({ associations: false, includeAssociations: ['posts'] }), 'FST_SEQ_CONFLICTING_OPTIONS', /Remove one/],
    [forUser({ rename: { age: 'name' } }), 'FST_SEQ_CONFLICTING_OPTIONS', /two properties would be named "name"/],
    [
      { models: { User: { includeAssociations: ['posts'] }, Post: false } },
      'FST_SEQ_CONFLICTING_OPTIONS',
      /switched off/
    ],
    [forUser({ id: 'PostUpdate' }), 'FST_SEQ_ID_CLASH', /"PostUpdate".*"idPrefix"/]
  ]
  for (const [options, code, message] of rows) {
    await t.test(`${code} ${message}`, async (t) => {
      await t.rejects(appWith(blog().sequelize, options), { code, message })
    })
  }
})

await t.test('a misspelt jsonSchema key stops start-up', async (t) => {
  const { sequelize } = offline().define('A', { v: { type: D.STRING, jsonSchema: { writeonly: true } } })
  await t.rejects(appWith(sequelize), { message: /Did you mean "writeOnly"/ })
})

await t.test("an id that one of the application's schemas has stops start-up", async (t) => {
  const app = Fastify().addSchema({ $id: 'User' })
  app.register(sequelizeSchemas, { sequelize: blog().sequelize })
  await t.rejects(app.ready(), { code: 'FST_SEQ_ID_CLASH' })
})

await t.test('include, exclude and marks, as defaults and for one model', async (t) => {
  const app = await appWith(blog().sequelize, {
    exclude: ['mentorId'],
    associations: true,
    models: {
      User: { exclude: ['age'], readOnly: ['role'], excludeAssociations: ['mentor'] },
      Post: { include: ['title'], writeOnly: ['title'], includeAssociations: ['author'] },
      Profile: false
    }
  })

  await testProperties(t, app, {
    User: ['id', 'name', 'role', 'posts'],
    UserCreate: ['name', 'password'],
    UserParams: ['id'],
    Post: ['author'],
    PostUpdate: ['title']
  })

  await t.test('a model that is switched off has no schema', async (t) => {
    t.equal(app.getSchema('Profile'), undefined)
  })
})

await t.test('additionalProperties', async (t) => {
  const sequelize = offline()
  const User = sequelize.define('User', { full_name: D.STRING(3), admin: D.BOOLEAN, prefs: D.JSON })
  User.belongsTo(User, { as: 'boss' })
  const poster = async (additionalProperties) =>
    bodyRoute(
      await appWith(sequelize, {
        additionalProperties,
        exclude: ['admin'],
        rename: { full_name: 'name' },
        computed: { size: {} }
      }),
      ref('UserUpdate')
    )
  const echoed = { id: 1, name: 'Ada', createdAt: 'x', boss: {}, size: 3 }
  const strict = await poster(false)

  await t.test('by default, unknown properties are dropped', async (t) => {
    const post = await poster()
    t.strictSame((await post({ ...echoed, extra: 1 })).received, { full_name: 'Ada' })
  })

  await t.test('with false, what was read can be sent back', async (t) => {
    t.strictSame((await strict(echoed)).received, { full_name: 'Ada' })
  })

  for (const name of ['extra', 'admin', 'full_name']) {
    await t.test(`with false, ${name} is refused as unknown`, async (t) => {
      t.equal((await strict({ [name]: 1 })).message, `body must not have the unknown property '${name}'`)
    })
  }

  await t.test('with true, no attribute gets in as an extra', async (t) => {
    const post = await poster(true)
    const { received } = await post({ extra: 1, id: 1, admin: true, full_name: 'too long', 'prefs.x': 1 })
    t.strictSame(received, { extra: 1 })
  })
})

await t.test('rename, in requests, errors, responses and associations', async (t) => {
  const { sequelize, Post } = blog()
  const app = await appWith(sequelize, {
    associations: true,
    rename: (name) => name.toUpperCase(),
    models: { User: { rename: { name: 'age', age: 'name' } } }
  })
  const post = bodyRoute(app, ref('User'))
  const respond = responseRoute(app, ref('Post'))

  await t.test('the handler gets attribute names', async (t) => {
    t.strictSame((await post({ age: 'Ada', name: 3, ROLE: 'admin' })).received, { name: 'Ada', age: 3, role: 'admin' })
  })

  await t.test('an error gives the public name', async (t) => {
    t.equal((await post({ age: '1' })).message, 'body/age letters only')
  })

  await t.test('a response has public names at every depth', async (t) => {
    const row = stored(Post, { id: 1, author: { id: 2, name: 'Ada' }, tags: [{ id: 3, PostTag: { weight: 1 } }] }, [
      'author',
      'tags'
    ])
    t.strictSame((await respond(row)).body, {
      ID: 1,
      AUTHOR: { ID: 2, age: 'Ada' },
      TAGS: [{ ID: 3, POSTTAG: { WEIGHT: 1 } }]
    })
  })
})

await t.test('properties and jsonSchema.schema are enforced', async (t) => {
  const sequelize = offline()
  sequelize.define('Thing', {
    count: D.INTEGER,
    price: D.DECIMAL(5, 2),
    color: D.STRING(5),
    list: {
      type: D.TEXT,
      set(value) {
        this.setDataValue('list', value.join())
      }
    },
    specs: {
      type: D.JSONB,
      jsonSchema: {
        schema: {
          type: 'object',
          properties: { size: { $ref: '#/definitions/size' }, home: ref('Address') },
          additionalProperties: false,
          definitions: { size: { type: 'integer', default: 1 } }
        }
      }
    },
    code: { type: D.STRING(3), jsonSchema: { schema: { type: 'string', format: 'hostname', 'x-note': 1 } } },
    grade: { type: D.INTEGER, jsonSchema: { schema: { type: 'string', enum: ['A'] } } }
  })
  const properties = {
    count: { multipleOf: 2 },
    price: { maximum: 10 },
    color: { enum: ['red'] },
    list: () => ({ type: 'array', items: { type: 'string' } })
  }
  const app = await appWith(sequelize, { properties })
  app.addSchema({ $id: 'Address', type: 'object', required: ['city'] })
  const post = bodyRoute(app, ref('Thing'))

  await t.test('values that fit reach the handler', async (t) => {
    t.strictSame(
      (await post({ count: '2', price: 9, color: null, list: ['a'], specs: {}, code: 'a.b', grade: 'A' })).received,
      { count: 2, price: '9', color: null, list: ['a'], specs: {}, code: 'a.b', grade: 'A' }
    )
  })

  await t.test('a nullable column with its own schema takes null', async (t) => {
    t.equal((await post({ specs: null, code: null })).status, 200)
  })

  const refused = [
    { count: 3 },
    { count: true },
    { price: '10.01' },
    { color: 'blue' },
    { list: 'a' },
    { list: null },
    { specs: { size: '1' } },
    { specs: { x: 1 } },
    { specs: { home: {} } },
    { code: 'a b' },
    { code: 'abcd' },
    { grade: 1 }
  ]
  for (const bad of refused) {
    await t.test(`${JSON.stringify(bad)} is refused`, async (t) => {
      t.equal((await post(bad)).status, 400)
    })
  }

  await t.test('a misspelt keyword stops start-up', async (t) => {
    const broken = await appWith(sequelize, { properties: { count: { multipleof: 2 } } })
    bodyRoute(broken, ref('Thing'))
    await t.rejects(broken.ready(), /attribute "count".*multipleof/)
  })
})

await t.test('descriptions, titles and ids', async (t) => {
  const Thing = offline().define('Thing', {
    a: { type: D.STRING, comment: 'column' },
    b: { type: D.STRING, comment: 'column', jsonSchema: { description: 'own', comment: 'note', examples: ['x'] } }
  })
  const app = await appWith(Thing.sequelize, {
    idPrefix: 'Old',
    models: { Thing: { id: 'Item', title: 'An item', description: 'For sale', views: { Short: {} } } }
  })

  await t.test('the read variant has the title and every description', async (t) => {
    t.hasStrict(app.getSchema('OldItem'), {
      title: 'An item',
      description: 'For sale',
      properties: { a: { description: 'column' }, b: { description: 'own', $comment: 'note', examples: ['x'] } }
    })
  })

  await t.test('another variant adds its name to the title', async (t) => {
    t.equal(app.getSchema('OldItemCreate').title, 'An item (create)')
  })

  await t.test('a view does not inherit the title', async (t) => {
    t.equal(app.getSchema('OldItemShortUpdate').title, undefined)
  })
})

await t.test('computed properties and formatters', async (t) => {
  const { sequelize, User } = blog()
  Object.defineProperty(User.prototype, 'kind', { get: () => 'person' })
  const computed = {
    initial: { type: D.STRING, get: (user) => user.name[0] },
    postCount: { type: D.INTEGER },
    kind: {},
    age: { type: D.STRING, get: ({ age }) => `${age} years` },
    password: { get: (user) => user.password }
  }
  const app = await appWith(sequelize, forUser({ computed }))
  const respond = responseRoute(app, ref('User'))

  await t.test('a response has them, but no write-only attribute', async (t) => {
    t.strictSame((await respond(stored(User, { name: 'Ada', age: 3, postCount: '2', password: SECRET }))).body, {
      name: 'Ada',
      age: '3 years',
      initial: 'A',
      postCount: 2,
      kind: 'person'
    })
  })

  await t.test('a formatter does not run for what was not loaded', async (t) => {
    t.strictSame((await respond({ name: 'Ada' })).body, { name: 'Ada', initial: 'A' })
  })

  await t.test('a formatter gives the read variant its type', async (t) => {
    t.strictSame(app.getSchema('User').properties.age.type, ['string', 'null'])
  })

  await t.test("the create variant keeps the column's type", async (t) => {
    t.strictSame(app.getSchema('UserCreate').properties.age.type, ['integer', 'null'])
  })
})

await t.test('views', async (t) => {
  const { sequelize, User } = blog()
  const views = {
    Public: { include: ['id', 'name'] },
    Signup: { include: ['name', 'password'], writeOnly: [] },
    Admin: { writeOnly: { password: false }, readOnly: { role: false } }
  }
  const app = await appWith(sequelize, {
    models: {
      User: { exclude: ['age'], readOnly: ['role'], views },
      Post: { views: { Public: { includeAssociations: { author: 'Public' } } } }
    }
  })

  await testProperties(t, app, {
    UserPublic: ['id', 'name'],
    UserSignup: ['name'],
    UserSignupCreate: ['name', 'password'],
    UserAdmin: ['id', 'name', 'role', 'password', 'mentorId'],
    UserAdminUpdate: ['name', 'role', 'password', 'mentorId']
  })

  await t.test('an association is written in the view named for it', async (t) => {
    const respond = responseRoute(app, ref('PostPublic'))
    const { body } = await respond({ id: 1, author: { id: 2, name: 'Ada', role: 'admin' } })
    t.strictSame(body, { id: 1, author: { id: 2, name: 'Ada' } })
  })

  await t.test('modelSchema gives a view under its id', async (t) => {
    t.equal(modelSchema(User, { views, view: 'Public' }).$id, 'UserPublic')
  })
})

await t.test('one warning for the secrets that responses would carry', async (t) => {
  const sequelize = offline()
  sequelize.define('Account', {
    passwordHash: D.STRING,
    reset_token: D.STRING,
    tokenCount: D.INTEGER,
    secretary: D.STRING,
    clientSecret: D.STRING,
    pageToken: { type: D.STRING, jsonSchema: { writeOnly: false } }
  })
  const { warnings, logger } = warningLog()
  const app = await appWith(sequelize, { exclude: ['clientSecret'], views: { Again: {} } }, { logger })
  await app.ready()
  t.strictSame(
    warnings.map(({ code, msg }) => [code, msg.split(' are ')[0]]),
    [['FST_SEQ_SECRET_EXPOSED', 'Account.passwordHash, Account.reset_token']]
  )
})

await t.test('models that change after registration', async (t) => {
  async function start(change, options) {
    const models = blog()
    const { warnings, logger } = warningLog()
    const app = await appWith(models.sequelize, options, { logger })
    change(models, app)
    await app.ready()
    return warnings
  }
  const code = 'FST_SEQ_MODEL_CHANGED'
  const linkProfile = ({ Profile, User }) => Profile.belongsTo(User, { foreignKey: 'userId' })

  await t.test('a new attribute stops start-up', async (t) => {
    await t.rejects(
      start(({ Tag, User }) => Tag.belongsTo(User)),
      { code, message: /Model Tag got the attribute "UserId" after/ }
    )
  })

  await t.test('a new association that a schema would show stops start-up', async (t) => {
    await t.rejects(start(linkProfile, { associations: true }), { code, message: /association "User"/ })
  })

  await t.test('a new association that changes no schema gets no warning', async (t) => {
    t.strictSame(await start(linkProfile), [])
  })

  await t.test('a new default scope stops start-up', async (t) => {
    const hideAge = ({ User }) =>
      User.addScope('defaultScope', { attributes: { exclude: ['age'] } }, { override: true })
    await t.rejects(start(hideAge), { code, message: /default scope without "age"/ })
  })

  await t.test('a new model that a route names stops start-up', async (t) => {
    await t.rejects(
      start(({ sequelize }, app) => {
        sequelize.define('Late', {})
        app.post('/', { schema: { body: ref('Late') } }, echo)
      }),
      { code, message: /model Late/ }
    )
  })

  await t.test('a new model that no route names gets a warning', async (t) => {
    t.match(await start(({ sequelize }) => sequelize.define('Late', {})), [{ code, msg: /Late/ }])
  })
})
