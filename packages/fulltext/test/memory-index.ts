import { planLocally } from '@shoal/ranking';
import { textQueryOf } from '../../../test/support/plain-search.ts';
import { BlockCache, SegmentBuilder, SegmentSet, mergeSegments, searchText, textStatistics } from '../dist/index.js';

const builder = new SegmentBuilder();

/** Segments over plain buffers: what a shard does, without LMDB. */
export class MemoryIndex {
  manifest = [];
  files = new Map();
  deletions = new Map();
  /** The undeleted documents, by serial. */
  documents = new Map();
  lastSerial = 0;
  cache;
  segments;

  constructor(cacheBytes = 1 << 20) {
    this.cache = new BlockCache(cacheBytes);
    this.segments = new SegmentSet(this.cache);
  }

  read(segment, offset, length, into = new Uint8Array(length)) {
    into.set(this.files.get(segment).subarray(offset, offset + length));
    return into;
  }

  deletedSerials(segment, from, to) {
    return this.deletions.get(segment).slice(from, to);
  }

  add(documents) {
    const numbered = documents.map((each) => ({
      meta: [],
      addedAt: 0,
      updatedAt: 0,
      ...each,
      serial: ++this.lastSerial,
    }));
    for (const document of numbered) this.documents.set(document.serial, document);
    this.manifest.push(...this.write((sink) => builder.build(numbered, sink)));
  }

  delete(serial) {
    const at = this.manifest.findIndex(({ lastSerial }) => serial <= lastSerial);
    this.manifest[at] = { ...this.manifest[at], deleted: this.deletions.get(this.manifest[at].id).push(serial) };
    this.documents.delete(serial);
  }

  merge(first = 0, count = this.manifest.length) {
    const merged = this.write((sink) => {
      const work = mergeSegments(this.snapshot().views.slice(first, first + count), this, sink);
      for (;;) {
        const { done, value } = work.next();
        if (done) return value;
      }
    });
    this.manifest.splice(first, count, ...merged);
  }

  snapshot() {
    return { views: this.segments.open(this.manifest, this), storage: this };
  }

  /** Takes the fields of a request to /v1/fts, and those of a TextSearch. */
  search(request, snapshot = this.snapshot(), checkpoint = () => {}) {
    const source = (serial) => this.documents.get(serial);
    const plan = planLocally(textQueryOf(request), (asked) => textStatistics(snapshot, asked, source, checkpoint));
    const search = { k: 1e6, ...request, filter: Object.entries(request.filterMeta ?? {}) };
    const { hits } = searchText(snapshot, plan, search, checkpoint);
    return hits.map((hit) => ({ ...hit, matched: [...new Set(hit.matched.map((term) => plan.labels[term]))] }));
  }

  write(produce) {
    const pieces = [];
    const written = produce((bytes) => pieces.push(Buffer.from(bytes)));
    const id = this.files.size + 1;
    this.files.set(id, Buffer.concat(pieces));
    this.deletions.set(id, []);
    return written ? [{ ...written, id, deleted: 0 }] : [];
  }
}
