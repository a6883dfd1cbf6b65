import type { Suite } from '../suite.js';

export const RATE_SUITES: Record<string, Suite> = {};
