import { Readable } from 'node:stream';
import t from 'tap';
import { DumpImport } from '../dist/commands/wiki/dump-import.js';

t.test("a dump's import shows its bytes, its pages a second and the time left", async (t) => {
  let now = 0;
  t.capture(performance, 'now', () => now);
  const written = t.capture(process.stderr, 'write', () => true);
  const server = {
    async importWiki() {
      now += 20_000;
      return { imported: 900, skipped: 100, failed: 0, complete: true };
    },
  };
  const files = [...'abcd'].map((name) => ({ name, size: 1e6, fingerprint: name, read: () => Readable.from([]) }));
  t.equal(await new DumpImport([server], files, { collection: 'wiki', choices: {} }).run(), undefined);
  t.same(
    written.args().map(([line]) => line.trim()),
    [
      'Importing: 25% of 4.0 MB, 1,000 pages',
      'Importing: 50% of 4.0 MB, 2,000 pages, 50/s, 40 s left',
      'Importing: 75% of 4.0 MB, 3,000 pages, 50/s, 20 s left',
      'Importing: 100% of 4.0 MB, 4,000 pages, 50/s',
    ],
  );
});
