import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { BenchDocument } from '../running-server.js';

export interface JudgedQuery {
  text: string;
  /** By document key. */
  grades: Map<string, number>;
}

export interface JudgedSet {
  /** A document's content starts with its title. */
  documents: (BenchDocument & { title?: string })[];
  queries: JudgedQuery[];
}

function readLines(folder: string, ...names: string[]): string[] {
  const file = names.map((name) => join(folder, name)).find((path) => existsSync(path));
  if (!file) throw new Error(`${folder} holds no ${names.join(' or ')}`);
  const bytes = readFileSync(file);
  return (file.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().trim().split(/\r?\n/);
}

/** Reads a folder in BEIR's layout, keeping the queries that have judgments. */
export function readJudgedSet(folder: string): JudgedSet {
  const rows = (name: string): { _id: string; title?: string; text: string }[] =>
    readLines(folder, `${name}.jsonl`, `${name}.jsonl.gz`).map(
      (line) => JSON.parse(line) as { _id: string; text: string },
    );
  const queries = new Map(rows('queries').map(({ _id, text }) => [_id, { text, grades: new Map<string, number>() }]));
  for (const line of readLines(folder, 'qrels.tsv', 'qrels/test.tsv').slice(1)) {
    const [query, document, grade] = line.split('\t');
    if (Number(grade) > 0) queries.get(query)?.grades.set(document, Number(grade));
  }
  return {
    documents: rows('corpus').map(({ _id, title, text }) => ({
      key: _id,
      title,
      content: title ? `# ${title}\n\n${text}` : text,
    })),
    queries: [...queries.values()].filter(({ grades }) => grades.size > 0),
  };
}

/** With linear gain, as trec_eval has it. */
export function ndcgAt10(keys: string[], { grades }: JudgedQuery): number {
  const discounted = (gains: number[]): number =>
    gains.slice(0, 10).reduce((sum, gain, rank) => sum + gain / Math.log2(rank + 2), 0);
  return discounted(keys.map((key) => grades.get(key) ?? 0)) / discounted([...grades.values()].sort((a, b) => b - a));
}
