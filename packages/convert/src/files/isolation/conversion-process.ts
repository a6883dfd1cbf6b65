import { Worker } from 'node:worker_threads';
import { LIMITS, setLimits, settle, type Settled } from '@shoal/core';
import { convertFile, type ConvertedFile, type FileToConvert } from '../convert-file.js';

export interface ConversionAnswer {
  result: Settled<ConvertedFile>;
  residentBytes: number;
}

// The one argument is the server's limits, which its settings may have changed.
setLimits(JSON.parse(process.argv[2]) as typeof LIMITS);

const workerData = { mostBytes: LIMITS.conversionMemoryBytes, parent: process.ppid };
new Worker(new URL('./watchdog.js', import.meta.url), { workerData }).unref();

process.on('message', (file: FileToConvert) => {
  void settle(() => convertFile(file)).then((result) => {
    process.send?.({ result, residentBytes: process.memoryUsage.rss() } satisfies ConversionAnswer);
  });
});
process.on('disconnect', () => process.exit());
