import { LANGUAGES, findLanguage } from '@shoal/analysis';
import type { Collection, Settings, ShardPlacement } from '@shoal/core';
import { z } from 'zod';
import type { Job } from '../jobs/jobs.js';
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
  signal: AbortSignal,
  onIndexed: (documents: number) => void,
): Promise<void> {
  for (let rest: { first: number; last?: number } | undefined = { first: 1 }; rest;) {
    signal.throwIfAborted();
    const change = { kind: 'reindex', fallbackLang: fallbackOf(settings), ...rest } as const;
    const { reindexed } = await writes.submitOwn(collection, shard, change);
    onIndexed(reindexed?.documents ?? 0);
    rest = reindexed?.rest;
  }
}

function reindexCollection(context: Context, name: string, job: Job): Promise<number> {
  return context.cluster.retryStale(async () => {
    const collection = await context.cluster.find(name);
    if (!collection) return 0;
    let done = 0;
    const count = (documents: number): void => job.report({ done: (done += documents), unit: 'documents' });
    await Promise.all(collection.shards.map((shard) => reindexShard(context, collection, shard, job.signal, count)));
    return done;
  });
}

export const reindexText = defineOperation({
  summary: "Indexes a collection's text again.",
  access: writeOn('collection'),
  input: z.object({ collection: collectionName }),
  missing: () => 'missing collection',
  async run(context, { collection: name }, { caller }) {
    const spec = { kind: 'fts-reindex', collection: name, startedBy: caller.name };
    const reindexed = await context.jobs.run(spec, (job) => reindexCollection(context, name, job));
    return { status: 'ok', reindexed, collection: name };
  },
});
