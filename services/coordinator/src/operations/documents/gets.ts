import { LIMITS, ShoalError, localId, pastLimit, shardOf, showChecksum } from '@shoal/core';
import type { ReadName, ShardReads } from '@shoal/core';
import { z } from 'zod';
import type { ReadPath } from '../../cluster/read-path.js';
import { readShards } from '../../cluster/shard-reads.js';
import { collectionStatus, total } from '../../cluster/shard-status.js';
import { QUERY_MS } from '../../search/query.js';
import { readOn } from '../access-rules.js';
import { collectionName, text, textPairs } from '../fields.js';
import { defineOperation, notFound } from '../operation.js';
import { showDocument } from '../replies.js';
import { oneDocument } from './fields.js';

/** Asks the one shard that holds an id. Undefined when there is no such collection. */
export async function readOwner<Name extends ReadName>(
  reads: ReadPath,
  { collection, id }: { collection: string; id: string },
  name: Name,
  input: ShardReads[Name]['input'],
): Promise<ShardReads[Name]['output'] | undefined> {
  const found = await readShards(reads, { collection, shards: (known) => [shardOf(known, id)] }, name, () => input);
  return found && [...found.answers.values()][0];
}

export const getDocument = defineOperation({
  summary: 'Reads a document.',
  access: readOn('collection'),
  input: z.object({ ...oneDocument, env: textPairs('bodyBytes') }),
  async run({ reads }, input) {
    const { collection } = input;
    const id = localId(input.key, input.lang);
    const document = await reads.run({ collection, shards: (known) => [shardOf(known, id)] }, (attempt) => {
      const [[worker, [shard]]] = attempt.routes;
      return attempt.call(worker, 'get', { collection, shard, id, now: Date.now() }, QUERY_MS);
    });
    if (!document) throw notFound();
    const content = input.env ? fillIn(document.content, new Map(input.env)) : document.content;
    return showDocument(input.collection, { ...document, content });
  },
});

/** Replaces each known `%%name%%` in one pass, so that a value is never read as a template. */
function fillIn(template: string, values: Map<string, string>): string {
  const pieces: string[] = [];
  let copied = 0;
  let length = template.length;
  for (let open = template.indexOf('%%'); open >= 0;) {
    const close = template.indexOf('%%', open + 2);
    if (close < 0) break;
    const value = values.get(template.slice(open + 2, close));
    if (value !== undefined) {
      if ((length += value.length) > LIMITS.replyBytes) {
        throw new ShoalError('tooLarge', pastLimit('the content with env filled in', length, 'replyBytes'));
      }
      pieces.push(template.slice(copied, open), value);
      copied = close + 2;
    }
    open = template.indexOf('%%', value === undefined ? open + 1 : copied);
  }
  return pieces.join('') + template.slice(copied);
}

export const getDocumentMeta = defineOperation({
  summary: 'Reads a document without its content.',
  access: readOn('collection'),
  input: z.object({ ...oneDocument, lang: text('langBytes').default('') }),
  missing: () => 'collection and key are required',
  async run({ reads }, input) {
    const id = localId(input.key, input.lang || 'en');
    const document = await readOwner(reads, { collection: input.collection, id }, 'documentMeta', id);
    if (!document) throw notFound();
    const { key, lang, meta, addedAt, updatedAt, version, expiresAt } = showDocument(input.collection, document);
    return { key, lang, meta, addedAt, updatedAt, version, expiresAt };
  },
});

export const getChecksum = defineOperation({
  summary: "Gives a checksum of a collection's ids, metadata and contents.",
  access: readOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'collection is required',
  async run({ reads }, { collection }) {
    const shards = (await collectionStatus(reads, { collection }))?.shards ?? [];
    return { collection, checksum: showChecksum(shards), documentCount: total(shards, 'documents') };
  },
});
