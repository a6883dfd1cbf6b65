type Outcome<T> = { value: T } | { error: unknown };

/**
 * Runs `start` on up to `ahead` items at once and yields the results in the source's order. A finished result does not
 * wait for a slow source, and a failure of the source comes after the results of all that it gave.
 */
export async function* inOrder<Item, Result>(
  source: AsyncGenerator<Item, void>,
  ahead: number,
  start: (item: Item) => Promise<Result>,
): AsyncGenerator<Result, void> {
  const queue: Promise<Outcome<Result>>[] = [];
  let pulling = false;
  let ended = false;
  let wake = (): void => {};

  async function fill(): Promise<void> {
    pulling = true;
    try {
      while (!ended && queue.length < ahead) {
        const next = await source.next();
        if (next.done || ended) ended = true;
        else queue.push(outcomeOf(start(next.value)));
        wake();
      }
    } catch (error) {
      ended = true;
      queue.push(Promise.resolve({ error }));
      wake();
    }
    pulling = false;
  }

  try {
    while (queue.length > 0 || !ended) {
      if (!pulling) void fill();
      if (queue.length === 0) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      const outcome = await queue[0];
      void queue.shift();
      if ('error' in outcome) throw outcome.error;
      yield outcome.value;
    }
  } finally {
    ended = true;
    const closed = outcomeOf(source.return());
    // A generator closes only after the pull in progress, which a stalled sender may never answer.
    if (!pulling) await closed;
  }
}

function outcomeOf<T>(work: Promise<T>): Promise<Outcome<T>> {
  return work.then(
    (value) => ({ value }),
    (error: unknown) => ({ error }),
  );
}
