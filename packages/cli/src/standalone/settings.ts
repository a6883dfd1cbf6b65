import { type Setting, type Settings, SETTINGS, ShoalError } from '@shoal/core';

/** What the command line needs to know of a setting. */
export interface Declared {
  flag?: string;
  /** Without its `SHOAL_`. */
  variable: string;
  description: string;
  fallback?: unknown;
}

/** The settings that only `shoal coordinator` and `shoal worker` have. docs/operations.md is tested against this table. */
export const STANDALONE_SETTINGS = {
  nats: {
    flag: '--nats <urls>',
    variable: 'NATS',
    description: 'the NATS servers, as nats:// or tls:// URLs; use commas, or repeat the flag',
  },
  natsUser: { variable: 'NATS_USER', description: 'the user at NATS' },
  natsPassword: { variable: 'NATS_PASSWORD', description: "that user's password" },
  natsCreds: { flag: '--nats-creds <file>', variable: 'NATS_CREDS', description: 'a NATS .creds file' },
  natsCa: { flag: '--nats-ca <file>', variable: 'NATS_CA', description: "the authority behind NATS's certificate" },
  natsCert: { flag: '--nats-cert <file>', variable: 'NATS_CERT', description: 'a client certificate for NATS' },
  natsKey: { flag: '--nats-key <file>', variable: 'NATS_KEY', description: "that certificate's key" },
  healthPort: {
    flag: '--health-port <port>',
    variable: 'HEALTH_PORT',
    description: 'answer GET /live and /ready on this port, for probes',
  },
  healthHost: {
    flag: '--health-host <host>',
    variable: 'HEALTH_HOST',
    description: 'the address of that port',
    fallback: '127.0.0.1',
  },
  threads: { flag: '--threads <n>', variable: 'THREADS', description: 'the cores to count on (default: all)' },
  hostName: {
    flag: '--host-name <name>',
    variable: 'HOST_NAME',
    description: "workers with one name are taken to fail together (default: the machine's)",
  },
} satisfies Record<string, Declared>;

type Name = keyof typeof STANDALONE_SETTINGS;
export type Flags = Partial<Record<Name | keyof Settings, string>>;
type Environment = Record<string, string | undefined>;

const { threads, hostName, ...OF_BOTH } = STANDALONE_SETTINGS;
const { data, workers, ...OF_SERVICES } = SETTINGS;
const shared = Object.values<Setting<unknown>>(OF_SERVICES);

export const COORDINATOR_SETTINGS: Declared[] = [
  { ...data, description: 'the folder for uploads and backups' },
  ...Object.values(OF_BOTH),
  ...shared.filter(({ usedBy }) => usedBy !== 'workers'),
];

export const WORKER_SETTINGS: Declared[] = [
  { ...data, description: "this worker's own folder (required)", fallback: undefined },
  ...[threads, hostName],
  ...Object.values(OF_BOTH),
  ...shared.filter(({ usedBy }) => usedBy),
];

/** What the user gave. A flag wins over its variable, and an empty variable counts as none. */
export class Given {
  constructor(
    readonly flags: Flags,
    readonly environment: Environment,
  ) {}

  text(name: Name): string | undefined {
    if (this.flags[name]?.trim() === '') throw new ShoalError('invalid', `${this.source(name)} must not be empty`);
    return this.flags[name] ?? (this.environment[`SHOAL_${STANDALONE_SETTINGS[name].variable}`] || undefined);
  }

  integer(name: Name, least: number, most: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && +text >= least && +text <= most) return +text;
    const expected = `a whole number from ${least} to ${most}`;
    throw new ShoalError('invalid', `${this.source(name)} must be ${expected}, not ${JSON.stringify(text)}`);
  }

  /** The flag or the variable that the value came from. */
  source(name: Name): string {
    const { flag, variable }: Declared = STANDALONE_SETTINGS[name];
    return flag && this.flags[name] !== undefined ? flag.split(' ')[0] : `SHOAL_${variable}`;
  }
}
