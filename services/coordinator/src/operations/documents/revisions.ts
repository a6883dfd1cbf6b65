import { LIMITS, ShoalError, localId } from '@shoal/core';
import type { Collection, Document, ShardPlacement, TruncationPlace } from '@shoal/core';
import { z } from 'zod';
import type { WritePath } from '../../cluster/write-path.js';
import { readOn, writeOn } from '../access-rules.js';
import { collectionName, count } from '../fields.js';
import { defineOperation, notFound } from '../operation.js';
import { fallbackLangFor } from '../text-index.js';
import { showEdited } from './edits.js';
import { ifVersion, missingIdentity, oneDocument, wholeNumber } from './fields.js';
import { readOwner } from './gets.js';
import { once } from './once.js';

export interface RevisionReply {
  timestamp: number;
  updatedAt: number;
  version: number;
  contentMd?: string;
  meta?: Record<string, string[]>;
}

function showRevision({ updatedAt, version, content, meta }: Document): RevisionReply {
  const shown = meta.length > 0 ? Object.fromEntries(meta) : undefined;
  return { timestamp: updatedAt, updatedAt, version, contentMd: content || undefined, meta: shown };
}

export const listRevisions = defineOperation({
  summary: "Lists a document's revisions, newest first.",
  access: readOn('collection'),
  input: z.object({ ...oneDocument, limit: count(0, 'page'), offset: count(0, 'listing') }),
  missing: missingIdentity,
  async run({ reads }, { collection, key, lang, limit, offset }) {
    const id = localId(key, lang);
    const found = await readOwner(reads, { collection, id }, 'revisions', { id, offset, limit: limit || LIMITS.page });
    const revisions = found?.revisions.length ? found.revisions.map(showRevision) : null;
    return { collection, key, lang, revisions, total: found?.total ?? 0 };
  },
});

export const restoreRevision = defineOperation({
  summary: 'Writes the metadata and content of one of its revisions to a document.',
  access: writeOn('collection'),
  input: z.object({ ...oneDocument, timestamp: wholeNumber.default(0), version: wholeNumber.default(0), ifVersion }),
  missing: missingIdentity,
  async run({ reads, writes, settings }, input, { idempotencyKey, caller }) {
    const { collection, key, lang, timestamp, version, ifVersion } = input;
    if (timestamp === 0 && version === 0) throw new ShoalError('invalid', missingIdentity('timestamp or version'));
    const id = localId(key, lang);
    const choice = { id, offset: 0, limit: 1, updatedAt: timestamp || undefined, version: version || undefined };
    const found = await readOwner(reads, { collection, id }, 'revisions', choice);
    if (!found) throw notFound();
    if (found.revisions.length === 0) {
      const named = [timestamp && `timestamp ${timestamp}`, version && `version ${version}`].filter(Boolean);
      throw new ShoalError('invalid', `revision not found for ${named.join(' and ')}`);
    }
    const [{ meta, content }] = found.revisions;
    const fallbackLang = fallbackLangFor(settings, lang);
    // As an edit, it cannot bring back a document that has been deleted since the read.
    const write = { key, lang, fallbackLang, meta, content, ifVersion, keep: [], saveRevision: true };
    return showEdited(collection, await writes.putOne(collection, write, idempotencyKey), caller);
  },
});

/** A few documents in each log record, so that other writes go on in between. */
async function truncateShard(
  writes: WritePath,
  collection: Collection,
  shard: ShardPlacement,
  keep: number,
): Promise<void> {
  let from: TruncationPlace | undefined;
  do from = (await writes.submitOwn(collection, shard, { kind: 'truncate', keep, from })).untruncated;
  while (from);
}

export const truncateRevisions = defineOperation({
  summary: 'Leaves each document of a collection with only its newest revisions.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, keepRevs: wholeNumber.default(0) }),
  missing: () => 'missing collection',
  run(context, { collection: name, keepRevs }, call) {
    const { cluster, writes } = context;
    const truncate = async (): Promise<{ status: string }> => {
      const collection = keepRevs < 0 ? undefined : await cluster.find(name);
      await Promise.all(collection?.shards.map((shard) => truncateShard(writes, collection, shard, keepRevs)) ?? []);
      return { status: 'truncated' };
    };
    return once(context, call, ['truncate', name, keepRevs], () => cluster.retryStale(truncate));
  },
});
