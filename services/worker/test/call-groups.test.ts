import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { scratchFolder } from '../../../test/support/server.ts';
import { GroupedThread } from '../dist/threads/call-groups.js';

const MODULE = `
import { answerInGroups } from '${new URL('../dist/threads/call-groups.js', import.meta.url)}';
let calls = 0;
export default answerInGroups({
  count(busyMs) {
    for (const until = performance.now() + busyMs; performance.now() < until; );
    return calls++;
  },
  waitFor: (gate) => void Atomics.wait(gate, 0, 0),
  later: (value) => new Promise((resolve) => setTimeout(resolve, 20, value)),
  fail() { throw new Error('only this one'); },
  die: () => process.exit(1),
});`;

function start(t, onCrash = (error) => t.error(error)) {
  const file = join(scratchFolder(t), 'thread.mjs');
  writeFileSync(file, MODULE);
  const thread = new GroupedThread(pathToFileURL(file), undefined, onCrash);
  t.teardown(() => thread.close());
  return thread;
}

t.test('calls start in order, and each gets its own answer, over many turns', async (t) => {
  const thread = start(t);
  const [later, failure] = [thread.call('later', 'late'), t.rejects(thread.call('fail'), /only this one/)];
  const counts = Array.from({ length: 500 }, (_, at) => thread.call('count', at % 50 === 0 ? 4 : 0));
  t.equal(thread.backlog, 502);
  t.strictSame(await Promise.all(counts), [...counts.keys()]);
  t.equal(await later, 'late');
  await failure;
  t.equal(thread.backlog, 0);
});

t.test('an answer does not wait for the end of a long queue', async (t) => {
  const thread = start(t);
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const first = [0, 0, 4].map((busyMs) => thread.call('count', busyMs));
  const last = thread.call('waitFor', gate);
  t.strictSame(await Promise.all(first), [0, 1, 2]);
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  await last;
});

t.test('when the thread dies, every call that waits is refused', async (t) => {
  let crashes = 0;
  const thread = start(t, () => crashes++);
  await thread.call('count', 0);
  const calls = [thread.call('die'), ...Array.from({ length: 5 }, () => thread.call('count', 0))];
  t.strictSame(
    (await Promise.allSettled(calls)).map(({ status }) => status),
    Array(6).fill('rejected'),
  );
  t.ok(crashes > 0);
});
