import { setTimeout as sleep } from 'node:timers/promises';
import { median, percentile, type AddRound } from '../comparison.js';
import { timeOpenLoop } from '../open-loop.js';
import { showFigure } from '../report/table.js';
import { batchesOf, type BenchDocument, type RunningServer } from '../running-server.js';
import { COLLECTION, searchKeywords } from './searches.js';

const PER_SECOND = 100;
const IDLE_MS = 6000;

/** Searches a collection that holds the documents, idle and then while they are added to it again under new keys. */
export async function compareDuringIngest(
  server: RunningServer,
  { documents, queries }: { documents: BenchDocument[]; queries: string[] },
  add: AddRound,
): Promise<void> {
  const renamed = documents.map(({ key, content }) => ({ key: `again-${key}`, content }));
  const batches = [...batchesOf(COLLECTION, renamed)];
  const searchUntil = (end: Promise<unknown>): Promise<number[]> =>
    timeOpenLoop(PER_SECOND, end, (turn) => searchKeywords(server, queries[turn % queries.length]));
  const idle = await searchUntil(sleep(IDLE_MS));
  const ingest = server.send(batches.values());
  const during = await searchUntil(ingest);
  const [busy, quiet, rate] = [median(during), median(idle), documents.length / (await ingest)].map(showFigure);
  const row = {
    work: `p99 of ${PER_SECOND} searches a second, open loop, while the corpus is added to their collection`,
    peer: 'idle',
    note: `in the last round, medians of ${busy} and ${quiet} ms, and an ingest of ${rate} documents/s`,
  };
  add(
    { ...row, unit: 'ms', better: 'lower', target: 'searchDuringIngest' },
    percentile(during, 0.99),
    percentile(idle, 0.99),
  );
}
