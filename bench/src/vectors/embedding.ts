import { chunkMarkdown } from '@shoal/analysis';
import { bytesToFloats, type NativeParts } from '@shoal/core';
import { embedDocuments, loadLocalModel, LOCAL_MODEL, rowsOf, type Model } from '@shoal/embed';
import type { Comparison } from '../comparison.js';
import { PythonPeer } from '../python-peer.js';

/** The most that a worker gives its model at once. */
const DOCUMENTS_AT_ONCE = 64;
const ENTRIES_IN_AN_ARTICLE = 40;
/** The same weights, summed in another order. */
const LEAST_COSINE = 0.99999;

export interface EmbeddingOptions {
  python: string;
  native: NativeParts;
  /** Dictionary entries, of which each round takes others. */
  entries: string[];
  /** How many of them a round embeds. */
  count: number;
  threads: number;
  rounds: number;
}

interface Embedded {
  seconds: number;
  vectors: ArrayLike<number>[];
}

/** Its time includes cutting the documents into the passages, which the peer is given ready. */
async function embedInShoal(model: Model, texts: string[]): Promise<Embedded & { passages: string[] }> {
  const documents = texts.map((content, serial) => ({ serial, content }));
  const result = { seconds: 0, vectors: [] as Float32Array[], passages: [] as string[] };
  for (let first = 0; first < documents.length; first += DOCUMENTS_AT_ONCE) {
    const started = performance.now();
    const embeddings = await embedDocuments(model, documents.slice(first, first + DOCUMENTS_AT_ONCE), chunkMarkdown);
    result.seconds += (performance.now() - started) / 1000;
    for (const embedding of embeddings) {
      if ('error' in embedding) throw new Error(`Shoal did not embed a document: ${embedding.error}`);
      const { serial, spans, vectors } = embedding;
      result.vectors.push(...rowsOf(bytesToFloats(vectors), LOCAL_MODEL.dimensions));
      for (let at = 0; at < spans.length; at += 2) result.passages.push(texts[serial].slice(spans[at], spans[at + 1]));
    }
  }
  return result;
}

function cosineOfUnits(x: ArrayLike<number>, y: ArrayLike<number>): number {
  return Array.from(x).reduce((sum, value, i) => sum + value * y[i], 0);
}

/** The first of `batches` warms both sides up, and each of the others is a round. */
async function compare(
  model: Model,
  peer: PythonPeer,
  batches: string[][],
): Promise<Pick<Comparison, 'shoal' | 'theirs' | 'note'>> {
  const rates = { shoal: [] as number[], theirs: [] as number[] };
  let [cosine, tokens, passages] = [1, 0, 0];
  for (const [round, texts] of batches.entries()) {
    const ours = await embedInShoal(model, texts);
    const theirs = await peer.ask<Embedded>(`embed ${JSON.stringify(ours.passages)}`);
    cosine = Math.min(cosine, ...ours.vectors.map((vector, row) => cosineOfUnits(vector, theirs.vectors[row])));
    if (!(cosine >= LEAST_COSINE)) throw new Error(`the two vectors of one passage have a cosine of ${cosine}`);
    if (round === 0) continue;
    rates.shoal.push(ours.passages.length / ours.seconds);
    rates.theirs.push(ours.passages.length / theirs.seconds);
    for (const passage of ours.passages) tokens += model.countTokens(passage);
    passages += ours.passages.length;
  }
  const note = `${Math.round(tokens / passages)} tokens a passage; the least cosine between the two is ${cosine.toFixed(6)}`;
  return { ...rates, note };
}

function inGroups<Item>(items: Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

/** Dictionary entries as they are, which are mostly short, and joined into articles, whose passages fill the window. */
export async function compareEmbedding(options: EmbeddingOptions): Promise<Comparison[]> {
  const { python, native, entries, count, threads, rounds } = options;
  const step = Math.floor(entries.length / (2 * count * (rounds + 1)));
  if (step === 0) throw new Error(`${entries.length} entries are too few for ${rounds} rounds of ${count}`);
  const spread = entries.filter((_, at) => at % step === 0);
  const batchesFrom = (first: number): string[][] =>
    Array.from({ length: rounds + 1 }, (_, round) =>
      spread.filter((_, at) => at % (2 * rounds + 2) === 2 * round + first).slice(0, round === 0 ? count >> 2 : count),
    );
  const asArticles = (batch: string[]): string[] =>
    inGroups(batch, ENTRIES_IN_AN_ARTICLE).map((group) => group.join(' ').replace(/[#\s]+/g, ' '));
  const kinds = { 'dictionary entries': batchesFrom(0), 'long articles': batchesFrom(1).map(asArticles) };

  const model = await loadLocalModel({ native, threads });
  const args = [`sentence-transformers/${LOCAL_MODEL.name}`, threads];
  const peer = new PythonPeer(python, 'sentence_transformers_peer.py', args, threads);
  try {
    const name = `sentence-transformers ${await peer.ask<string>('version')}`;
    const rows: Comparison[] = [];
    for (const [kind, batches] of Object.entries(kinds)) {
      const work = `embedding ${kind}, ${threads === 1 ? 'one thread' : `${threads} threads`}`;
      rows.push({ work, unit: 'passages/s', better: 'higher', peer: name, ...(await compare(model, peer, batches)) });
    }
    return rows;
  } finally {
    await peer.close();
  }
}
