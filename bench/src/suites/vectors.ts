import { prepareNativeParts } from '@shoal/cli';
import { Option } from 'commander';
import { countFlag } from '../flag-values.js';
import { installPython } from '../peers/installation.js';
import type { Suite } from '../suite.js';
import { benchVectors } from '../vectors/index.js';

const vectors: Suite<{ vectors: number; plot?: string }> = {
  summary: 'the seven vector indexes beside faiss-cpu',
  byDefault: false,
  targets: [],
  flags: [
    countFlag('--vectors <n>', 'vectors to search', 200_000),
    new Option('--plot <file>', "where to write the vector indexes' speed against recall, as SVG"),
  ],
  async run({ cache, scratch, rounds }, { vectors: count, plot }) {
    const { faiss } = await prepareNativeParts({ localModel: false });
    if ('missing' in faiss) throw new Error(faiss.missing);
    const python = installPython(cache, 'faiss');
    console.log(`\n${await benchVectors({ python, scratch, faissAddon: faiss.path, count, rounds, plot })}`);
  },
};

export const VECTOR_SUITES: Record<string, Suite> = { vectors };
