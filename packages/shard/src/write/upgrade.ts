import { FORMAT_VERSIONS, checksumOfDocument, hashOfContent, localId, pushStamp } from '@shoal/core';
import type { CompressionSettings, Outcome } from '@shoal/core';
import { IdFilter, SegmentBuilder } from '@shoal/fulltext';
import { ContentStore } from '../storage/content-store.js';
import type { RevisionKey, ShardState, StoredDocument } from '../storage/records.js';
import { SegmentPages, removeSegment } from '../storage/segment-pages.js';
import type { ShardStore, Tables } from '../storage/shard-store.js';
import { IndexChanges } from './index-changes.js';
import { indexedDocument } from './indexed-document.js';

/** The work of one transaction. */
const AT_ONCE = { documents: 50_000, characters: 16 * 1024 * 1024 };

const AS_THEY_ARE: CompressionSettings = {
  compressionEnabled: 'off',
  compressionSmallThreshold: 0,
  compressionMediumThreshold: 0,
};

/**
 * Brings a shard to today's format, in place. From formats 2 and 3 that is a new stamp, as their values are read as they are.
 *
 * From format 1, every document and revision gains the hash of its content, and the
 * segments are built again, since they index it. Serials stay, so copies that upgrade at different positions of the log
 * end alike. It goes on after a crash from where it was.
 */
export function upgradeShard(store: ShardStore): void {
  const { tables } = store;
  const contents = new ContentStore(tables, AS_THEY_ARE);
  const format = store.read((at) => tables.shard.require('format', at));
  if (format === 1) store.write((state) => begin(tables, state));
  if (format === 2 || format === 3) store.write(() => tables.shard.put('format', FORMAT_VERSIONS.shard));
  if (store.read((at) => store.state(at)).upgradeFrom === undefined) return;
  for (let from: RevisionKey | undefined = [0, 0]; from;) {
    const start: RevisionKey = from;
    from = store.write(() => upgradeRevisions(tables, contents, start));
  }
  const builder = new SegmentBuilder();
  while (store.write((state) => upgradeDocuments(tables, state, contents, builder)));
}

function begin(tables: Tables, state: ShardState): void {
  tables.shard.put('format', FORMAT_VERSIONS.shard);
  for (const { id } of state.segments.splice(0)) removeSegment(tables, id);
  Object.assign(state, { upgradeFrom: 1, begunAt: 0, forgottenSerial: state.lastSerial });
  Object.assign(state.counts, { expiring: 0, checksum: 0 });
  // A retry may straddle the upgrade. The first format did not note the version that a write made.
  for (const operation of tables.outcomes.allKeys({})) {
    const { times, ...outcome }: Outcome & { times?: StoredDocument } = tables.outcomes.require(operation, {});
    if (!times || outcome.results.length !== 1) continue;
    pushStamp((outcome.stamps = []), { ...times, version: 1 });
    tables.outcomes.put(operation, outcome);
  }
}

/** A revision held its content. Returns the key to go on from. */
function upgradeRevisions(tables: Tables, contents: ContentStore, start: RevisionKey): RevisionKey | undefined {
  let [documents, characters] = [0, 0];
  for (const key of tables.revisions.keys({ start, limit: AT_ONCE.documents + 1 }, {})) {
    if (documents++ === AT_ONCE.documents || characters >= AT_ONCE.characters) return key;
    const { content, ...document }: StoredDocument & { content?: string } = tables.revisions.require(key, {});
    if (content === undefined) continue;
    tables.revisions.put(key, { ...document, hash: hashOfContent(content) });
    contents.putRevision(key, content);
    characters += content.length;
  }
  return undefined;
}

/** True while there are more. */
function upgradeDocuments(tables: Tables, state: ShardState, contents: ContentStore, builder: SegmentBuilder): boolean {
  const index = new IndexChanges({ views: [], storage: new SegmentPages(tables, {}) }, new IdFilter());
  const serials = tables.documents.keys({ start: state.upgradeFrom, limit: AT_ONCE.documents + 1 }, {});
  let [done, characters] = [0, 0];
  while (done < Math.min(serials.length, AT_ONCE.documents) && characters < AT_ONCE.characters) {
    const serial = serials[done++];
    const content = contents.read(serial, {});
    const document = { ...tables.documents.require(serial, {}), hash: hashOfContent(content) };
    const id = localId(document.key, document.lang);
    contents.replace(serial, document);
    if (tables.embeddings.get(serial, {})?.error !== undefined) tables.failures.putBytes(serial, '');
    index.add(indexedDocument(serial, id, document, content));
    state.counts.checksum = (state.counts.checksum ^ checksumOfDocument(id, document.meta, document.hash)) >>> 0;
    characters += content.length;
  }
  index.store(tables, state, builder);
  state.upgradeFrom = serials.at(done);
  return state.upgradeFrom !== undefined;
}
