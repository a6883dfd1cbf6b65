import { LANGUAGES, findLanguage } from '@shoal/analysis';
import type { Collection, Settings, ShardPlacement } from '@shoal/core';
import { z } from 'zod';
import { anyUser, writeOn } from './access-rules.js';
import { collectionName } from './fields.js';
import { defineOperation, type Context } from './operation.js';

function fallbackOf({ ftsDefaultLang }: Settings): string | undefined {
  return ftsDefaultLang === 'en' ? undefined : ftsDefaultLang;
}

/** What a write must say of the default language, since no worker reads a setting. Mostly nothing. */
export function fallbackLangFor(settings: Settings, lang: string): string | undefined {
  return fallbackOf(settings) && !findLanguage(lang) ? fallbackOf(settings) : undefined;
}

export const listLanguages = defineOperation({
  summary: 'Lists the languages that have a stemmer.',
  access: anyUser('reads'),
  input: z.object({}),
  run({ settings }) {
    const languages = LANGUAGES.map(({ code, name }) => ({ code, name }));
    return Promise.resolve({ languages, defaultLang: settings.ftsDefaultLang });
  },
});

/** A few documents in each log record, so that searches and other writes go on in between. */
async function reindexShard(
  { writes, settings }: Context,
  collection: Collection,
  shard: ShardPlacement,
): Promise<number> {
  let total = 0;
  for (let rest: { first: number; last?: number } | undefined = { first: 1 }; rest;) {
    const change = { kind: 'reindex', fallbackLang: fallbackOf(settings), ...rest } as const;
    const { reindexed } = await writes.submitOwn(collection, shard, change);
    total += reindexed?.documents ?? 0;
    rest = reindexed?.rest;
  }
  return total;
}

export const reindexText = defineOperation({
  summary: "Indexes a collection's text again.",
  access: writeOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'missing collection',
  async run(context, { collection: name }) {
    const counts = await context.cluster.retryStale(async () => {
      const collection = await context.cluster.find(name);
      return collection ? Promise.all(collection.shards.map((shard) => reindexShard(context, collection, shard))) : [];
    });
    return { status: 'ok', reindexed: counts.reduce((sum, count) => sum + count, 0), collection: name };
  },
});
