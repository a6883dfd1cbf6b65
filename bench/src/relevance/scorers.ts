import { TEXT_ALGORITHMS } from '@shoal/core';
import { RunningServer } from '../running-server.js';
import { ndcgAt10, type JudgedSet } from './judged-set.js';

const BATCH = 500;

async function load(server: RunningServer, collection: string, { documents }: JudgedSet): Promise<void> {
  for (let start = 0; start < documents.length; start += BATCH) {
    const batch = documents.slice(start, start + BATCH).map(({ key, title, content }) => {
      return { key, lang: 'en', contentMd: content, meta: title ? { title: [title] } : {} };
    });
    await server.call('/v1/add-batch', { collection, documents: batch });
  }
}

/** For each set, the nDCG@10 of each keyword scorer with default settings. It embeds nothing. */
export function benchScorers(scratch: string, sets: JudgedSet[]): Promise<number[][]> {
  return RunningServer.use({ scratch, flags: [], embedding: false }, async (server) => {
    const rows: number[][] = [];
    for (const set of sets) {
      const collection = `judged${rows.length}`;
      await load(server, collection, set);
      const row: number[] = [];
      for (const algorithm of TEXT_ALGORITHMS) {
        let sum = 0;
        for (const query of set.queries) {
          const request = { collection, query: query.text, algorithm, limit: 10, includeContent: false };
          const { results } = await server.call<{ results: { document: { key: string } }[] }>('/v1/fts', request);
          const keys = results.map(({ document }) => document.key);
          sum += ndcgAt10(keys, query);
        }
        row.push(sum / set.queries.length);
      }
      rows.push(row);
    }
    return rows;
  });
}
