import { join, resolve } from 'node:path';
import { messageOf } from '@shoal/core';
import { type Role, runAlone } from '../standalone/run-alone.js';
import type { Given } from '../given-settings.js';
import { holdSpoolFolder } from '../supervisor/data-folder.js';
import { checkExposure } from '../supervisor/exposure.js';
import { listenRefusal, tryListening } from '../supervisor/listening.js';

export function coordinator(given: Given, json: boolean): Promise<void> {
  const { settings } = given;
  const { host, port } = settings;
  const dataPath = resolve(settings.data);
  const backupFolder = resolve(settings.backups ?? join(dataPath, 'backups'));
  const claim: Role['claim'] = async () => {
    const { loopback } = await tryListening(host, port);
    const spoolFolder = await holdSpoolFolder(dataPath);
    checkExposure(settings, loopback);
    return async (options) => {
      const { startCoordinator } = await import('@shoal/coordinator');
      const service = await startCoordinator({ ...options, dataPath, spoolFolder, backupFolder }).catch(
        (error: unknown) => {
          throw new Error(listenRefusal(error, host, port) ?? messageOf(error), { cause: error });
        },
      );
      const { url } = service;
      return { service, announcement: json ? JSON.stringify({ url }) : `Shoal is listening on ${url}` };
    };
  };
  return runAlone({ name: 'coordinator', claim }, given);
}
