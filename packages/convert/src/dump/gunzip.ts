import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { messageOf, ShoalError } from '@shoal/core';

/** Deflate expands by a factor of 1,032 at most, so this bounds the output that one step holds. */
const STEP_BYTES = 32 * 1024;

/**
 * Decompresses in libuv's threads. It feeds zlib step by step because a pipeline drops its buffered output when the
 * stream fails, and a file that is cut short must give all that it holds.
 */
export async function* gunzip(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const zlib = createGunzip({ chunkSize: 128 * 1024 });
  const output: Buffer[] = [];
  let failure: ShoalError | undefined;
  let endStep = (): void => {};
  zlib.on('data', (chunk: Buffer) => output.push(chunk));
  // A write that fails never calls back.
  const ended = finished(zlib).catch((error: NodeJS.ErrnoException) => {
    failure = explain(error);
    endStep();
  });

  try {
    for await (const chunk of input) {
      for (let at = 0; at < chunk.length && !failure; at += STEP_BYTES) {
        await new Promise<void>((resolve) => {
          endStep = resolve;
          zlib.write(chunk.subarray(at, at + STEP_BYTES), () => resolve());
        });
        yield* output.splice(0);
      }
      if (failure) break;
    }
    zlib.end();
    await ended;
    yield* output.splice(0);
    if (failure) throw failure;
  } finally {
    zlib.destroy();
  }
}

function explain(error: NodeJS.ErrnoException): ShoalError {
  const message =
    error.code === 'Z_BUF_ERROR'
      ? 'the dump is cut short: its gzip data ends unfinished'
      : `the dump's gzip data is damaged: ${messageOf(error)}`;
  return new ShoalError('invalid', message, { cause: error });
}
