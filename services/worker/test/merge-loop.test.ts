import t from 'tap';
import { eventually } from '../../../test/support/server.ts';
import { MergeLoop } from '../dist/background/merge-loop.js';

t.test('the size of a bulk load is passed on once, after it has ended and the ordinary merges are done', async (t) => {
  const steps = [];
  let work = 3;
  const step = async (loadedBytes) => {
    if (loadedBytes > 0) steps.push({ loadedBytes, work });
    return work > 0 && work-- > 0;
  };
  const loop = new MergeLoop(step, (error) => t.error(error));
  for (const bytes of [100_000, 10, 200_000]) loop.wake(bytes);
  t.strictSame(steps, []);
  await eventually('the load has ended', () => steps.length > 0);
  await loop.nextStep();
  await loop.stop();
  t.strictSame(steps, [{ loadedBytes: 300_000, work: 0 }]);
});
