import { integer, someText, type Section, type Setting } from './setting.js';

export interface StandaloneSettings {
  nats: string | undefined;
  natsUser: string | undefined;
  natsPassword: string | undefined;
  natsCreds: string | undefined;
  natsCa: string | undefined;
  natsCert: string | undefined;
  natsKey: string | undefined;
  healthPort: number | undefined;
  healthHost: string;
  threads: number | undefined;
  hostName: string | undefined;
}

const OF_BOTH = { standalone: true, usedBy: 'both', fallback: undefined } as const;

function textSetting(variable: string, description: string, flag?: string): Setting<string | undefined> {
  return { ...OF_BOTH, ...someText, variable, description, flag };
}

export const STANDALONE_SETTINGS: Section<StandaloneSettings> = {
  nats: {
    ...textSetting('NATS', 'the NATS servers, as nats:// or tls:// URLs; use commas, or repeat the flag'),
    flag: '--nats <urls>',
    secret: true,
  },
  natsUser: textSetting('NATS_USER', 'the user at NATS'),
  natsPassword: { ...textSetting('NATS_PASSWORD', "that user's password"), secret: true },
  natsCreds: textSetting('NATS_CREDS', 'a NATS .creds file', '--nats-creds <file>'),
  natsCa: textSetting('NATS_CA', "the authority behind NATS's certificate", '--nats-ca <file>'),
  natsCert: textSetting('NATS_CERT', 'a client certificate for NATS', '--nats-cert <file>'),
  natsKey: textSetting('NATS_KEY', "that certificate's key", '--nats-key <file>'),
  healthPort: {
    ...OF_BOTH,
    ...integer(1, 65535),
    flag: '--health-port <port>',
    variable: 'HEALTH_PORT',
    description: 'answer GET /live and /ready on this port, for probes',
  },
  healthHost: {
    ...OF_BOTH,
    ...someText,
    flag: '--health-host <host>',
    variable: 'HEALTH_HOST',
    description: 'the address of that port',
    fallback: '127.0.0.1',
  },
  threads: {
    ...OF_BOTH,
    ...integer(1, 256),
    flag: '--threads <n>',
    variable: 'THREADS',
    description: 'the cores to count on (default: all)',
    usedBy: 'workers',
  },
  hostName: {
    ...textSetting('HOST_NAME', "workers with one name are taken to fail together (default: the machine's)"),
    flag: '--host-name <name>',
    usedBy: 'workers',
  },
};
