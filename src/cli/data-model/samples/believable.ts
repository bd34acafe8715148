// Values that suit a property's type and name. They need not pass its rules.
import { capitalized, kebabCase } from '../../../names.js'
import type { ValueSpec } from '../data-model.js'

export type Faker = import('@faker-js/faker', { with: { 'resolution-mode': 'import' } }).Faker

type Make = (faker: Faker) => unknown
type ByName<T> = Array<[name: RegExp, value: T]>

const phrase: Make = ({ word }) => capitalized(`${word.adjective()} ${word.noun()}`)
const email: Make = ({ internet }) => internet.exampleEmail().toLowerCase()
const url: Make = ({ internet }) => `https://${internet.domainWord()}.example.com/`
const fullName: Make = ({ person }) => person.fullName()

/** Tried on the owner's name and the property's, as in `company name`. The first that matches is taken. */
const TEXTS: ByName<Make> = [
  [/(first|given)-name$/, ({ person }) => person.firstName()],
  [/(last-name|family-name|surname)$/, ({ person }) => person.lastName()],
  [/(user-?name|login|handle|nick-?name|twitter|github|-by)$/, ({ internet }) => internet.username().toLowerCase()],
  [/e-?mail(-address)?$/, email],
  [/(url|link|site|homepage|linkedin|avatar|image|photo)$/, url],
  [/(pass(word|phrase)|secret|token|hash|api-key)$/, ({ internet }) => internet.password({ length: 16 })],
  [/(phone|mobile|fax)(-number)?$/, ({ phone }) => phone.number({ style: 'international' })],
  [/\bip(-address)?$/, ({ internet }) => internet.ipv4()],
  [/(street|address)$/, ({ location }) => location.streetAddress()],
  [/(\bcity|town|location)([ -]name)?$/, ({ location }) => location.city()],
  [/country-code$/, ({ location }) => location.countryCode()],
  [/country([ -]name)?$/, ({ location }) => location.country()],
  [/(province|region|address state)$/, ({ location }) => location.state()],
  [/(zip|post(al)?)-?(code)$|zip$/, ({ location }) => location.zipCode()],
  [/colou?r$/, ({ color }) => color.human()],
  [/currency$/, ({ finance }) => finance.currencyCode()],
  [/isbn$/, ({ commerce }) => commerce.isbn()],
  [/plate$/, ({ vehicle }) => vehicle.vrm()],
  [/slug$/, ({ word }) => `${word.adjective()}-${word.noun()}`],
  [/(\bid|code|sku|badge|number|reference)$/, ({ string }) => string.alphanumeric({ length: 8, casing: 'upper' })],
  [/(version|revision)$/, ({ system }) => system.semver()],
  [/(\bdate|-at)$/, ({ date }) => date.past({ years: 3 }).toISOString().slice(0, 10)],
  [/(status|state)$/, ({ helpers }) => helpers.arrayElement(['active', 'pending', 'closed'])],
  [/roles?$/, ({ helpers }) => helpers.arrayElement(['member', 'editor', 'admin', 'guest'])],
  [/(job|job-title|position)$/, ({ person }) => person.jobTitle()],
  [/(genre|book subject)s?$/, ({ book }) => book.genre()],
  [/(category|categories|department)([ -]name)?$/, ({ commerce }) => commerce.department()],
  [/(tag|label|keyword|type|kind)s?( name)?$/, ({ word }) => word.noun()],
  [/book (title|name)$/, ({ book }) => book.title()],
  [
    /(company|publisher|org(ani[sz]ation)?|vendor|supplier|brand|account|shop)([ -]name)?$/,
    ({ company }) => company.name()
  ],
  [/(product|item)[ -](name|title)$/, ({ commerce }) => commerce.productName()],
  [/(user|author|person|customer|employee|member|owner|student|teacher|driver|contact|full)([ -]name)?$/, fullName],
  [/(cook|artist|patient|doctor|player|guest|client)([ -]name)?$/, fullName],
  [/bio$/, ({ person }) => person.bio()],
  [
    /(description|summary|text|body|content|comment|message|notes?)$/,
    ({ company, hacker }) => `${company.catchPhrase()}. ${hacker.phrase()}`
  ]
]

const RANGES: ByName<[least: number, most: number]> = [
  [/\bage$/, [18, 80]],
  [/year$/, [1980, 2025]],
  [/(rating|stars)$/, [1, 5]],
  [/(quantity|count|seats|stock)$/, [1, 20]],
  [/(price|amount|total|cost|fee)$/, [1, 500]],
  [/salary$/, [30_000, 150_000]],
  [/\blat(itude)?$/, [-90, 90]],
  [/\b(lng|lon|longitude)$/, [-180, 180]],
  [/(percent(age)?|score|width|height|length|weight)$/, [1, 100]]
]

const DATES: ByName<(faker: Faker) => Date> = [
  [/(birth|\bdob|born)/, ({ date }) => date.birthdate()],
  [/(expir|due|deadline|\bends?\b|until)/, ({ date }) => date.future({ years: 2 })],
  [/(updated|modified)/, ({ date }) => date.recent({ days: 30 })]
]

const found = <T>(table: ByName<T>, words: string): T | undefined => table.find(([name]) => name.test(words))?.[1]

/** The usual range, moved into the property's limits. */
export function rangeOf({ minimum = -Infinity, maximum = Infinity }: ValueSpec, words: string): [number, number] {
  const usual = found(RANGES, words)
  if (usual === undefined && Number.isFinite(maximum - minimum)) return [minimum, maximum]
  const [least, most] = usual ?? [1, 1000]
  if (least > maximum) return [Math.max(minimum, maximum - most), maximum]
  if (most < minimum) return [minimum, Math.min(maximum, minimum + most)]
  return [Math.max(least, minimum), Math.min(most, maximum)]
}

export const wordsFor = (owner: string, name: string): string => `${kebabCase(owner)} ${kebabCase(name)}`

function numberMaker(spec: ValueSpec, words: string): Make {
  const [least, most] = rangeOf(spec, words)
  const [precision, scale] = spec.digits ?? [Infinity, 2]
  const room = 10 ** (precision - scale)
  const min = least < room ? Math.max(least, -room) : (spec.minimum ?? 0)
  const max = Math.min(most, room)
  const isWhole = spec.type === 'integer'
  return ({ number }) => {
    const share = number.float()
    if (isWhole) return Math.ceil(min) + Math.floor(share * (Math.floor(max) - Math.ceil(min) + 1))
    const exact = min * (1 - share) + max * share
    if (max - min > 1) return Number(exact.toFixed(Math.min(scale, 2)))
    return spec.digits ? Number(exact.toFixed(scale)) : exact
  }
}

const pastDate = ({ date }: Faker): Date => date.past({ years: 3, refDate: '2025-12-01T00:00:00Z' })

function dateMaker(words: string, length: number): Make {
  const make = found(DATES, words) ?? pastDate
  return (faker) => {
    const text = make(faker).toISOString()
    // Some columns keep no milliseconds.
    return text.replace(/\.\d+Z$/, '.000Z').slice(0, length)
  }
}

export function believableMaker(spec: ValueSpec, words: string): Make {
  switch (spec.type) {
    case 'integer':
    case 'number':
      return numberMaker(spec, words)
    case 'boolean':
      return ({ datatype }) => datatype.boolean()
    case 'uuid':
      return ({ string }) => string.uuid()
    case 'email':
      return email
    case 'url':
      return url
    case 'date':
      return dateMaker(words, Infinity)
    case 'day':
      return dateMaker(words, 10)
    default:
      return found(TEXTS, words) ?? phrase
  }
}
