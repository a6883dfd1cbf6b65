import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { ShoalError } from '@shoal/core';
import { type Role, runAlone } from '../standalone/run-alone.js';
import type { Given } from '../given-settings.js';
import { holdWorkerFolder } from '../supervisor/data-folder.js';

export function worker(given: Given, json: boolean): Promise<void> {
  const { settings } = given;
  const { threads = availableParallelism(), hostName: host } = settings;
  const folder = resolve(settings.data);
  const claim: Role['claim'] = async () => {
    // The folder is the worker's identity, so it must not depend on where the command happens to be run.
    if (!given.has('data')) {
      throw new ShoalError('invalid', 'a worker needs a folder of its own: name it with --data or SHOAL_PATH');
    }
    await holdWorkerFolder(folder);
    return async (options) => {
      const { startWorker } = await import('@shoal/worker');
      const service = await startWorker({ ...options, folder, threads, host });
      const { id } = service;
      return { service, announcement: json ? JSON.stringify({ id }) : `Shoal worker ${id} is ready` };
    };
  };
  return runAlone({ name: 'worker', claim }, given);
}
