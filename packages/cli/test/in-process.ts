import { Readable, Writable } from 'node:stream';
import { main } from '../dist/main.js';
import { standard } from '../dist/terminal.js';

/** Runs a command in this process, which spares a start of Node. Only one may run at a time. */
export async function runInProcess(args, { input = '', terminal = false, onOutput = () => undefined } = {}) {
  const chunks = { output: [], errors: [] };
  const sink = (name) =>
    new Writable({
      write(chunk, _, done) {
        chunks[name].push(chunk);
        done(name === 'output' ? onOutput(String(chunk)) : undefined);
      },
    });
  const [streams, exitCode] = [{ ...standard }, process.exitCode];
  Object.assign(standard, {
    input: () => Readable.from([Buffer.from(input)], { objectMode: false }),
    output: Object.assign(sink('output'), { isTTY: terminal }),
    errors: sink('errors'),
  });
  process.exitCode = 0;
  try {
    await main('0.0.0', args);
    const [stdout, stderr] = [chunks.output, chunks.errors].map((each) => String(Buffer.concat(each)));
    return { code: process.exitCode, stdout, stderr };
  } finally {
    Object.assign(standard, streams);
    process.exitCode = exitCode;
  }
}
