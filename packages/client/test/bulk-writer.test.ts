import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import t from 'tap';
import { BulkWriter } from '../dist/bulk-writer.js';
import { ShoalClientError } from '../dist/index.js';

const stored = (texts) => ({ added: texts.length, updated: 0, failed: 0, errors: [] });
const document = (key, contentMd = '') => ({ key, lang: 'en', contentMd });

t.test('however batches overtake each other, each key ends at its last write, within the limits', async (t) => {
  const writes = fc.array(fc.constantFrom(...'abcdefghAB'), { maxLength: 60, size: 'max' });
  const size = fc.integer({ min: 1, max: 4 });
  const property = fc.asyncProperty(writes, size, size, fc.infiniteStream(size), async (keys, most, limit, delays) => {
    const state = new Map();
    let [inFlight, withinLimits] = [0, true];
    const send = async (texts) => {
      withinLimits &&= ++inFlight <= limit && texts.length <= most;
      for (let turns = delays.next().value; turns > 0; turns--) await turn();
      for (const { key, contentMd } of texts.map((text) => JSON.parse(text))) state.set(key.toLowerCase(), contentMd);
      inFlight--;
      return stored(texts);
    };
    const writer = new BulkWriter(send, { batchDocuments: most, concurrency: limit });
    for (const [at, key] of keys.entries()) await writer.add(document(key, String(at)));
    const { added } = await writer.flush();
    const last = new Map(keys.map((key, at) => [key.toLowerCase(), String(at)]));
    return withinLimits && added === keys.length && [...last].every(([key, at]) => state.get(key) === at);
  });
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 100 }));
});

t.test('a producer waits while the server does', async (t) => {
  const answers = [];
  const send = (texts) => new Promise((resolve) => answers.push(() => resolve(stored(texts))));
  const writer = new BulkWriter(send, { batchDocuments: 10, concurrency: 2 });
  let made = 0;
  void (async () => {
    while (made < 1000) await writer.add(document(String(made++)));
  })();
  await turn();
  t.equal(made, 30);
  answers[0]();
  await turn();
  t.equal(made, 40);
});

t.test('a document is sent as it was when added, without waiting for its batch to fill', async (t) => {
  const sent = await new Promise((resolve) => {
    const reused = document('a', 'first');
    void new BulkWriter(async (texts) => (resolve(texts), stored(texts)), { lingerMs: 1 }).add(reused);
    reused.contentMd = 'second';
  });
  t.match(sent, [/first/]);
});

t.test('a batch that is too large is halved, down to the document at fault', async (t) => {
  const send = async (texts) => {
    if (texts.join().length > 150) throw new ShoalClientError('tooLarge', 'too large');
    return stored(texts);
  };
  const writer = new BulkWriter(send, {});
  for (const key of 'abcdefg') await writer.add(document(key, key === 'e' ? 'x'.repeat(200) : ''));
  t.strictSame(await writer.flush(), { added: 6, updated: 0, failed: 1, errors: ['e: too large'] });
});

t.test('after a batch fails whole, nothing more is sent and every call says so', async (t) => {
  let batches = 0;
  const send = async () => {
    batches++;
    throw new ShoalClientError('forbidden', 'forbidden');
  };
  const writer = new BulkWriter(send, { batchDocuments: 1, concurrency: 1 });
  await Promise.allSettled([...'abc'].map((key) => writer.add(document(key))));
  await t.rejects(writer.flush(), { code: 'forbidden' });
  await t.rejects(writer.add(document('d')), { code: 'forbidden' });
  t.equal(batches, 1);
});
