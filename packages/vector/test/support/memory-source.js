/** A source in memory. Like a shard's, it hands out one buffer that every read overwrites. */
export class MemorySource {
  generation = 0;
  vectorCount = 0;
  lastEntry = 0;
  lastRemoval = 0;
  /** Entries handed out so far. */
  reads = 0;
  entries = new Map();
  #entryOf = new Map();
  #journal = [];
  #buffer = new Float32Array(0);

  constructor(dimensions, documents = []) {
    this.dimensions = dimensions;
    documents.forEach((vectors, owner) => this.put(owner, vectors));
  }

  put(owner, vectors) {
    this.remove(owner);
    this.entries.set(++this.lastEntry, { owner, vectors: Float32Array.from(vectors) });
    this.#entryOf.set(owner, this.lastEntry);
    this.vectorCount += vectors.length / this.dimensions;
  }

  remove(owner) {
    const entry = this.#entryOf.get(owner);
    if (entry === undefined) return;
    this.vectorCount -= this.entries.get(entry).vectors.length / this.dimensions;
    this.entries.delete(entry);
    this.#entryOf.delete(owner);
    this.#journal.push(entry);
    this.lastRemoval++;
  }

  forgetRemovals() {
    this.#journal = [];
  }

  filter(keep) {
    const owners = new Set([...this.#entryOf.keys()].filter(keep));
    return { size: owners.size, total: this.#entryOf.size, has: (owner) => owners.has(owner), owners: () => owners };
  }

  *entriesAfter(after) {
    for (let entry = after + 1; entry <= this.lastEntry; entry++) if (this.entries.has(entry)) yield this.read(entry);
  }

  read(entry) {
    const found = this.entries.get(entry);
    if (!found) return undefined;
    this.reads++;
    if (this.#buffer.length < found.vectors.length) this.#buffer = new Float32Array(found.vectors.length);
    this.#buffer.set(found.vectors);
    return { entry, owner: found.owner, vectors: this.#buffer.subarray(0, found.vectors.length) };
  }

  entryOf(owner) {
    return this.#entryOf.get(owner);
  }

  removalsAfter(removal) {
    const start = removal - (this.lastRemoval - this.#journal.length);
    return start < 0 ? undefined : this.#journal.slice(start);
  }
}

/** Seeded, with components between -1 and 1. */
export function randomVectors(count, dimensions, seed = 1) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state / 2 ** 31;
  };
  return Array.from({ length: count }, () => Float32Array.from({ length: dimensions }, next));
}

export function query(vector, fields = {}) {
  const defaults = { k: 10, metric: 'cosine', algorithm: 'flat', threshold: -Infinity };
  return { vector: Float32Array.from(vector), ...defaults, ...fields };
}
