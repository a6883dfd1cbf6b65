import type { Suite } from '../suite.js';
import { DUMP_SUITES } from './dumps.js';
import { GROWTH_SUITES } from './growth.js';
import { QUALITY_SUITES } from './quality.js';
import { RATE_SUITES } from './rates.js';
import { TEXT_SUITES } from './text.js';
import { VECTOR_SUITES } from './vectors.js';

export const SUITES: Record<string, Suite> = {
  ...TEXT_SUITES,
  ...RATE_SUITES,
  ...VECTOR_SUITES,
  ...DUMP_SUITES,
  ...GROWTH_SUITES,
  ...QUALITY_SUITES,
};
