// Loaded with `node --import`, this breaks a coordinator or worker on purpose, to show that the fault test can fail.

async function prototypeOf(file: string, name: string): Promise<object> {
  const module = (await import(new URL(`../../../services/${file}`, import.meta.url).href)) as Record<
    string,
    { prototype: object }
  >;
  return module[name].prototype;
}

function replace(prototype: object, name: string, descriptor: PropertyDescriptor): void {
  if (!Object.hasOwn(prototype, name)) throw new Error(`there is no ${name} to break`);
  Object.defineProperty(prototype, name, descriptor);
}

export const SABOTAGES: Record<string, () => Promise<void>> = {
  /** A write is acknowledged as soon as one copy has applied it. */
  async 'first-ack'() {
    replace(await prototypeOf('coordinator/dist/cluster/confirmation.js', 'Confirmation'), 'lagging', {
      value: () => [],
    });
  },

  /** A copy serves whether or not it is in sync and holds a lease. */
  async 'always-serve'() {
    replace(await prototypeOf('worker/dist/shards/membership.js', 'Membership'), 'serving', { get: () => true });
  },

  /** Idempotency keys are ignored. */
  async 'no-keys'() {
    const writes = (await prototypeOf('coordinator/dist/cluster/write-path.js', 'WritePath')) as {
      put: (...args: unknown[]) => unknown;
    };
    const { put } = writes;
    replace(writes, 'put', {
      value(this: unknown, name: unknown, documents: unknown) {
        return put.call(this, name, documents, undefined);
      },
    });
  },
};

const chosen = new URL(import.meta.url).searchParams.get('break');
if (chosen !== null) await SABOTAGES[chosen]();
