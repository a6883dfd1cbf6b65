import { createRequire } from 'node:module';
import { availableParallelism, hostname, totalmem } from 'node:os';
import { PROTOCOLS, SETTINGS, type Setting, type Settings } from '@shoal/core';
import { z } from 'zod';
import { EVERY_COLLECTION, anyUser, clusterAdmin } from './access-rules.js';
import { defineOperation, type Operation } from './operation.js';

export const { version: VERSION } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** What a protocol that is listening says of itself. */
export interface Listener {
  /** `host:port`. */
  address: string;
  /** `names` are the protocol's own: a method and a path, or a name. */
  endpoints: { names: Record<string, string>; operation: Operation }[];
}

/** MDDB's clients expect Go's names. */
const GO_NAMES = new Map([
  ['x64', 'amd64'],
  ['ia32', '386'],
  ['win32', 'windows'],
]);

export const systemInfo = defineOperation({
  summary: "Describes this coordinator's machine and process.",
  access: clusterAdmin('reads'),
  input: z.object({}),
  run() {
    const { user, system } = process.cpuUsage();
    const cores = availableParallelism();
    return Promise.resolve({
      hostname: hostname(),
      os: GO_NAMES.get(process.platform) ?? process.platform,
      arch: GO_NAMES.get(process.arch) ?? process.arch,
      numCPU: cores,
      version: VERSION,
      nodeVersion: process.version,
      uptimeSeconds: Math.floor(process.uptime()),
      memoryTotal: Math.min(totalmem(), process.constrainedMemory() || Infinity),
      memoryUsed: process.memoryUsage.rss(),
      cpuUsagePercent: Math.round((user + system) / 1000 / process.uptime() / cores) / 10,
    });
  },
});

/** By variable. A secret shows only whether it is set. */
function showSettings(settings: Settings): Record<string, unknown> {
  const rows = Object.entries<Setting<unknown>>(SETTINGS).map(([name, { variable, secret }]): [string, unknown] => {
    const value = settings[name as keyof Settings];
    return [variable, secret && value !== undefined ? '(set)' : value];
  });
  return Object.fromEntries(rows);
}

export const describeConfig = defineOperation({
  summary: "Shows this coordinator's configuration.",
  access: anyUser('reads'),
  input: z.object({}),
  run({ settings, listeners, dataPath, embeddings }, _input, { caller }) {
    const protocols = PROTOCOLS.map((name) => {
      const listener = listeners.get(name);
      return [name, { enabled: listener !== undefined, addr: listener?.address ?? '' }] as const;
    });
    return Promise.resolve({
      version: VERSION,
      databasePath: dataPath,
      mode: settings.mode,
      protocols: Object.fromEntries(protocols),
      authEnabled: caller.name !== undefined,
      metricsEnabled: settings.metrics === 'on',
      vectorConfig: embeddings.describe(),
      automationsEnabled: settings.automations === 'on',
      searchStatsEnabled: settings.searchStats === 'on',
      settings: caller.may('admin', EVERY_COLLECTION) ? showSettings(settings) : undefined,
    });
  },
});

export const listEndpoints = defineOperation({
  summary: 'Lists what each protocol offers.',
  access: anyUser('reads'),
  input: z.object({}),
  run({ listeners }) {
    const lists = PROTOCOLS.map((name) => {
      const endpoints = (listeners.get(name)?.endpoints ?? []).map(({ names, operation }) => ({
        ...(names as { method?: string; path?: string; name?: string }),
        description: operation.summary,
        requiresAuth: operation.access.needs !== 'nothing',
      }));
      return [name, endpoints] as const;
    });
    return Promise.resolve(Object.fromEntries(lists));
  },
});
