/** Reads a setting's text. */
export interface Parser<T> {
  /** Returns undefined for a wrong value. */
  parse(text: string): T | undefined;
  expects: string;
}

/** One place where a value may be given. */
export interface SettingName {
  flag?: string;
  /** Read as `SHOAL_<name>`, then as `MDDB_<name>`. In lower case it is the key in the YAML file. */
  variable?: string;
  /** Takes this setting's share of a value that sets several. Undefined when the value is malformed. */
  share?: Parser<string>;
}

export interface Setting<T> extends Parser<T> {
  flag?: string;
  variable: string;
  /** Other names, tried in turn after its own. */
  also?: SettingName[];
  description: string;
  fallback: T;
  /** Who acts on it. The default is coordinators. */
  usedBy?: 'workers' | 'both';
  /** Only for `shoal coordinator` and `shoal worker`, which use a NATS of one's own. */
  standalone?: true;
  /** Its value is in no reply, log or error. */
  secret?: true;
}

/** The rows of the table for the values of one interface. */
export type Section<Values> = { [Name in keyof Values]-?: Setting<Values[Name]> };

export type Switch = 'on' | 'off';

export const someText: Parser<string> = { parse: (value) => value || undefined, expects: 'some text' };

const SWITCH_WORDS = ['false', 'true', '0', '1', 'no', 'yes', 'off', 'on', 'disable', 'enable'];

export const onOrOff: Parser<Switch> = {
  parse(value) {
    const known = SWITCH_WORDS.indexOf(value.toLowerCase());
    return known < 0 ? undefined : known % 2 === 1 ? 'on' : 'off';
  },
  expects: 'on or off, or true or false',
};

export function integer(least: number, most: number): Parser<number> {
  return {
    parse: (value) => (/^\d+$/.test(value) && +value >= least && +value <= most ? +value : undefined),
    expects: `a whole number from ${least} to ${most}`,
  };
}

export function oneOf<T extends string>(choices: readonly T[]): Parser<T> {
  return {
    parse: (value) => choices.find((choice) => choice === value.toLowerCase()),
    expects: `one of ${choices.join(', ')}`,
  };
}

const UNIT_SECONDS = new Map(Object.entries({ d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001 }));

/** Seconds, from a duration as Go writes it, with days besides: `90s`, `1h30m`, `7d`. */
export const duration: Parser<number> = {
  parse(value) {
    if (!/^(\d+(\.\d+)?(ms|[dhms])){1,5}$/.test(value)) return undefined;
    const parts = Array.from(value.matchAll(/([\d.]+)([a-z]+)/g), ([, n, unit]) => +n * (UNIT_SECONDS.get(unit) ?? 0));
    return parts.reduce((sum, part) => sum + part) || undefined;
  },
  expects: 'a duration such as 90s, 1h30m or 7d',
};

const ADDRESS = /^(?:\[([^\]]+)\]|([^:/]*)):(\d+)$/;

/** A share of `host:port`. As in Go, `:port` means every interface. */
export function ofAddress(part: 'host' | 'port'): Parser<string> {
  return {
    parse(value) {
      const found = ADDRESS.exec(value);
      return found ? (part === 'port' ? found[3] : found[1] || found[2] || '0.0.0.0') : undefined;
    },
    expects: 'host:port, or :port for every interface',
  };
}
