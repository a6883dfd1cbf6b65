import { Option } from 'commander';
import { benchDumps } from '../dumps/index.js';
import { countFlag, positive } from '../flag-values.js';
import { benchGrowth } from '../parsers/growth.js';
import { dataSet, present, type Suite } from '../suite.js';

const DUMPS = ['enwiki', 'itwiki'].map((name) => dataSet(`wiki/${name}-multistream.xml.bz2`));

const dumps: Suite<{ dumps: string[]; dumpSizes: string[] }> = {
  summary: 'a Wikipedia import beside bzip2',
  byDefault: true,
  // The growth of memory is a row too, where there are two sizes.
  targets: ['dumpImport', 'searchDuringImport', 'dumpMemory'],
  flags: [
    new Option('--dumps <files...>', 'bz2 dumps whose pages are copied into a large one').default(DUMPS),
    new Option('--dump-sizes <megabytes...>', 'the XML to import').default(['100', '1000']),
  ],
  async run(context, flags) {
    const sources = flags.dumps.map((path) => present(path, '--dumps'));
    await benchDumps(context, sources, flags.dumpSizes.map(positive));
  },
};

const parsers: Suite<{ shapes: number; parsers?: string[] }> = {
  summary: 'how the time of our parsers grows on hostile input',
  byDefault: false,
  targets: [],
  flags: [
    countFlag('--shapes <n>', 'hostile inputs for each parser', 100),
    new Option('--parsers <names...>', 'the parsers to fuzz (default: all)'),
  ],
  run: (_, { shapes, parsers }) => benchGrowth({ shapes, seed: 1, only: parsers }),
};

export const DUMP_SUITES: Record<string, Suite> = { dumps, parsers };
