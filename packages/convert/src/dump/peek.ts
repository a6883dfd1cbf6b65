import { GrowingBytes } from '../growing-bytes.js';

/** Shows `choose` at least the first `size` bytes, if there are as many, and runs what it returns on the whole input. */
export async function* byFirstBytes(
  input: AsyncGenerator<Uint8Array, void>,
  size: number,
  choose: (head: Buffer, whole: AsyncIterable<Uint8Array>) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array, void> {
  const head = new GrowingBytes();
  let failure: { error: unknown } | undefined;
  async function* whole(): AsyncGenerator<Uint8Array, void> {
    yield head.view();
    if (failure) throw failure.error;
    yield* input;
  }

  try {
    while (head.length < size) {
      const next = await input.next();
      if (next.done) break;
      head.append(next.value);
    }
  } catch (error) {
    if (head.length === 0) throw error;
    // The bytes before a failure may hold whole pages.
    failure = { error };
  }
  try {
    yield* choose(head.view(), whole());
  } finally {
    // Not awaited: it queues behind any pull in progress, which a stalled sender may never answer.
    input.return().catch(() => {});
  }
}
