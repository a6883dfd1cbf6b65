import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, type Service, type ServiceOptions } from '@shoal/core';
import { tuneGarbageCollection } from '../garbage-collection.js';
import { prefetchModel, warnOfMissing } from '../setup/for-services.js';
import { prepareServiceParts } from '../setup/parts.js';
import { nextSignal } from '../signals.js';
import { createLogger } from '../supervisor/log.js';
import { note, print } from '../terminal.js';
import { readNatsAddress } from './nats-address.js';
import { type Phase, serveProbes } from './probes.js';
import type { Given } from '../given-settings.js';
import { checkTls } from './tls-check.js';

/** Whatever was acknowledged is on disk, so cutting a drain short loses nothing. */
const DRAIN_MS = 8000;
const TLS_CHECK_MS = 2000;

/** `announcement` is the one line of standard output. */
type Start = (options: ServiceOptions) => Promise<{ service: Service; announcement: string }>;

export interface Role {
  name: string;
  /** Locks the folder for as long as the process lives, and refuses what can be refused before the slow set-up. */
  claim(): Promise<Start>;
}

/** Runs one service in this process until a signal has drained it. The caller must then exit. */
export async function runAlone(role: Role, given: Given): Promise<void> {
  const { settings } = given;
  const signalled = nextSignal();
  const nats = readNatsAddress(given);
  const { embeddingProvider, logLevel } = settings;
  const logger = createLogger(role.name, logLevel);
  let phase: Phase = 'starting';
  await serveProbes(given, () => phase);
  const start = await role.claim();
  const downloads = new AbortController();
  let download: Promise<void> | undefined;
  try {
    const localModel = embeddingProvider === 'local';
    const native = await Promise.race([prepareServiceParts({ report: note, localModel, retry: false }), signalled]);
    if (!native) return;
    warnOfMissing(native, localModel);
    const options = { nats, native, settings, logger, checkSync: true };
    await checkTls(nats);
    const starting = Promise.race([start(options), signalled]);
    // NATS may only come up later.
    const settled = starting.then(() => true);
    while (!(await Promise.race([settled, sleep(TLS_CHECK_MS, false)]))) await checkTls(nats);
    const started = await starting;
    if (!started) return;
    tuneGarbageCollection();
    phase = 'ready';
    print(started.announcement);
    if (localModel && !settings.embeddingModel) download = prefetchModel(native, downloads.signal);

    await signalled;
    phase = 'stopping';
    const late = sleep(DRAIN_MS, `it took over ${DRAIN_MS} ms`);
    const problem = await Promise.race([started.service.stop().catch(messageOf), late]);
    if (problem) logger.warn(`stopping without a full drain: ${problem}`);
  } finally {
    downloads.abort();
    await download;
  }
}
