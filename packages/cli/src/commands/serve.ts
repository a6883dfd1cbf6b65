import { messageOf, type NativeParts, type Settings } from '@shoal/core';
import { fetchModel } from '@shoal/embed';
import { prepareNativeParts } from '../setup/parts.js';
import { Cluster } from '../supervisor/cluster.js';
import { DataFolder } from '../supervisor/data-folder.js';
import { tryListening } from '../supervisor/listening.js';
import { note, print, warn } from '../terminal.js';

/** Runs until a signal has drained the cluster. What can be refused is refused before the slow set-up. */
export async function serve(settings: Settings, json: boolean): Promise<void> {
  const folder = await DataFolder.open(settings.data, settings.workers);
  const cluster = new Cluster(settings, folder);
  const downloads = new AbortController();
  let download: Promise<unknown> | undefined;
  try {
    const { loopback } = await tryListening(settings.host, settings.port);
    const signalled = nextSignal();
    const localModel = settings.embeddingProvider === 'local';
    const parts = await Promise.race([prepareNativeParts({ report: note, localModel, retry: false }), signalled]);
    if (!parts) return;
    const { natsServer, ...native } = parts;
    warnOfMissing(native, localModel);
    if (!loopback) warn(`there is no authentication: whoever can reach ${settings.host} can read and delete all data`);

    await folder.layOut();
    const url = await Promise.race([cluster.start(natsServer, native), signalled]);
    if (!url) return;
    print(json ? JSON.stringify({ url }) : `Shoal is listening on ${url}`);
    if (localModel && 'path' in native.onnxruntime) {
      // The services fetch it on first use. Beginning now shortens that wait, and tells of a closed network early.
      download = fetchModel(native.modelCache, downloads.signal).catch((error: unknown) => {
        if (!downloads.signal.aborted) warn(messageOf(error));
      });
    }
    await signalled;
  } finally {
    downloads.abort();
    await cluster.stop();
    await download;
    await folder.lock.release();
  }
}

function warnOfMissing({ faiss, onnxruntime }: NativeParts, localModel: boolean): void {
  if ('missing' in faiss) warn(faiss.missing);
  if ('missing' in onnxruntime && localModel) warn(onnxruntime.missing);
}

/** Later signals are ignored: under `npm start` one Ctrl-C arrives twice, and draining is bounded anyway. */
function nextSignal(): Promise<undefined> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve(undefined));
  });
}
