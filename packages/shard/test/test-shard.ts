import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { encode, floatsToBytes, seal } from '@shoal/core';
import { BlockCache, SHARD_READS, ShardMerger, ShardReader, ShardVerifier, ShardWriter } from '../dist/index.js';

let operations = 0;

export const bytesOf = (numbers) => floatsToBytes(Float32Array.from(numbers));

export function put(...documents) {
  return { kind: 'put', documents: documents.map((each) => ({ lang: 'en', meta: [], content: '', ...each })) };
}

export function remove(...keys) {
  return { kind: 'delete', ids: keys.map((key) => `${key}|en`), rememberMs: 3_600_000 };
}

/** A real shard in a scratch folder, with a writer, a merger and a reader. */
export class TestShard {
  folder = mkdtempSync(join(tmpdir(), 'shoal-shard-'));
  time = 1_700_000_000_000;
  compression = undefined;
  writer;
  merger;
  reader;

  constructor(t?) {
    this.open();
    t?.teardown(() => this.destroy());
  }

  open() {
    this.writer = new ShardWriter(this.folder, this.compression);
    this.merger = new ShardMerger(this.folder);
    this.reader = new ShardReader(this.folder, { cache: new BlockCache(1 << 20), faiss: undefined });
  }

  async close() {
    for (const handle of [this.reader, this.merger, this.writer]) await handle.close();
  }

  async reopen() {
    await this.close();
    this.open();
  }

  async destroy() {
    await this.close();
    rmSync(this.folder, { recursive: true });
  }

  entry(change, operation = `op${++operations}`) {
    return { operation, time: this.time, keepUntil: this.time + 60_000, part: 0, parts: 1, bytes: encode(change) };
  }

  /** Applies entries as the next log record. */
  append(...entries) {
    return this.writer.apply([{ position: this.writer.progress().position + 1, bytes: seal('log record', entries) }]);
  }

  /** Returns the outcome. */
  apply(change, operation?) {
    const entry = this.entry(change, operation);
    this.append(entry);
    return this.reader.outcomes([entry.operation])[0];
  }

  mergeAll() {
    while (this.merger.step(() => false));
  }

  read(use) {
    const snapshot = this.reader.snapshot(this.time);
    try {
      return use(snapshot);
    } finally {
      snapshot.release();
    }
  }

  ask(name, input) {
    return this.read((snapshot) => SHARD_READS[name](snapshot, input, { now: this.time, checkpoint() {} }));
  }

  async verify() {
    const verifier = new ShardVerifier(this.folder);
    const verification = verifier.step(() => false);
    await verifier.close();
    return verification;
  }

  get counts() {
    return this.read(({ counts }) => counts);
  }

  get(key) {
    return this.read((snapshot) => {
      const serial = snapshot.serialOf(`${key}|en`);
      return serial && snapshot.document(serial, true);
    });
  }

  nearest(vector, options = {}) {
    const request = { vector: bytesOf(vector), algorithm: 'flat', metric: 'cosine', k: 10, threshold: -1, filter: [] };
    return this.read((snapshot) => snapshot.searchVectors({ ...request, ...options }).hits);
  }
}
