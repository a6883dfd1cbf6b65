import { messageOf, type NativeParts } from '@shoal/core';
import { fetchModel } from '@shoal/embed';
import { warn } from '../terminal.js';

export function warnOfMissing({ faiss, onnxruntime }: NativeParts, localModel: boolean): void {
  if ('missing' in faiss) warn(faiss.missing);
  if ('missing' in onnxruntime && localModel) warn(onnxruntime.missing);
}

/** The services fetch the model on first use. Beginning now shortens that wait, and tells of a closed network early. */
export async function prefetchModel({ onnxruntime, modelCache }: NativeParts, signal: AbortSignal): Promise<void> {
  if ('missing' in onnxruntime) return;
  await fetchModel(modelCache, signal).catch((error: unknown) => {
    if (!signal.aborted) warn(messageOf(error));
  });
}
