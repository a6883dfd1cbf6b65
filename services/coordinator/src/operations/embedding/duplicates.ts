import { METRICS, ShoalError, checkReplySize, publicId } from '@shoal/core';
import { z } from 'zod';
import type { Duplicates, Examined } from '../../embedding/duplicate-search.js';
import { readSketches } from '../../embedding/sketches.js';
import { readOn } from '../access-rules.js';
import { choice, collectionName, count, filterMeta, flag } from '../fields.js';
import { defineOperation, type Context } from '../operation.js';

const MODES = ['exact', 'similar', 'both'] as const;
const DEFAULT_THRESHOLD = 0.9;
const SHOWN_HASH_DIGITS = 16;
const CONTENTS_AT_ONCE = 16;

type Group = Duplicates['similar'][number];

export interface GroupReply {
  groupId: number;
  type: 'exact' | 'similar';
  documents: { docId: string; key: string; lang: string; contentHash: string; contentMd?: string; score: number }[];
  score: number;
}

function exactGroups(examined: Examined[]): Group[] {
  const byHash = new Map<string, Group>();
  for (const document of examined) {
    const group = byHash.get(document.hash) ?? { members: [], score: 1 };
    byHash.set(document.hash, group);
    group.members.push({ document, score: 1 });
  }
  return [...byHash.values()].filter(({ members }) => members.length > 1);
}

/** By hash. Where a document has changed since it was examined, its content is left out. */
async function contentsOf({ reads }: Context, collection: string, groups: Group[]): Promise<Map<string, string>> {
  const documents = groups.flatMap(({ members }) => members.map(({ document }) => document));
  const uses = new Map<string, number>();
  for (const { hash } of documents) uses.set(hash, (uses.get(hash) ?? 0) + 1);
  const ids = [...new Map(documents.map(({ hash, id }) => [hash, id])).values()];
  const contents = new Map<string, string>();
  for (let first = 0, bytes = 0; first < ids.length; first += CONTENTS_AT_ONCE) {
    const sketches = await readSketches(reads, collection, ids.slice(first, first + CONTENTS_AT_ONCE), {
      content: true,
    });
    for (const { hash, content = '' } of sketches?.found.values() ?? []) {
      contents.set(hash, content);
      checkReplySize((bytes += Buffer.byteLength(content) * (uses.get(hash) ?? 0)));
    }
  }
  return contents;
}

export const findDuplicates = defineOperation({
  summary: "Groups a collection's documents that have the same content, or nearly the same meaning.",
  access: readOn('collection'),
  input: z.object({
    collection: collectionName,
    mode: choice('mode', MODES),
    threshold: z.number().min(0, '% must not be negative').default(0),
    maxDocs: count(5000, 'duplicateDocuments'),
    distanceMetric: choice('distanceMetric', METRICS),
    includeContent: flag,
    filterMeta,
    timeoutMs: count(0, 'timeoutMs'),
  }),
  missing: () => 'missing collection',
  async run(context, input, { onGone }) {
    const { collection, maxDocs, mode = 'both', distanceMetric: metric = 'cosine' } = input;
    const threshold = input.threshold || DEFAULT_THRESHOLD;
    if (threshold > 1 && metric !== 'dot_product')
      throw new ShoalError('invalid', `no ${metric} score is above 1: lower threshold`);
    const timeoutMs = input.timeoutMs || context.settings.searchTimeoutMs;
    const ending = new AbortController();
    const end = (why: string): void => ending.abort(new ShoalError('unavailable', why));
    const timer = setTimeout(end, timeoutMs, `the search ran past its deadline of ${timeoutMs} ms (timeoutMs)`);
    onGone?.(() => end('the caller has gone'));
    const similar = mode === 'exact' ? undefined : { metric, threshold };
    const request = { collection, maxDocs, filter: input.filterMeta, similar, signal: ending.signal };
    const found = await context.cluster
      .retryStale(() => context.duplicates.run(context.reads, request))
      .finally(() => clearTimeout(timer));

    const { total, examined } = found;
    const exact = mode === 'similar' ? [] : exactGroups(examined);
    const contents = input.includeContent
      ? await contentsOf(context, collection, [...exact, ...found.similar])
      : undefined;
    const show = (type: GroupReply['type'], groups: Group[]): GroupReply[] =>
      groups.map((group, at) => {
        const documents = group.members.map(({ document: { key, lang, hash }, score }) => {
          const contentHash = hash.slice(0, SHOWN_HASH_DIGITS);
          return {
            docId: publicId(collection, key, lang),
            key,
            lang,
            contentHash,
            contentMd: contents?.get(hash),
            score,
          };
        });
        return { groupId: at + 1, type, documents, score: group.score };
      });
    const totalEmbedded = examined.filter(({ embedded }) => embedded).length;
    const warnings = [
      total > maxDocs && `only the first ${maxDocs} of ${total} documents, by id, were examined (maxDocs)`,
      similar &&
        totalEmbedded < examined.length &&
        `${examined.length - totalEmbedded} documents have no vector to compare`,
    ].filter((warning) => typeof warning === 'string');
    return {
      collection,
      mode,
      threshold,
      distanceMetric: metric,
      totalDocuments: total,
      examinedDocuments: examined.length,
      totalEmbedded,
      exactGroups: show('exact', exact),
      similarGroups: show('similar', found.similar),
      exactDuplicates: exact.reduce((sum, { members }) => sum + members.length, 0),
      similarPairs: found.similar.reduce((sum, { members: { length } }) => sum + (length * (length - 1)) / 2, 0),
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  },
});
