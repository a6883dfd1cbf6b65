import type { NativeParts } from '@shoal/core';
import { prepareNativeParts } from '../../packages/cli/dist/setup/parts.js';

let prepared: Promise<NativeParts & { natsServer: string }> | undefined;

async function prepare(): Promise<NativeParts & { natsServer: string }> {
  const parts = await prepareNativeParts();
  for (const part of [parts.faiss, parts.onnxruntime]) if ('missing' in part) throw new Error(part.missing);
  return parts;
}

/** The real native parts, set up if need be. Throws if one cannot be had: tests never run without them. */
export function nativeParts(): Promise<NativeParts & { natsServer: string }> {
  return (prepared ??= prepare());
}
