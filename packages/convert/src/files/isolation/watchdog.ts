import { workerData } from 'node:worker_threads';

/* A thread beside a conversion, which may be too busy to notice that it has grown too large or lost its server. */

const { mostBytes, parent } = workerData as { mostBytes: number; parent: number };

setInterval(() => {
  if (process.memoryUsage.rss() > mostBytes || process.ppid !== parent) process.kill(process.pid, 'SIGKILL');
}, 25);
