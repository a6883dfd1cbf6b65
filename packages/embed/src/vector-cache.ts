/** What an entry costs besides its key and its numbers. */
const ENTRY_BYTES = 256;

interface Entry {
  vector: Promise<Float32Array>;
  bytes: number;
}

/** The vectors of recent texts, within a budget of memory. Callers that ask for one text at once share one answer. */
export class VectorCache {
  private readonly mostBytes: number;
  /** The least recently used first. */
  private readonly entries: Map<string, Entry> = new Map();
  private bytes: number = 0;

  constructor(mostBytes: number) {
    this.mostBytes = mostBytes;
  }

  /** `embed` gets the texts that are new, in one call. Failures are not kept. Do not change the vectors. */
  get(
    space: { key: string; dimensions: number },
    texts: string[],
    embed: (texts: string[]) => Promise<Float32Array[]>,
  ): Promise<Float32Array[]> {
    const keyOf = (text: string): string => `${space.key}\n${text}`;
    const lacking = [...new Set(texts)].filter((text) => !this.entries.has(keyOf(text)));
    const embedding = lacking.length > 0 ? embed(lacking) : Promise.resolve([]);
    lacking.forEach((text, at) => {
      const key = keyOf(text);
      const entry = {
        vector: embedding.then((rows) => rows[at]),
        bytes: ENTRY_BYTES + 2 * key.length + 4 * space.dimensions,
      };
      entry.vector.catch(() => this.entries.get(key) === entry && this.remove(key));
      this.entries.set(key, entry);
      this.bytes += entry.bytes;
    });
    const vectors = texts.flatMap((text) => this.use(keyOf(text)) ?? []);
    for (const key of this.entries.keys()) {
      if (this.bytes <= this.mostBytes) break;
      this.remove(key);
    }
    return Promise.all(vectors);
  }

  private use(key: string): Promise<Float32Array> | undefined {
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry?.vector;
  }

  private remove(key: string): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0;
    this.entries.delete(key);
  }
}
