import {
  LIMITS,
  ShoalError,
  localId,
  messageOf,
  pastLimit,
  shardOf,
  type DocumentWrite,
  type Settings,
} from '@shoal/core';
import { z } from 'zod';
import { versionConflict } from '../cluster/write-refusals.js';
import { QUERY_MS } from '../search/query.js';
import { readOn, writeOn } from './access-rules.js';
import { identity, ifVersion, ttl } from './documents/fields.js';
import { collectionName, flag, metadata, text, textPairs, vector } from './fields.js';
import { defineOperation, notFound } from './operation.js';
import { isObject, parseInput } from './parse-input.js';
import { showDocument } from './replies.js';
import { fallbackLangFor } from './text-index.js';

const DocumentInput = z.object({
  ...identity,
  meta: metadata('metaBytes'),
  contentMd: text('documentBytes').default(''),
  vector,
  saveRevision: flag,
  ttl: ttl.optional(),
  ifVersion,
});

function toWrite(settings: Settings, input: z.output<typeof DocumentInput>): DocumentWrite {
  const { key, lang, meta, contentMd, vector, ifVersion } = input;
  const [saveRevision, ttl] = [input.saveRevision || undefined, input.ttl || undefined];
  const fallbackLang = fallbackLangFor(settings, lang);
  return { key, lang, fallbackLang, meta, content: contentMd, vector, saveRevision, ttl, ifVersion };
}

export const addDocument = defineOperation({
  summary: 'Adds a document, or replaces the one with its key and language.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, ...DocumentInput.omit({ saveRevision: true }).shape }),
  async run({ writes, settings }, input, { idempotencyKey }) {
    const write = toWrite(settings, { ...input, saveRevision: true });
    return showDocument(input.collection, await writes.putOne(input.collection, write, idempotencyKey));
  },
});

export const addBatch = defineOperation({
  summary: 'Adds or replaces many documents.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, documents: z.array(z.unknown()).default([]) }),
  missing: () => 'missing collection',
  async run({ writes, settings }, { collection, documents }, { idempotencyKey }) {
    if (documents.length > LIMITS.batchDocuments) {
      throw new ShoalError('tooLarge', pastLimit('the number of documents', documents.length, 'batchDocuments'));
    }
    const failures = new Map<number, string>();
    const valid = documents.flatMap((document, place) => {
      try {
        return { place, write: toWrite(settings, parseInput(DocumentInput, document)) };
      } catch (error) {
        failures.set(place, messageOf(error));
        return [];
      }
    });

    const counts = { added: 0, updated: 0 };
    if (valid.length > 0) {
      const all = valid.map(({ write }) => write);
      const { results, refusals } = await writes.put(collection, all, idempotencyKey);
      for (const result of results) if (result === 'added' || result === 'updated') counts[result]++;
      for (const [index, { message }] of refusals) failures.set(valid[index].place, message);
    }

    const errors = [...failures].sort(([a], [b]) => a - b).map(([place, why]) => `${nameOf(documents, place)}: ${why}`);
    if (errors.length > 0 && errors.length === documents.length) {
      throw new ShoalError('invalid', `all documents failed: ${errors.slice(0, 10).join('; ')}`);
    }
    return { ...counts, failed: errors.length, errors };
  },
});

function nameOf(documents: unknown[], place: number): string {
  const document = documents[place];
  const key = isObject(document) && typeof document.key === 'string' ? document.key.slice(0, 100) : '';
  return key === '' ? `documents[${place}]` : `documents[${place}] (${key})`;
}

export const getDocument = defineOperation({
  summary: 'Reads a document.',
  access: readOn('collection'),
  input: z.object({ collection: collectionName, ...identity, env: textPairs('bodyBytes') }),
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

export const deleteDocument = defineOperation({
  summary: 'Deletes a document.',
  access: writeOn('collection'),
  input: z.object({ collection: collectionName, ...identity, ifVersion }),
  async run({ writes }, { collection, key, lang, ifVersion }, { idempotencyKey }) {
    const [result] = await writes.delete(collection, [localId(key, lang)], idempotencyKey, ifVersion);
    if (result !== 'deleted') throw result === 'conflict' ? versionConflict(ifVersion) : notFound();
    return { status: 'deleted', collection, key, lang };
  },
});
