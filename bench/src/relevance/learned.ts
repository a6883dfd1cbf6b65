import { basename } from 'node:path';
import { evaluateSearch, findBeirFiles, loadCorpus, readJudgedQueries, type Panel } from '@shoal/cli';
import type { ShoalClient } from '@shoal/client';

/** Measures learned fusion beside the other ways on a set in BEIR's layout, which is loaded unless the server has it. */
export async function benchLearned(server: ShoalClient, folder: string): Promise<Panel[]> {
  const [collection, files] = [basename(folder), findBeirFiles(folder)];
  const queries = await readJudgedQueries(files.queries(), files.qrels());
  const held = await server.listDocuments({ collection, limit: 1 });
  if (held.total === 0) await loadCorpus(server, collection, files.corpus(), 'en');
  const ways = ['bm25', 'vector', 'alpha', 'rrf', 'learned'];
  const plan = { collection, queries, ways, cutoff: 10, depth: 100, learning: 'crossValidate' as const };
  const { figures, warnings } = await evaluateSearch(server, plan);

  console.log(
    `\n${collection}, ${queries.length} queries: nDCG@10, recall@100, MRR@10, and the first hit's calibration error`,
  );
  for (const { way, ndcg, recall, mrr, firstHit } of figures) {
    const cells = [ndcg, recall, mrr, firstHit?.calibrationError].map((value) => value?.toFixed(4) ?? '');
    console.log(`  ${way.padEnd(10)}${cells.join('  ')}`.trimEnd());
  }
  for (const warning of warnings) console.log(`  warning: ${warning}`);
  return figures.flatMap(({ firstHit }) => (firstHit ? { ...firstHit, title: `${collection}, first hit` } : []));
}
