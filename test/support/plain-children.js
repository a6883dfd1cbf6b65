// Loaded before each test. tap has every process that a test starts load its tracing hooks, whatever NODE_OPTIONS the
// test gives it. That doubles the time of starting a server, and is not how users run one.
import { createRequire } from 'node:module';

const tracing = createRequire(import.meta.url).resolve('@tapjs/processinfo');
createRequire(tracing)('process-on-spawn').removeAllListeners();
delete process.env.NODE_OPTIONS;
