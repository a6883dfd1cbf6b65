import type { Server } from '../client/server.js';
import { counted, oneLine, print, printJson, warn } from '../terminal.js';

/** Named as in the request. What is left out takes the server's default. */
export interface SearchOptions {
  query: string;
  topK?: number;
  strategy?: string;
  alpha?: number;
  rrfK?: number;
  minConfidence?: number;
  algorithm?: string;
  vectorAlgorithm?: string;
  threshold?: number;
  filter?: Map<string, string[]>;
  includeContent?: boolean;
}

interface Hit {
  document: { key: string; lang: string; meta?: Record<string, string[]> | null; contentMd?: string };
  combinedScore: number;
  ftsScore: number;
  vectorScore: number;
  confidence?: number;
  matchedTerms?: string[];
  rank: number;
}

interface SearchReply {
  results: Hit[];
  strategy: string;
  ftsAlgorithm: string;
  vectorAlgorithm: string;
  searchStats: { durationMs: number };
  warnings?: string[];
}

export async function hybridSearch(
  server: Server,
  collection: string,
  { filter, ...options }: SearchOptions,
  json: boolean,
): Promise<void> {
  const filterMeta = filter && Object.fromEntries(filter);
  const reply = await server.post<SearchReply>('v1/hybrid-search', { collection, ...options, filterMeta });
  for (const warning of reply.warnings ?? []) warn(warning);
  if (json) return printJson(reply);
  const { results, ftsAlgorithm, vectorAlgorithm, strategy, searchStats } = reply;
  const method = `${ftsAlgorithm} and ${vectorAlgorithm}, fused by ${strategy}`;
  print(`${counted(results.length, 'result')} in ${Math.round(searchStats.durationMs)} ms (${method})`);
  for (const hit of results) print(`\n${describeHit(hit)}`);
}

function describeHit({ document, rank, combinedScore, ftsScore, vectorScore, confidence, matchedTerms }: Hit): string {
  const title = document.meta?.wiki_title?.[0] ?? document.meta?.title?.[0] ?? document.key;
  const place = `${String(rank).padStart(2)}. `;
  const sureness = confidence === undefined ? '' : `confidence ${confidence.toFixed(2)}, `;
  const scores = `${sureness}score ${combinedScore.toFixed(4)}: keywords ${ftsScore.toFixed(3)}, meaning ${vectorScore.toFixed(3)}`;
  const details = [matchedTerms?.length ? `${scores}; matched ${oneLine(matchedTerms.join(', '))}` : scores];
  const content = document.contentMd ? ['', ...document.contentMd.trimEnd().split('\n')] : [];
  const indented = [...details, ...content].map((line) => line && ' '.repeat(place.length) + line);
  return [`${place}${oneLine(title)}  [${oneLine(`${document.key}, ${document.lang}`)}]`, ...indented].join('\n');
}
