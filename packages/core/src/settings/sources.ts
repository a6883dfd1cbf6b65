import { ShoalError } from '../errors.js';
import type { Parser, Setting, SettingName } from './setting.js';
import { SETTINGS, type Settings } from './table.js';

/** By the flag's name in camel case: `replaceAfter`. */
export type Flags = Record<string, string | undefined>;
export type Environment = Record<string, string | undefined>;

/** A YAML file, flattened. */
export interface SettingsFile {
  path: string;
  entries: [key: string, text: string][];
}

interface GivenValue {
  text: string;
  /** The flag, variable or key. */
  from: string;
}

export function namesOf({ flag, variable, also = [] }: Setting<unknown>): SettingName[] {
  return [{ flag, variable }, ...also];
}

/** `fts.defaultLang`, `fts_default_lang` and `FTS_DEFAULT_LANG` are one name. */
function bare(name: string): string {
  return name.replace(/[._-]/g, '').toUpperCase();
}

function parsed<T>(parser: Parser<T>, { text, from }: GivenValue, secret: boolean): T {
  const value = parser.parse(text);
  if (value !== undefined) return value;
  if (text === '') throw new ShoalError('invalid', `${from} must not be empty`);
  throw new ShoalError('invalid', `${from} must be ${parser.expects}${secret ? '' : `, not ${JSON.stringify(text)}`}`);
}

/** What the user gave. Flags win over the environment, and that over the file. An empty variable counts as none. */
export class SettingSources {
  private readonly layers: ((name: SettingName) => GivenValue | undefined)[];

  /** Throws at a key of the file that is no setting, since that is most likely a mistyped one. */
  constructor(flags: Flags, environment: Environment, file?: SettingsFile) {
    const names = Object.values<Setting<unknown>>(SETTINGS).flatMap(namesOf);
    const known = new Set(names.flatMap(({ variable }) => (variable ? bare(variable) : [])));
    const inFile = new Map<string, GivenValue>();
    for (const [key, text] of file?.entries ?? []) {
      const from = `${key} in ${file?.path}`;
      if (!known.has(bare(key))) throw new ShoalError('invalid', `${from} is not a setting of Shoal`);
      if (inFile.has(bare(key))) throw new ShoalError('invalid', `${from} is given twice`);
      inFile.set(bare(key), { text, from });
    }
    const prefixed = (prefix: string) => (name: SettingName) => {
      const text = name.variable && environment[prefix + name.variable];
      return text?.trim() ? { text, from: prefix + name.variable } : undefined;
    };
    this.layers = [
      ({ flag }) => {
        const from = flag?.split(' ')[0] ?? '';
        const text = flags[from.slice(2).replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())];
        return text === undefined ? undefined : { text, from };
      },
      prefixed('SHOAL_'),
      prefixed('MDDB_'),
      ({ variable }) => inFile.get(bare(variable ?? '')),
    ];
  }

  /** A wrong value throws, naming its flag, variable or key. */
  read(): Settings {
    const values = Object.entries<Setting<unknown>>(SETTINGS).map(([name, setting]) => {
      const given = this.find(setting);
      return [name, given ? parsed(setting, given, setting.secret ?? false) : setting.fallback];
    });
    return Object.fromEntries(values) as Settings;
  }

  /** The flag, variable or key that gave a setting its value. Undefined when it has its default. */
  origin(name: keyof Settings): string | undefined {
    return this.find(SETTINGS[name])?.from;
  }

  private find(setting: Setting<unknown>): GivenValue | undefined {
    for (const layer of this.layers) {
      for (const name of namesOf(setting)) {
        const found = layer(name);
        if (!found) continue;
        // Spaces may be part of a password. The line's end that a file of secrets leaves is not.
        const given = { ...found, text: setting.secret ? found.text.replace(/[\r\n]+$/, '') : found.text.trim() };
        return name.share ? { ...given, text: parsed(name.share, given, false) } : given;
      }
    }
    return undefined;
  }
}

export function readSettings(flags: Flags, environment: Environment): Settings {
  return new SettingSources(flags, environment).read();
}
