// The columns of dates and instants: by whose clock Sequelize and its driver write and read each of them.
import type { Sequelize } from 'sequelize'
import {
  type Clock,
  DAY,
  fixedClock,
  offsetOf,
  parseSqlTime,
  PROCESS_CLOCK,
  rememberingDays,
  utc,
  UTC
} from '../clocks.js'
import { dialectNameOf } from '../sequelize/model-facts.js'
import { optionParts } from '../sequelize/private-parts.js'
import { adapterOf } from '../sequelize/versions.js'
import type { ColumnOf } from './column-kinds.js'

type DateTime = ColumnOf<'datetime'>

/** A named zone is asked of Sequelize, whose table of zones may differ from Node's. */
export function sequelizeClock(sequelize: Sequelize): Clock {
  const offset = offsetOf(optionParts(sequelize).timezone)
  if (offset !== undefined) return fixedClock(offset)
  return rememberingDays((time) => {
    const second = Math.floor(time / 1000) * 1000
    const literal = sequelize.escape(new Date(second))
    // Only the years that no column holds are printed in another form.
    const wall = parseSqlTime(literal.slice(1, -1))?.wall ?? second
    return wall - second
  })
}

/** Only `mysql2` heeds a time zone, and it takes a named one for UTC. */
function driverClock(sequelize: Sequelize): Clock {
  const { timezone, dialectOptions } = optionParts(sequelize)
  const zone = dialectOptions?.timezone ?? timezone
  if (dialectNameOf(sequelize) !== 'mysql' || zone === 'local') return PROCESS_CLOCK
  return fixedClock(offsetOf(zone) ?? 0)
}

/** Sequelize gives a MySQL session the offset that its zone has at the time. */
function sessionClock(sequelize: Sequelize): Clock {
  const clock = sequelizeClock(sequelize)
  return () => clock(Date.now())
}

/** A `typeCast` of any kind takes the place of Sequelize's parsers. */
const replacesParsers = (sequelize: Sequelize): boolean => 'typeCast' in (optionParts(sequelize).dialectOptions ?? {})

function driverGivesText(sequelize: Sequelize, sqlName: string): boolean {
  const dateStrings = optionParts(sequelize).dialectOptions?.dateStrings
  return Array.isArray(dateStrings) ? dateStrings.includes(sqlName) : Boolean(dateStrings)
}

/** The clock by which the value that comes back from a MySQL column is understood. */
function readingClock(sequelize: Sequelize, sqlName: string): Clock {
  const isText = driverGivesText(sequelize, sqlName)
  // Sequelize has no parser for TIMESTAMP.
  if (sqlName === 'TIMESTAMP') return isText ? sessionClock(sequelize) : driverClock(sequelize)
  const hasOwnParser = typeof optionParts(sequelize).dialectOptions?.typeCast === 'function'
  const isParsedByDriver = replacesParsers(sequelize) && !hasOwnParser && !isText
  return isParsedByDriver ? driverClock(sequelize) : sequelizeClock(sequelize)
}

/** MariaDB 11.5 made TIMESTAMP unsigned. A server that is not known yet gets the wider range. */
function lastTimestamp(sequelize: Sequelize): number {
  const version = optionParts(sequelize).databaseVersion
  const isSigned = Boolean(version) && String(version).localeCompare('11.5', 'en', { numeric: true }) < 0
  return 2 ** (isSigned ? 31 : 32) * 1000 - 1
}

/** The server counts the range from the wall time that it is sent, in the session's zone. */
function timestampLimits(sequelize: Sequelize, clock: Clock): DateTime['limits'] {
  const session = sessionClock(sequelize)
  const asSent = (time: number): number => time + session(time) - clock(time)
  return () => [asSent(1000), asSent(lastTimestamp(sequelize))]
}

const WINTER_AND_SUMMER = [utc(2024, 1), utc(2024, 7)]

function mysqlDateTime(sequelize: Sequelize, sqlName: string): Partial<DateTime> {
  const clock = readingClock(sequelize, sqlName)
  const bound = driverClock(sequelize)
  const isMariadb = dialectNameOf(sequelize) === 'mariadb'
  const isBoundByOtherClock = WINTER_AND_SUMMER.some((time) => bound(time) !== clock(time))
  return {
    clock,
    zoneless: true,
    takesText: true,
    readAsText: true,
    boundAsText: !isMariadb && isBoundByOtherClock,
    boundByOwnText: isMariadb,
    limits: sqlName === 'TIMESTAMP' ? timestampLimits(sequelize, clock) : undefined
  }
}

/** `sqlName` is given for a column typed with an SQL string, whose Dates Sequelize binds as they are. */
export function dateTimeColumn(sequelize: Sequelize, sqlName?: string): DateTime {
  const dialect = dialectNameOf(sequelize)
  const { convertsDates } = adapterOf(sequelize)
  // Where Sequelize parses the text itself, it reads the years before 100 back as 19xx or 20xx.
  const keepsEarlyYears = dialect === 'postgres' && (!convertsDates || sqlName !== undefined)
  const common = { kind: 'datetime', minYear: keepsEarlyYears ? 1 : 100 } as const
  switch (dialect) {
    case 'postgres': {
      const zoneless = sqlName !== undefined && !/TZ|WITH TIME/.test(sqlName)
      if (!zoneless) return { ...common, clock: sequelizeClock(sequelize) }
      // Sequelize 6 leaves such a Date to the driver, and 7 writes it as it does any other.
      const clock = convertsDates ? sequelizeClock(sequelize) : PROCESS_CLOCK
      return { ...common, clock, zoneless, takesText: true, readAsText: true }
    }
    case 'mariadb':
    case 'mysql':
      if (sqlName !== undefined) return { ...common, ...mysqlDateTime(sequelize, sqlName) }
      return { ...common, clock: sequelizeClock(sequelize), zoneless: true, readAsText: replacesParsers(sequelize) }
    default:
      return { ...common, boundAsText: sqlName !== undefined && dialect === 'sqlite' }
  }
}

/** Sequelize 6 stores the day that a Date has in the process's zone, and 7 the one that it has in UTC. */
export function dateColumn(sequelize: Sequelize, sqlName?: string): ColumnOf<'date'> {
  const driver = driverClock(sequelize)
  if (sqlName !== undefined) return { kind: 'date', clock: driver }
  // Sequelize 7 would store the years before 100 as 19xx.
  if (adapterOf(sequelize).convertsDates) return { kind: 'date', clock: UTC, minYear: 100 }
  if (!replacesParsers(sequelize)) return { kind: 'date', clock: PROCESS_CLOCK }
  // Left to itself, the driver reads a day as its own midnight.
  const isDriversMidnight = (time: number): boolean => (time + driver(time)) % DAY === 0
  return { kind: 'date', clock: (time) => (isDriversMidnight(time) ? driver(time) : PROCESS_CLOCK(time)) }
}
