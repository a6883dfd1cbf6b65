import { checkReplySize, compareText, localId, sizeOfDocument } from '@shoal/core';
import { z } from 'zod';
import { readShards } from '../../cluster/shard-reads.js';
import { readOn, writeOn } from '../access-rules.js';
import { collectionName, reading } from '../fields.js';
import { defineOperation, type Context } from '../operation.js';
import { EMPTY } from '../parse-input.js';
import { showDocument } from '../replies.js';
import { looseCount, looseFlag } from './fields.js';
import { once } from './once.js';

/** Of each shard, in one round. */
const DELETED_AT_ONCE = 5000;

const hash = reading(z.string(), (value, refuse) => {
  if (value === '') return refuse(EMPTY);
  return /^[\da-f]{64}$/i.test(value) ? value.toLowerCase() : refuse('% must be a SHA-256, as 64 hexadecimal digits');
});

export const findByHash = defineOperation({
  summary: 'Finds the documents whose content has a SHA-256.',
  access: readOn('collection'),
  input: z.object({ collection: collectionName, hash, limit: looseCount(50, 'page'), includeContent: looseFlag(true) }),
  async run({ reads }, { collection, hash, limit, includeContent: content }) {
    const found = await readShards(reads, { collection }, 'documentsByHash', () => ({ hash, limit, content }));
    const answers = [...(found?.answers.values() ?? [])];
    const first = answers
      .flatMap(({ documents }) => documents.map((document) => ({ document, id: localId(document.key, document.lang) })))
      .sort((a, b) => compareText(a.id, b.id))
      .slice(0, limit);
    checkReplySize(first.reduce((sum, { document }) => sum + sizeOfDocument(document), 0));
    const documents = first.map(({ document }) => showDocument(collection, document));
    return { collection, hash, documents, total: answers.reduce((sum, { total }) => sum + total, 0) };
  },
});

async function deleteAll({ reads, writes }: Context, collection: string, hash: string): Promise<number> {
  let deleted = 0;
  for (let more = true; more;) {
    const found = await readShards(reads, { collection }, 'idsByHash', () => ({ hash, limit: DELETED_AT_ONCE }));
    const ids = [...(found?.answers.values() ?? [])];
    // A document may be given other content between the read and the delete.
    const results = await writes.delete(collection, ids.flat(), undefined, { ifHash: hash });
    const gone = results.filter((result) => result === 'deleted').length;
    deleted += gone;
    more = gone > 0 && ids.some(({ length }) => length === DELETED_AT_ONCE);
  }
  return deleted;
}

export const deleteByHash = defineOperation({
  summary: 'Deletes the documents whose content has a SHA-256.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, hash }),
  async run(context, { collection, hash }, call) {
    const deleted = await once(context, call, ['by-hash', collection, hash], () =>
      deleteAll(context, collection, hash),
    );
    return { status: 'deleted', collection, hash, deleted };
  },
});
