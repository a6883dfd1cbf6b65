import { createReadStream, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { testData } from '../../../test/support/test-data.js';
import { DumpReader } from '../dist/index.js';
import { ARTICLES, SAMPLES, chunksOf, dump, packed, page, readAll } from './support/dumps.js';

const reader = new DumpReader({ threads: 2 });
t.teardown(() => reader.close());

async function groupsOf(input, from?) {
  const groups = [];
  for await (const group of reader.read(input, { ...ARTICLES, from })) groups.push(group);
  return groups;
}

/** Reads on from each position, and again from the first position that such a read gives. Returns their offsets. */
async function resumeEverywhere(t, file, chunkSize) {
  const groups = await groupsOf(chunksOf(file, chunkSize));
  const all = groups.flatMap(({ pages }) => pages);
  const readOn = async (from) => {
    const rest = await groupsOf(chunksOf(file.subarray(from.offset), chunkSize), JSON.parse(JSON.stringify(from)));
    t.equal(JSON.stringify(rest.flatMap(({ pages }) => pages)), JSON.stringify(all.slice(from.pages)));
    return rest.at(0)?.next;
  };
  for (const { next } of groups) {
    const later = await readOn(next);
    if (later) await readOn(later);
  }
  t.equal(groups.at(-1).next.pages, all.length);
  return groups.map(({ next }) => next.offset);
}

// Only the header says that `Rubrik` is the namespace of categories, and the second page has no end.
const xml = dump(
  page('Café', 'Über [[Rubrik:A]]'),
  page('Open', 'a').replace('</page>', ''),
  ...['B', 'C', 'D'].map((title) => page(title, `${title} [[Rubrik:A]]`)),
);

t.test('plain XML goes on from the byte after any page, with what its header said', async (t) => {
  const offsets = await resumeEverywhere(t, Buffer.from(`\ufeff${xml}`), 150);
  t.equal(new Set(offsets).size, 5);
});

t.test('bzip2 goes on from a block, whether the file has one stream or many', async (t) => {
  const oneStream = await resumeEverywhere(t, packed('blocks'), 999);
  t.ok(new Set(oneStream).size > 2);
  const streams = ['first', 'second', 'empty', 'second', 'third'].map(packed);
  t.equal(new Set(await resumeEverywhere(t, Buffer.concat(streams), 50)).size, 4);
});

t.test('gzip and UTF-16 are read from their start, and give only the pages that follow', async (t) => {
  for (const [file, chunkSize] of [
    [gzipSync(SAMPLES.blocks), 4000],
    [Buffer.from(`\ufeff${xml}`, 'utf16le'), 301],
  ]) {
    const offsets = await resumeEverywhere(t, file, chunkSize);
    t.same([offsets.length > 1, Math.max(...offsets)], [true, 0]);
  }
});

t.test('other bytes than those at the position are refused', async (t) => {
  const file = packed('blocks');
  const from = (await groupsOf(chunksOf(file)))[1].next;
  const { pages, error } = await readAll(reader, file.subarray(from.offset + 1), { from });
  t.same([pages, error.code], [[], 'invalid']);
});

const { path, skip } = testData('wiki/enwiki.xml.bz2');
t.test('a real dump goes on from its middle', { skip }, async (t) => {
  const groups = await groupsOf(createReadStream(path));
  const from = groups.at(-4).next;
  const { pages, error } = await readAll(reader, readFileSync(path).subarray(from.offset), { from });
  t.ok(from.offset > 1_000_000);
  t.strictSame([pages, error], [groups.slice(-3).flatMap((group) => group.pages), undefined]);
});
