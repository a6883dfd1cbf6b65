import type { Settings } from '@shoal/core';
import { prefetchModel, warnOfMissing } from '../setup/for-services.js';
import { prepareNativeParts } from '../setup/parts.js';
import { nextSignal } from '../signals.js';
import { Cluster } from '../supervisor/cluster.js';
import { DataFolder } from '../supervisor/data-folder.js';
import { checkPlaces } from '../supervisor/places.js';
import { counted, note, print, warn } from '../terminal.js';

/** Runs until a signal has drained the cluster. What can be refused is refused before the slow set-up. */
export async function serve(settings: Settings, json: boolean): Promise<void> {
  const folder = await DataFolder.open(settings);
  const cluster = new Cluster(settings, folder);
  const downloads = new AbortController();
  let download: Promise<unknown> | undefined;
  try {
    await checkPlaces(settings);
    const signalled = nextSignal();
    const localModel = settings.embeddingProvider === 'local';
    const parts = await Promise.race([prepareNativeParts({ report: note, localModel, retry: false }), signalled]);
    if (!parts) return;
    const { natsServer, ...native } = parts;
    warnOfMissing(native, localModel);
    if (settings.replicas > folder.workers) {
      warn(
        `${settings.replicas} replicas need as many workers, and this server has ${counted(folder.workers, 'worker')}: ` +
          'each keeps one copy of a shard, and the rest will be made when --workers is raised',
      );
    }

    const url = await Promise.race([cluster.start(natsServer, native), signalled]);
    if (!url) return;
    print(json ? JSON.stringify({ url }) : `Shoal is listening on ${url}`);
    if (localModel && !settings.embeddingModel) download = prefetchModel(native, downloads.signal);
    await signalled;
  } finally {
    downloads.abort();
    await cluster.stop();
    await download;
    await folder.lock.release();
  }
}
