import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { ENGLISH, tokensOf } from '@shoal/analysis';
import { unpackDebianPackages } from '@shoal/cli';
import type { BenchDocument } from '../running-server.js';

const DICTIONARIES = ['gcide', 'wn', 'foldoc'];
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** The folder of Debian's dictd files, fetched into the cache if need be. */
export async function fetchDictionaries(cache: string): Promise<string> {
  const folder = join(cache, 'dictd');
  if (existsSync(folder)) return folder;
  const scratch = join(cache, 'dictd-download');
  await mkdir(scratch, { recursive: true });
  const packages = DICTIONARIES.map((name) => `dict-${name}`);
  await rename(join(await unpackDebianPackages(packages, scratch), 'usr/share/dictd'), folder);
  await rm(scratch, { recursive: true });
  return folder;
}

function base64Number(digits: string): number {
  return [...digits].reduce((number, digit) => 64 * number + DIGITS.indexOf(digit), 0);
}

/** One document for each entry. Headwords that start with `00` describe the dictionary itself. */
export function readDictionaries(folder: string): BenchDocument[] {
  const indexes = readdirSync(folder).filter((file) => file.endsWith('.index'));
  return indexes.sort().flatMap((file) => {
    const name = file.slice(0, -'.index'.length);
    const text = gunzipSync(readFileSync(join(folder, `${name}.dict.dz`)));
    const entries = new Map<number, number>();
    for (const line of readFileSync(join(folder, file), 'utf8').trimEnd().split('\n')) {
      const [headword, offset, length] = line.split('\t');
      if (!headword.startsWith('00')) entries.set(base64Number(offset), base64Number(length));
    }
    return Array.from(entries, ([at, length]) => ({
      key: `${name}-${at}`,
      content: text.toString('utf8', at, at + length),
    }));
  });
}

/** At most `count` documents, from all through the corpus. */
export function evenSample(documents: BenchDocument[], count: number): BenchDocument[] {
  const length = Math.min(count, documents.length);
  return Array.from({ length }, (_, place) => documents[Math.floor((place * documents.length) / length)]);
}

/** Each kind of query, by its tag in the log. */
export const QUERY_KINDS = { OR: 'union', AND: 'intersection', phrase: 'phrase' } as const;

export type QueryKind = keyof typeof QUERY_KINDS;

/** Reads search-benchmark-game's queries.txt, less the queries of stop words alone, some of which tantivy refuses. */
export function readQueries(file: string): Record<QueryKind, string[]> {
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  const queries = lines.map((line) => JSON.parse(line) as { query: string; tags: string[] });
  const tagged = (kind: QueryKind): string[] =>
    queries
      .filter(({ tags }) => tags[0] === QUERY_KINDS[kind])
      .map(({ query }) => query)
      .filter((query) => tokensOf(query, ENGLISH, 'query').length > 0);
  return { OR: tagged('OR'), AND: tagged('AND'), phrase: tagged('phrase') };
}
