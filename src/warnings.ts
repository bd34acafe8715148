// Every warning: its code, and its message for the names involved.
const MESSAGES = {
  FST_SEQ_SECRET_EXPOSED: (...attributes: string[]) =>
    attributes.length === 1
      ? `${attributes[0]} is named like a secret, and responses carry it. ` +
        'Give it jsonSchema: { writeOnly: true }, or writeOnly: false if that is meant.'
      : `${attributes.join(', ')} are named like secrets, and responses carry them. ` +
        'Give each jsonSchema: { writeOnly: true }, or writeOnly: false if that is meant.',
  FST_SEQ_MISPLACED_MARK: (attribute: string, mark: string) =>
    `${attribute} has ${mark} beside its type, where it does nothing. Write it as jsonSchema: { ${mark}: true }.`,
  FST_SEQ_SHARED_COLUMN: (model: string, hidden: string, shown: string) =>
    `${model}.${hidden} is write-only, but "${shown}" is the same column, and responses carry it. ` +
    `Exclude "${shown}", or give it writeOnly: false if that is meant.`,
  FST_SEQ_UNHIDDEN_MARK: (place: string, fault: string) => `${place}: ${fault}.`,
  FST_SEQ_UNFILTERED_ROUTE: (route: string, attribute: string) =>
    `${route} has no response schema, and sent ${attribute}. ` +
    'Name the model in its response schema, send app.serializeRow(row), or set filterAllRoutes: true.',
  FST_SEQ_WRITE_ONLY_SENT: (route: string, attributes: string) =>
    `${route} sent the write-only ${attributes}. Name the model in its response schema.`,
  FST_SEQ_NOT_LEARNT: (route: string) =>
    `Nothing was learnt from a request to ${route}, as it or its answer could not be read as JSON.`,
  FST_SEQ_LEARN_FILE: (message: string) => message,
  FST_SEQ_SPREAD_INSTANCE: () =>
    'A response held the insides of an instance, as from { ...row }, and they were dropped. ' +
    'Send the instance itself, or spread app.serializeRow(row).',
  FST_SEQ_UNKNOWN_TYPE: (attribute: string) =>
    `${attribute} has a type that is not known, so any value passes. Give it jsonSchema: { schema }.`,
  FST_SEQ_UNSAFE_TYPE: (attribute: string, kind: string) =>
    `${attribute} is an array of ${kind}, which Sequelize's create and save do not store correctly. ` +
    'Mark it readOnly, or use another type.',
  FST_SEQ_TEXT_IN_BLOB: (attribute: string) =>
    `${attribute} is a BLOB that its getter gives as text, while requests are decoded as base64. ` +
    "Give it jsonSchema: { schema: { type: 'string' } }, so that what was read can be sent back.",
  FST_SEQ_SETTER_UNKNOWN: (model: string, setter: string, attribute: string) =>
    `The setter of ${model}.${setter} took no sample value, so it is not known whether it fills the write-only ` +
    `"${attribute}", which clients can set. Give "${setter}" jsonSchema: { examples: [a value that it takes] }, ` +
    `or set models: { ${model}: { readOnly: ['${attribute}'] } }. ` +
    `If clients may set "${attribute}", give it jsonSchema: { readOnly: false }.`,
  FST_SEQ_UNKNOWN_VALIDATOR: (attribute: string, validator: string) =>
    `${attribute} has the validator "${validator}", which Sequelize does not know, so every value fails.`,
  FST_SEQ_MODEL_CHANGED: (model: string) =>
    `Model ${model} was defined after the plugin was registered, and has no schemas.`,
  FST_SEQ_BAD_REFERENCE: (mistake: string) => mistake,
  FST_SEQ_UNSUPPORTED_SETUP: (mistake: string) => mistake,
  FST_SEQ_ACCESS_FAILED: (attribute: string, fault: string) =>
    `The test in "access" for ${attribute} ${fault}, which denies. It must give true or false, also with no row.`,
  FST_SEQ_HIDDEN_PROPERTY: (property: string, id: string) =>
    `A response schema adds "${property}" to ${id}, which hides it, so it is not sent. Use a view that shows it.`,
  FST_SEQ_UNWRITABLE: (property: string) =>
    `${property} gave a promise, which no response waits for, so null was sent. Exclude it, or make it synchronous.`,
  FST_SEQ_INCLUDE_DROPPED: (model: string, alias: string) =>
    `A response dropped the included "${alias}" of ${model}. ` +
    `To send them, set models: { ${model}: { includeAssociations: ['${alias}'] } }.`,
  FST_SEQ_SCOPE_INCLUDE_DROPPED: (model: string, alias: string) =>
    `The scope of ${model} includes "${alias}", which the REST routes do not send. To let clients ask for them, set ` +
    `resources: { ${model}: { embed: ['${alias}'] } }. If that is meant, list it in the model's "excludeAssociations".`,
  FST_SEQ_PROPERTY_DROPPED: (model: string, name: string) =>
    `A response dropped "${name}", which is no attribute of ${model}. ` +
    `To send it, list it in models: { ${model}: { computed } }.`,
  FST_SEQ_NESTED_DROPPED: (model: string, alias: string) =>
    `A request to create a ${model} held "${alias}", which was dropped. ` +
    `To take such rows, set models: { ${model}: { writableAssociations: ['${alias}'] } }. ` +
    'To link existing rows of a many-to-many on the REST routes, list it in "links".',
  FST_SEQ_ROWS_DROPPED: (model: string, alias: string) =>
    `A request to change a ${model} held "${alias}", which was dropped. A change takes only the many-to-many aliases ` +
    `in resources: { ${model}: { links } }. "writableAssociations" is for a POST. ` +
    'Change other rows by their own routes.',
  FST_SEQ_NESTED_KEY: (model: string, alias: string, key: string) =>
    `A row in "${alias}" of a new ${model} held "${key}", which was dropped: a nested row is always a new one, ` +
    'so this makes a duplicate. To refer to an existing row, send a foreign key, or move a many-to-many to "links".',
  FST_SEQ_FORBIDDEN: (model: string, rule: string) =>
    `The "${rule}" of ${model} gave no plain object, or one with an undefined value, so the request was refused. ` +
    `Return {} to ${rule === 'set' ? 'set nothing' : 'allow every row'}.`,
  FST_SEQ_MODEL_WITHOUT_RULES: (model: string, source: string, way: string) =>
    `${source} has a scope, but clients can ${way} any row of ${model}, which has no rules. ` +
    `List it in "resources" with a scope, or as ${model}: { operations: [] } if all of its rows are open.`,
  FST_SEQ_HOOK_ONLY_GUARD: (model: string, source: string) =>
    `Only a hook in its routeOptions guards ${model}, and the routes of ${source} reach its rows without that hook. ` +
    'Guard it with "authorize" or "scope".',
  FST_SEQ_HOOK_NOT_COMPARED: (model: string, source: string) =>
    `A routeOptions function makes its hooks anew on each call, so it is not known whether the routes of ${source} ` +
    `run the one that guards ${model}. Define the hook outside that function, or use "authorize" or "scope".`,
  FST_SEQ_HOOK_TRANSACTION: (model: string, fault: string) =>
    `A transaction that a hook opened in a write of ${model} ${fault}. ` +
    'To give it a connection of its own, pass { transaction: null } to sequelize.transaction().',
  FST_SEQ_PRECONDITION_IGNORED: (model: string, header: string, reason: string) =>
    `A write of ${model} went ahead without evaluating its ${header} header, as ${reason}.`,
  FST_SEQ_NO_ADDRESS: (route: string, header: string, option: string) =>
    `${route} sent no ${header} header, as the address would lead nowhere under Fastify's "${option}". ` +
    'Change that option so that the address reaches its route.',
  FST_SEQ_SHARED_PARAMETER: (model: string, name: string) =>
    `The prefix and the paths of ${model} both have ":${name}", so request.params holds only the row's key. ` +
    'Rename it in the prefix.',
  FST_SEQ_HOOK_OPTION_DROPPED: (model: string, name: string) =>
    `The "hookOptions" of ${model} gave "${name}", which is Sequelize's own, so it was dropped. Choose another name.`,
  FST_SEQ_UNDECLARED_QUERIES: (models: string) =>
    `${models}: a find hook or toJSON may hide values, so the routes read extra rows to see what filters and sorts ` +
    'would give away. List "filterable" and "sortable" for each resource to spare that.',
  FST_SEQ_MASKED_FILTER: (model: string, attribute: string) =>
    `A filter on ${model}.${attribute} left out rows whose toJSON or afterFind hook does not show it as it is stored.`,
  FST_SEQ_TO_JSON_UNKNOWN: (model: string) =>
    `${model}'s toJSON fails on a row without associations, so what it hides is not known. ` +
    'Its routes filter and sort by the primary key only.'
}

export type WarningCode = keyof typeof MESSAGES
export type Warn = <Code extends WarningCode>(code: Code, ...names: Parameters<(typeof MESSAGES)[Code]>) => void

/** Where warnings end up, such as a log. */
export type WarningSink = (code: WarningCode, message: string) => void

/** Passes each distinct warning on once. */
export function warningsTo(sink: WarningSink): Warn {
  const given = new Set<string>()
  return (code, ...names) => {
    const messageFor: (...names: string[]) => string = MESSAGES[code]
    const message = messageFor(...names)
    if (given.has(message)) return
    given.add(message)
    sink(code, message)
  }
}
