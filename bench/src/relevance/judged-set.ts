import {
  comparable,
  findBeirFiles,
  readCorpus,
  readJudgedQueries,
  type CorpusDocument,
  type JudgedQuery,
} from '@shoal/cli';
import { ndcg } from '@shoal/ranking';

export interface JudgedSet {
  documents: CorpusDocument[];
  queries: JudgedQuery[];
}

/** Reads a folder in BEIR's layout, keeping the queries that have a relevant document. */
export async function readJudgedSet(folder: string): Promise<JudgedSet> {
  const files = findBeirFiles(folder);
  const documents: CorpusDocument[] = [];
  for await (const document of readCorpus(files.corpus())) documents.push(document);
  const queries = await readJudgedQueries(files.queries(), files.qrels());
  return { documents, queries: queries.filter(({ grades }) => grades.size > 0) };
}

export function ndcgAt10(keys: string[], { grades }: JudgedQuery): number {
  return ndcg(keys.map(comparable), grades, 10);
}
