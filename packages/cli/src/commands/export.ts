import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { realpath, rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { Requests, ShoalClient } from '@shoal/client';
import { describeBytes, note, outputTakesMore, printJsonText, standard } from '../terminal.js';

type Chunks = AsyncIterable<Uint8Array>;

export async function exportCollection(
  server: ShoalClient,
  { output, ...request }: Requests['exportDocuments'] & { output?: string },
): Promise<void> {
  if (output && output !== '-') return save(await server.exportDocuments(request), output);
  if (!standard.output.isTTY) return pass(await server.exportDocuments(request));
  if (request.format === 'zip') throw new Error('a ZIP archive is not for a terminal: name a file with --output');
  await show(await server.exportDocuments(request));
}

async function pass(chunks: Chunks): Promise<void> {
  for await (const chunk of chunks) {
    standard.output.write(chunk);
    if (!(await outputTakesMore())) return;
  }
}

async function show(chunks: Chunks): Promise<void> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunks) {
    const [first, ...others] = decoder.decode(chunk, { stream: true }).split('\n');
    const lines = [rest + first, ...others];
    rest = lines.pop() ?? '';
    for (const line of lines) printJsonText(line);
  }
  if (rest !== '') printJsonText(rest);
}

/** A file gets its name only once it is whole, so an export that fails leaves an earlier one as it was. */
async function save(chunks: Chunks, path: string): Promise<void> {
  const earlier = await stat(path).catch(() => undefined);
  if (earlier && !earlier.isFile()) return pipeline(chunks, createWriteStream(path));
  const target = earlier ? await realpath(path) : path;
  const draft = `${target}.${randomBytes(4).toString('hex')}.part`;
  const file = createWriteStream(draft, { flags: 'wx', mode: earlier?.mode, flush: true });
  try {
    await pipeline(chunks, file);
    await rename(draft, target);
  } finally {
    await rm(draft, { force: true });
  }
  note(`Wrote ${path} (${describeBytes(file.bytesWritten)}).`);
}
