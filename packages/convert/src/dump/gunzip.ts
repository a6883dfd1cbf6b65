import { createGunzip } from 'node:zlib';
import { messageOf, ShoalError } from '@shoal/core';

/**
 * Decompresses in libuv's threads. It feeds zlib by hand because a pipeline drops buffered output when the stream
 * fails, and a file that is cut short must give all that it holds.
 */
export async function* gunzip(input: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const zlib = createGunzip({ chunkSize: 128 * 1024 });
  const output: Buffer[] = [];
  let failure: NodeJS.ErrnoException | undefined;
  let ended = false;
  let writing = false;
  let wake = (): void => {};
  zlib.on('data', (chunk: Buffer) => {
    output.push(chunk);
    zlib.pause();
    wake();
  });
  zlib.on('error', (error) => {
    failure = error;
    wake();
  });
  zlib.on('end', () => {
    ended = true;
    wake();
  });

  async function* drain(busy: () => boolean): AsyncGenerator<Uint8Array, void> {
    for (;;) {
      while (output.length > 0) yield* output.splice(0);
      if (failure) throw explain(failure);
      if (ended || !(busy() || zlib.readableLength > 0)) return;
      await new Promise<void>((resolve) => {
        wake = resolve;
        zlib.resume();
      });
    }
  }

  try {
    for await (const chunk of input) {
      writing = true;
      zlib.write(chunk, () => {
        writing = false;
        wake();
      });
      yield* drain(() => writing);
      if (ended) return;
    }
    zlib.end();
    yield* drain(() => true);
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
