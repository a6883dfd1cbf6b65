import { join, resolve } from 'node:path';
import { type Role, runAlone } from '../standalone/run-alone.js';
import type { Given } from '../given-settings.js';
import { holdSpoolFolder } from '../supervisor/data-folder.js';
import { checkPlaces } from '../supervisor/places.js';

export function coordinator(given: Given, json: boolean): Promise<void> {
  const { settings } = given;
  const dataPath = resolve(settings.data);
  const backupFolder = resolve(settings.backups ?? join(dataPath, 'backups'));
  const claim: Role['claim'] = async () => {
    await checkPlaces(settings);
    const spoolFolder = await holdSpoolFolder(dataPath);
    return async (options) => {
      const { startCoordinator } = await import('@shoal/coordinator');
      const service = await startCoordinator({ ...options, dataPath, spoolFolder, backupFolder });
      const { url } = service;
      return { service, announcement: json ? JSON.stringify({ url }) : `Shoal is listening on ${url}` };
    };
  };
  return runAlone({ name: 'coordinator', claim }, given);
}
