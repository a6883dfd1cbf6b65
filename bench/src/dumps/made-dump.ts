import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import { buffer } from 'node:stream/consumers';

/** As in Wikimedia's multistream dumps. */
const PAGES_PER_STREAM = 100;

export interface MadeDump {
  path: string;
  xmlBytes: number;
  pages: number;
  /** A word that only the titles of the last copy have. */
  lastWord: string;
}

export async function bzip2(data: Uint8Array | string): Promise<Buffer> {
  const child = spawn('bzip2', ['-c'], { stdio: ['pipe', 'pipe', 'inherit'] });
  child.stdin.end(data);
  const [packed, ended] = await Promise.all([buffer(child.stdout), once(child, 'close')]);
  if (ended[0] !== 0) throw new Error('bzip2 failed');
  return packed;
}

/** A multistream dump of at least `megabytes` of XML: the pages of `sources`, again and again under new titles. */
export async function makeDump(sources: string[], megabytes: number, cache: string): Promise<MadeDump> {
  const texts = sources.map((path) => execFileSync('bzip2', ['-dc', path], { maxBuffer: 2 ** 29 }).toString());
  const header = texts[0].slice(0, texts[0].indexOf('<page>'));
  const pages = texts.flatMap((text) => text.match(/<page>.*?<\/page>/gs) ?? []);
  const copyBytes = pages.reduce((sum, page) => sum + Buffer.byteLength(page), 0);
  const copies = Math.ceil((1e6 * megabytes) / copyBytes);
  const wordOf = (copy: number): string => `copy${String(copy).padStart(5, '0')}`;

  const digest = createHash('sha256').update(texts.join()).digest('hex').slice(0, 8);
  const path = join(cache, `${basename(sources[0]).split('.')[0]}-${digest}-${copies}-copies.xml.bz2`);
  const footer = '</mediawiki>\n';
  const xmlBytes = Buffer.byteLength(header + footer) + copies * (copyBytes + pages.length * (wordOf(0).length + 2));
  function* streams(): Generator<string> {
    yield header;
    for (let first = 0, count = copies * pages.length; first < count; first += PAGES_PER_STREAM) {
      let xml = '';
      for (let at = first; at < Math.min(first + PAGES_PER_STREAM, count); at++) {
        xml += `${pages[at % pages.length].replace('</title>', ` ${wordOf(Math.floor(at / pages.length))}</title>`)}\n`;
      }
      yield xml;
    }
    yield footer;
  }
  if (!existsSync(path)) await pack(streams(), path);
  return { path, xmlBytes, pages: copies * pages.length, lastWord: wordOf(copies - 1) };
}

async function pack(streams: Iterable<string>, path: string): Promise<void> {
  const draft = `${path}.${process.pid}`;
  const file = await open(draft, 'w');
  try {
    const packing: Promise<Buffer>[] = [];
    for (const xml of streams) {
      packing.push(bzip2(xml));
      if (packing.length > availableParallelism()) await file.appendFile(await packing.splice(0, 1)[0]);
    }
    for (const packed of packing) await file.appendFile(await packed);
  } finally {
    await file.close();
  }
  await rename(draft, path);
}
