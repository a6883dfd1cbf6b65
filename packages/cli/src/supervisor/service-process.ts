// The entry point of a coordinator or worker process under `shoal serve`.
import { messageOf, type Service } from '@shoal/core';
import { lockFolder } from '../folder-lock.js';
import { tuneGarbageCollection } from '../garbage-collection.js';
import { createLogger } from './log.js';
import type { Assignment, FromService, Listening, ToService } from './service-program.js';

/** The worker of a supervisor that was killed a moment ago may still be on its way out. */
const FOLDER_WAIT_MS = 15_000;

let service: Service | undefined;

/**
 * Whatever was acknowledged is on disk, so this is safe at any moment. `process.exit` is not: it waits for threads
 * that are busy in faiss, and aborts on one that is busy in onnxruntime.
 */
function vanish(): void {
  process.kill(process.pid, 'SIGKILL');
}

function tell(message: FromService): Promise<unknown> {
  return new Promise((sent) => process.send?.(message, undefined, undefined, sent));
}

async function open(assignment: Assignment): Promise<{ service: Service; listening?: Listening }> {
  const logger = createLogger(assignment.name, assignment.settings.logLevel);
  if (assignment.role === 'coordinator') {
    const { startCoordinator } = await import('@shoal/coordinator');
    const coordinator = await startCoordinator({ ...assignment, logger });
    return { service: coordinator, listening: { url: coordinator.url, ports: coordinator.ports } };
  }
  const lock = await lockFolder(assignment.folder, FOLDER_WAIT_MS);
  const { startWorker } = await import('@shoal/worker');
  const worker = await startWorker({ ...assignment, logger });
  return { service: { stop: () => worker.stop().then(() => lock.release()) } };
}

async function obey(message: ToService): Promise<void> {
  if (message.type === 'start') {
    const opened = await open(message.assignment);
    service = opened.service;
    tuneGarbageCollection();
    await tell({ type: 'ready', listening: opened.listening });
  } else if (service) {
    await service.stop();
    process.exit(0);
  } else vanish();
}

process.on('disconnect', vanish);
if (!process.connected) vanish();
// Ctrl-C reaches every process of the group at once, and they must drain in order.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void tell({ type: 'signalled' }));
process.on('message', (message: ToService) => {
  obey(message).catch((error: unknown) => tell({ type: 'failed', reason: messageOf(error) }).then(vanish));
});
