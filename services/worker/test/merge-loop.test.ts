import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { eventually } from '../../../test/support/server.ts';
import { MergeLoop } from '../dist/background/merge-loop.js';

t.test('the size of a bulk load is passed on once, after it has ended and the ordinary merges are done', async (t) => {
  const steps = [];
  let work = 3;
  const step = async ({ endedBytes }) => {
    if (endedBytes > 0) steps.push({ endedBytes, work });
    return work > 0 && work-- > 0;
  };
  const loop = new MergeLoop(step, (error) => t.error(error));
  for (const bytes of [100_000, 10, 200_000]) loop.wake(bytes);
  t.strictSame(steps, []);
  await eventually('the load has ended', () => steps.length > 0);
  await loop.nextStep();
  await loop.stop();
  t.strictSame(steps, [{ endedBytes: 300_000, work: 0 }]);
});

t.test('a bulk load is under way from its first large write until a pause', async (t) => {
  const loads = [];
  const loop = new MergeLoop(
    async ({ underWay }) => loads.push(underWay) < 0,
    (error) => t.error(error),
  );
  await loop.nextStep();
  loop.wake(100_000);
  await loop.nextStep();
  t.strictSame([loads[0], loads.at(-1)], [false, true]);
  await eventually('the load has paused', () => loads.at(-1) === false);
  await loop.stop();
});

t.test('the end of one load waits while another is under way', async (t) => {
  const ends = [];
  let busy = true;
  const step = async ({ endedBytes, underWay }) => {
    if (endedBytes) ends.push(endedBytes);
    await sleep(5);
    return busy && !underWay;
  };
  const loop = new MergeLoop(step, (error) => t.error(error));
  loop.wake(100_000);
  await sleep(2100);
  loop.wake(200_000);
  busy = false;
  await loop.nextStep();
  await loop.nextStep();
  t.strictSame(ends, []);
  await eventually('both have been passed on', () => ends.reduce((sum, bytes) => sum + bytes, 0) === 300_000);
  await loop.stop();
});
