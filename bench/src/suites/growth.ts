import { Option } from 'commander';
import { countFlag } from '../flag-values.js';
import { benchSoak, type SoakFlags } from '../growth/soak.js';
import { benchTenfold } from '../growth/tenfold.js';
import type { Suite } from '../suite.js';

const tenfold: Suite = {
  summary: 'ingest, memory and start-up with ten times the corpus',
  byDefault: true,
  targets: ['tenfoldIngest', 'tenfoldHeap', 'tenfoldStartUp'],
  flags: [],
  run: benchTenfold,
};

const soak: Suite<SoakFlags> = {
  summary: "errors and every process's memory under mixed load",
  byDefault: false,
  targets: ['soakMemory'],
  flags: [
    countFlag('--soak-seconds <n>', 'the length of the soak', 1200),
    countFlag('--soak-rate <n>', 'its requests a second', 200),
    countFlag('--soak-fill <n>', 'the documents that it reads and replaces', 20_000),
    new Option('--soak-plot <file>', 'where to draw its memory, as SVG'),
  ],
  run: benchSoak,
};

export const GROWTH_SUITES: Record<string, Suite> = { tenfold, soak };
