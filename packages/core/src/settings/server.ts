import { availableParallelism } from 'node:os';
import { LIMITS } from '../limits.js';
import { integer, ofAddress, oneOf, someText, type Section, type SettingName } from './setting.js';

export const MODES = ['wr', 'read', 'write'] as const;

export type Mode = (typeof MODES)[number];

export interface ServerSettings {
  data: string;
  host: string;
  port: number;
  mode: Mode;
  /** Undefined: as `mode`. */
  apiMode: Mode | undefined;
  /** Undefined: as many as the data folder has, or `defaultWorkers()` in a new one. */
  workers: number | undefined;
  /** Undefined: one for each worker. */
  shards: number | undefined;
  replicas: number;
  /** Seconds. */
  replaceAfter: number;
  /** Undefined: `backups` in the data folder. */
  backups: string | undefined;
  logLevel: 'info' | 'warn' | 'error';
}

function inAddress(part: 'host' | 'port'): SettingName[] {
  const share = ofAddress(part);
  return [
    { flag: '--http-addr <address>', variable: 'HTTP_ADDR', share },
    { variable: 'ADDR', share },
  ];
}

export const SERVER_SETTINGS: Section<ServerSettings> = {
  data: {
    flag: '--data <dir>',
    variable: 'PATH',
    also: [{ flag: '--db <dir>', variable: 'DATABASE_PATH' }],
    description: 'the data folder',
    fallback: 'shoal-data',
    usedBy: 'both',
    ...someText,
  },
  host: {
    flag: '--host <host>',
    variable: 'HOST',
    also: inAddress('host'),
    description: 'the address to listen on',
    fallback: '127.0.0.1',
    ...someText,
  },
  port: {
    flag: '--port <port>',
    variable: 'HTTP_PORT',
    also: inAddress('port'),
    description: 'the HTTP port; 0 picks a free one',
    fallback: 11023,
    ...integer(0, 65535),
  },
  mode: {
    flag: '--mode <mode>',
    variable: 'MODE',
    also: [{ variable: 'DATABASE_MODE' }],
    description: 'read refuses every change; write is the same as wr',
    fallback: 'wr',
    ...oneOf(MODES),
  },
  apiMode: {
    variable: 'API_MODE',
    description: 'the mode of HTTP alone (default: as MODE)',
    fallback: undefined,
    ...oneOf(MODES),
  },
  workers: {
    flag: '--workers <n>',
    variable: 'WORKERS',
    description:
      'worker processes (default: as many as the data folder has; in a new one, half the cores up to 8, and one for each replica)',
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
    description: 'the seconds that a worker may be away before its copies are made again elsewhere',
    fallback: 30,
    ...integer(1, 30 * 24 * 60 * 60),
  },
  backups: {
    flag: '--backups <dir>',
    variable: 'BACKUPS',
    description: 'the folder of backups (default: backups in the data folder)',
    fallback: undefined,
    ...someText,
  },
  logLevel: {
    variable: 'LOG_LEVEL',
    description: 'the least serious kind of message that is logged',
    fallback: 'info',
    usedBy: 'both',
    ...oneOf(['info', 'warn', 'error'] as const),
  },
};

/** The other half is for the coordinator, NATS and merges. A second worker on fewer cores adds hops, and no speed. */
export function defaultWorkers(replicas: number, cores: number = availableParallelism()): number {
  return Math.max(replicas, Math.min(8, Math.floor(cores / 2)));
}
