import { countFlag } from '../flag-values.js';
import { benchSearchRate } from '../rates/search-rate.js';
import { benchTwoWorkers } from '../rates/two-workers.js';
import type { Suite } from '../suite.js';

const TURN = countFlag('--turn-ms <n>', 'for how long each side of a rate is driven at a time', 1000);

const rate: Suite<{ turnMs: number }> = {
  summary: 'the highest search rate, beside that of an empty request',
  byDefault: true,
  targets: ['searchRate'],
  flags: [TURN],
  run: (context, { turnMs }) => benchSearchRate(context, turnMs / 1000),
};

const workers: Suite<{ turnMs: number }> = {
  summary: 'two workers beside one, each held to a core',
  byDefault: true,
  targets: ['twoWorkers'],
  flags: [TURN],
  run: (context, { turnMs }) => benchTwoWorkers(context, turnMs / 1000),
};

export const RATE_SUITES: Record<string, Suite> = { rate, workers };
