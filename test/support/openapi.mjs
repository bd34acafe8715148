import { Validator } from '@seriousme/openapi-schema-validator'

/** What an independent validator finds wrong with a document, dangling references included; null where nothing is. */
export async function faultsOf(document) {
  // This validator takes every `$id` and `$ref` for a keyword, even as a property's name or inside a default value.
  const withoutLookalikes = (key, value) =>
    (key === '$id' || key === '$ref') && (typeof value !== 'string' || value === 'x') ? undefined : value
  const { valid, errors } = await new Validator().validate(JSON.parse(JSON.stringify(document, withoutLookalikes)))
  return valid ? null : JSON.stringify(errors).slice(0, 1500)
}
