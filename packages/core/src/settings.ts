import { availableParallelism } from 'node:os';
import { ShoalError } from './errors.js';
import { LIMITS } from './limits.js';
import { LANGUAGE_CODES, type LanguageCode } from './text-query.js';

export const EMBEDDING_PROVIDERS = ['local', 'none'] as const;

type Switch = 'on' | 'off';

export interface Settings {
  data: string;
  host: string;
  port: number;
  /** Undefined: as many as the data folder has, or `defaultWorkers()` in a new one. */
  workers: number | undefined;
  /** Undefined: one for each worker. */
  shards: number | undefined;
  replicas: number;
  /** Seconds. */
  replaceAfter: number;
  /** Undefined: `backups` in the data folder. */
  backups: string | undefined;
  embeddingProvider: (typeof EMBEDDING_PROVIDERS)[number];
  ftsStemming: Switch;
  ftsSynonyms: Switch;
  ftsDefaultLang: LanguageCode;
  searchStats: Switch;
  searchTimeoutMs: number;
  logLevel: 'info' | 'warn' | 'error';
}

interface Setting<T> {
  flag?: string;
  /** Read as `SHOAL_<name>`, then as `MDDB_<name>`. */
  variable: string;
  description: string;
  fallback: T;
  /** Returns undefined for a wrong value. */
  parse(text: string): T | undefined;
  expects: string;
}

type Parser<T> = Pick<Setting<T>, 'parse' | 'expects'>;

const text: Parser<string> = { parse: (value) => value || undefined, expects: 'some text' };

const SWITCH_WORDS = ['false', 'true', '0', '1', 'no', 'yes', 'off', 'on'];

const onOrOff: Parser<Switch> = {
  parse(value) {
    const known = SWITCH_WORDS.indexOf(value.toLowerCase());
    return known < 0 ? undefined : known % 2 === 1 ? 'on' : 'off';
  },
  expects: 'on or off, or true or false',
};

function integer(least: number, most: number): Parser<number> {
  return {
    parse: (value) => (/^\d+$/.test(value) && +value >= least && +value <= most ? +value : undefined),
    expects: `a whole number from ${least} to ${most}`,
  };
}

function oneOf<T extends string>(choices: readonly T[]): Parser<T> {
  return {
    parse: (value) => choices.find((choice) => choice === value.toLowerCase()),
    expects: `one of ${choices.join(', ')}`,
  };
}

/** Every setting of the server. docs/running.md is tested against this table. */
export const SETTINGS: { [Name in keyof Settings]: Setting<Settings[Name]> } = {
  data: { flag: '--data <dir>', variable: 'PATH', description: 'the data folder', fallback: 'shoal-data', ...text },
  host: {
    flag: '--host <host>',
    variable: 'HOST',
    description: 'the address to listen on',
    fallback: '127.0.0.1',
    ...text,
  },
  port: {
    flag: '--port <port>',
    variable: 'HTTP_PORT',
    description: 'the HTTP port; 0 picks a free one',
    fallback: 11023,
    ...integer(0, 65535),
  },
  workers: {
    flag: '--workers <n>',
    variable: 'WORKERS',
    description: 'worker processes (default: as many as the data folder has; in a new one, half the cores, 2 to 8)',
    fallback: undefined,
    ...integer(1, 64),
  },
  shards: {
    flag: '--shards <n>',
    variable: 'SHARDS',
    description: 'shards of a new collection (default: one for each worker)',
    fallback: undefined,
    ...integer(1, LIMITS.shards),
  },
  replicas: {
    flag: '--replicas <n>',
    variable: 'REPLICAS',
    description: 'copies of each shard of a new collection',
    fallback: 1,
    ...integer(1, LIMITS.replicas),
  },
  replaceAfter: {
    flag: '--replace-after <seconds>',
    variable: 'REPLACE_AFTER',
    description: 'how long a worker may be away before its copies are made again elsewhere',
    fallback: 30,
    ...integer(1, 30 * 24 * 60 * 60),
  },
  backups: {
    flag: '--backups <dir>',
    variable: 'BACKUPS',
    description: 'the folder of backups (default: backups in the data folder)',
    fallback: undefined,
    ...text,
  },
  embeddingProvider: {
    variable: 'EMBEDDING_PROVIDER',
    description: 'who embeds documents and queries',
    fallback: 'local',
    ...oneOf(EMBEDDING_PROVIDERS),
  },
  ftsStemming: {
    variable: 'FTS_STEMMING',
    description: 'whether a word finds the other words of its stem',
    fallback: 'on',
    ...onOrOff,
  },
  ftsSynonyms: {
    variable: 'FTS_SYNONYMS',
    description: 'whether a word finds its synonyms',
    fallback: 'on',
    ...onOrOff,
  },
  ftsDefaultLang: {
    variable: 'FTS_DEFAULT_LANG',
    description: 'the language of a query that names none, and of text in one that has no stemmer',
    fallback: 'en',
    ...oneOf(LANGUAGE_CODES),
    parse: (value) => oneOf(LANGUAGE_CODES).parse(value.split(/[-_]/)[0]),
  },
  searchStats: {
    variable: 'SEARCH_STATS',
    description: 'whether replies have searchStats',
    fallback: 'on',
    ...onOrOff,
  },
  searchTimeoutMs: {
    variable: 'SEARCH_TIMEOUT_MS',
    description: 'the deadline of a search that gives no timeoutMs',
    fallback: 30_000,
    ...integer(1, LIMITS.timeoutMs),
  },
  logLevel: {
    variable: 'LOG_LEVEL',
    description: 'the least serious kind of message that is logged',
    fallback: 'info',
    ...oneOf(['info', 'warn', 'error'] as const),
  },
};

export function defaultWorkers(): number {
  return Math.min(8, Math.max(2, Math.floor(availableParallelism() / 2)));
}

type Flags = Partial<Record<keyof Settings, string>>;
type Environment = Record<string, string | undefined>;

function readSetting<Name extends keyof Settings>(name: Name, flags: Flags, environment: Environment): Settings[Name] {
  const setting = SETTINGS[name];
  const variable = [`SHOAL_${setting.variable}`, `MDDB_${setting.variable}`].find((each) => environment[each]?.trim());
  const given = flags[name] ?? (variable && environment[variable]?.trim());
  if (given === undefined) return setting.fallback;
  const value = setting.parse(given);
  if (value !== undefined) return value;
  const source = flags[name] === undefined ? variable : setting.flag?.split(' ')[0];
  throw new ShoalError('invalid', `${source ?? name} must be ${setting.expects}, not ${JSON.stringify(given)}`);
}

/** Flags win over the environment. A wrong value throws, naming the flag or variable. */
export function readSettings(flags: Flags, environment: Environment): Settings {
  const names = Object.keys(SETTINGS) as (keyof Settings)[];
  return Object.fromEntries(names.map((name) => [name, readSetting(name, flags, environment)])) as unknown as Settings;
}
