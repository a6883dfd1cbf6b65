import { join } from 'node:path';
import { prepareNativeParts } from '@shoal/cli';
import { createFaissLock, loadFaiss } from '@shoal/vector';
import { Option } from 'commander';
import { ratioOf } from '../comparison.js';
import { countFlag } from '../flag-values.js';
import { installPython } from '../peers/installation.js';
import type { Suite, SuiteContext } from '../suite.js';
import { benchAllIndexes } from '../vectors/all-indexes.js';
import type { BuildOrder } from '../vectors/build-thread.js';
import { compareEmbedding } from '../vectors/embedding.js';
import { compareExact } from '../vectors/exact.js';
import { buildGraphs, compareGraphs } from '../vectors/graphs.js';
import { FaissPeer } from '../vectors/peer.js';
import { SearchedShard, writeShard } from '../vectors/shard.js';
import { vectorSet, type VectorSet } from '../vectors/vector-set.js';

const VECTORS = countFlag('--vectors <n>', 'vectors to search', 200_000);

async function faissAddon(): Promise<string> {
  const { faiss } = await prepareNativeParts({ localModel: false });
  if ('missing' in faiss) throw new Error(faiss.missing);
  return faiss.path;
}

/** A shard of the vectors with its graph, and the peers with theirs. */
async function prepare(
  { cache, scratch }: SuiteContext,
  count: number,
): Promise<Omit<BuildOrder, 'spec'> & { python: string; set: VectorSet }> {
  const python = installPython(cache, 'vectors');
  const set = await vectorSet(cache, count);
  const shard = { folder: join(scratch, 'shard'), addon: await faissAddon(), lock: createFaissLock() };
  await writeShard(shard.folder, set.base);
  await buildGraphs(python, set, shard);
  return { ...shard, python, set };
}

const vectors: Suite<{ vectors: number }> = {
  summary: 'exact vector search beside faiss-cpu, and HNSW beside hnswlib, usearch and faiss-cpu',
  byDefault: true,
  targets: ['exactVectors', 'hnsw'],
  flags: [VECTORS],
  async run(context, { vectors: count }) {
    const { rounds, report } = context;
    const { python, set, folder, addon, lock } = await prepare(context, count);
    const shard = new SearchedShard(folder, loadFaiss(addon, lock));
    const peer = new FaissPeer(python, set.peerArguments);
    try {
      await peer.build('flat', {});
      report(await compareExact(set, shard, peer, rounds));
      const truth = await peer.exactHits();
      for (const row of await compareGraphs(set, shard, { python, truth, rounds })) report(row);
    } finally {
      await Promise.all([peer.close(), shard.close()]);
    }
  },
};

const vectorGraphs: Suite<{ vectors: number }> = {
  summary: 'only builds the graphs that `vectors` searches, and keeps them in the cache',
  byDefault: false,
  targets: [],
  flags: [VECTORS],
  async run(context, { vectors: count }) {
    console.log(`The graphs are in ${(await prepare(context, count)).set.folder}`);
  },
};

const vectorIndexes: Suite<{ vectors: number; plot?: string }> = {
  summary: 'the seven vector indexes beside faiss-cpu',
  byDefault: false,
  targets: [],
  flags: [VECTORS, new Option('--plot <file>', "where to write the vector indexes' speed against recall, as SVG")],
  async run({ cache, scratch, rounds }, { vectors: count, plot }) {
    const python = installPython(cache, 'vectors');
    const set = await vectorSet(cache, count);
    console.log(`\n${await benchAllIndexes({ python, scratch, faissAddon: await faissAddon(), set, rounds, plot })}`);
  },
};

const embedding: Suite<{ embedded: number; embeddingThreads: number }> = {
  summary: 'the default model beside sentence-transformers',
  byDefault: true,
  targets: ['embedding'],
  flags: [
    countFlag('--embedded <n>', 'dictionary entries that each side embeds in a round', 200),
    countFlag('--embedding-threads <n>', 'threads that each side embeds on', 1),
  ],
  async run({ cache, rounds, documents, report }, { embedded: count, embeddingThreads: threads }) {
    const python = installPython(cache, 'sentence-transformers');
    const native = await prepareNativeParts({ localModel: true });
    const entries = (await documents()).map(({ content }) => content);
    const rows = await compareEmbedding({ python, native, entries, count, threads, rounds });
    // The kind of text that Shoal does worse on is held to the target.
    rows.sort((a, b) => ratioOf(a).middle - ratioOf(b).middle);
    rows.forEach((row, place) => report({ ...row, target: place === 0 ? 'embedding' : undefined }));
  },
};

export const VECTOR_SUITES: Record<string, Suite> = {
  vectors,
  embedding,
  'vector-graphs': vectorGraphs,
  'vector-indexes': vectorIndexes,
};
