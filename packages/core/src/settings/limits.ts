import { DEFAULT_LIMITS, type LimitName } from '../limits.js';
import { integer, type Section, type Setting } from './setting.js';

const KB = 1024;
const MB = 1024 * KB;

const POSITIONS = 'postings hold a position in 25 bits';
const ONE_MESSAGE = 'a request to a worker must fit in one NATS message';
const ONE_ENTRY = 'a catalog entry must fit in one NATS message';
const IN_SUBJECT = 'the name is part of a NATS subject';
const TIMERS = 'a timer counts no further';
const ONE_STRING = 'JavaScript holds no longer string';

/** The most that a limit can be raised to, and why. One that is not here has no ceiling. */
export const LIMIT_CEILINGS: Partial<Record<LimitName, [most: number, reason: string]>> = {
  bodyBytes: [500 * MB, ONE_STRING],
  replyBytes: [256 * MB, ONE_STRING],
  documentBytes: [16 * MB, POSITIONS],
  metaBytes: [MB, POSITIONS],
  collectionNameBytes: [KB, IN_SUBJECT],
  accountNameBytes: [KB, IN_SUBJECT],
  keyBytes: [4 * KB, ONE_MESSAGE],
  langBytes: [KB, ONE_MESSAGE],
  queryBytes: [128 * KB, ONE_MESSAGE],
  queryTerms: [4096, ONE_MESSAGE],
  queryFields: [128, ONE_MESSAGE],
  expansions: [4096, ONE_MESSAGE],
  expandedWords: [128, ONE_MESSAGE],
  typos: [64, ONE_MESSAGE],
  filterBytes: [256 * KB, ONE_MESSAGE],
  results: [100_000, ONE_MESSAGE],
  page: [100_000, ONE_MESSAGE],
  queryNesting: [256, 'each level takes room on the stack'],
  dimensions: [8192, "the kernels' memory has room for no longer a query"],
  timeoutMs: [2 ** 30, TIMERS],
  bodyPauseMs: [2 ** 30, TIMERS],
  conversionMs: [2 ** 30, TIMERS],
  fetchMs: [2 ** 30, TIMERS],
  wordListBytes: [448 * KB, ONE_ENTRY],
  schemaBytes: [448 * KB, ONE_ENTRY],
  accountBytes: [448 * KB, ONE_ENTRY],
  embeddingConfigs: [64, ONE_ENTRY],
  shards: [256, ONE_ENTRY],
  replicas: [16, ONE_ENTRY],
};

/** `bodyBytes` is the setting `limitBodyBytes`. */
export type LimitSettings = { [Name in LimitName as `limit${Capitalize<Name>}`]: number };

const NAMES = Object.keys(DEFAULT_LIMITS) as LimitName[];

function settingName(name: LimitName): keyof LimitSettings {
  return `limit${name[0].toUpperCase()}${name.slice(1)}` as keyof LimitSettings;
}

/** Without its `SHOAL_`: `LIMIT_BODY_BYTES`. */
export function limitVariable(name: LimitName): string {
  return `LIMIT_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

function settingOf(name: LimitName): Setting<number> {
  const [most, reason] = LIMIT_CEILINGS[name] ?? [Number.MAX_SAFE_INTEGER];
  const whole = integer(1, most);
  return {
    variable: limitVariable(name),
    description: `the limit ${name}`,
    fallback: DEFAULT_LIMITS[name],
    ...whole,
    expects: reason ? `${whole.expects} (${reason})` : 'a whole number above 0',
  };
}

export const LIMIT_SETTINGS = Object.fromEntries(
  NAMES.map((name) => [settingName(name), settingOf(name)]),
) as Section<LimitSettings>;

/** The limits that are set to something other than their defaults. */
export function chosenLimits(settings: LimitSettings): Partial<Record<LimitName, number>> {
  const changed = NAMES.filter((name) => settings[settingName(name)] !== DEFAULT_LIMITS[name]);
  return Object.fromEntries(changed.map((name) => [name, settings[settingName(name)]]));
}
