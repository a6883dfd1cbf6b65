import { ShoalError, localId } from '@shoal/core';
import { z } from 'zod';
import { versionConflict } from '../../cluster/write-refusals.js';
import { writeOn } from '../access-rules.js';
import { collectionName } from '../fields.js';
import { defineOperation, notFound } from '../operation.js';
import { Batch } from './batches.js';
import { identity, ifVersion, oneDocument } from './fields.js';

const Deletion = z.object({ ...identity, ifVersion });

export const deleteDocument = defineOperation({
  summary: 'Deletes a document.',
  access: writeOn('collection'),
  input: z.object({ ...oneDocument, ifVersion }),
  async run({ writes }, { collection, key, lang, ifVersion }, { idempotencyKey }) {
    const [result] = await writes.delete(collection, [localId(key, lang)], idempotencyKey, { ifVersion });
    if (result !== 'deleted') throw result === 'conflict' ? versionConflict(ifVersion) : notFound();
    return { status: 'deleted', collection, key, lang };
  },
});

export const deleteBatch = defineOperation({
  summary: 'Deletes many documents.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, documents: z.array(z.unknown()).default([]) }),
  missing: () => 'missing collection',
  async run({ writes }, { collection, documents }, { idempotencyKey }) {
    if (documents.length === 0) throw new ShoalError('invalid', 'missing documents');
    const batch = new Batch(Deletion, documents);
    const byVersion = new Map<number | undefined, typeof batch.valid>();
    for (const each of batch.valid) {
      const alike = byVersion.get(each.fields.ifVersion);
      if (alike) alike.push(each);
      else byVersion.set(each.fields.ifVersion, [each]);
    }

    const counts = { deleted: 0, not_found: 0 };
    const deletions = Array.from(byVersion, async ([ifVersion, alike]) => {
      const ids = alike.map(({ fields }) => localId(fields.key, fields.lang));
      for (const [index, result] of (await writes.delete(collection, ids, idempotencyKey, { ifVersion })).entries()) {
        if (result === 'conflict') batch.fail(alike[index].place, versionConflict(ifVersion));
        else counts[result === 'deleted' ? 'deleted' : 'not_found']++;
      }
    });
    await Promise.all(deletions);
    const errors = batch.errors();
    return { ...counts, failed: errors.length, errors: errors.length > 0 ? errors : null };
  },
});
