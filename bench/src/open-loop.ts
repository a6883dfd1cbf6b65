import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Starts `perSecond` requests a second, whatever their replies do, until `until` settles. Returns the milliseconds of
 * each from when it was due, so that a stall counts against every request that it held up.
 */
export async function timeOpenLoop(
  perSecond: number,
  until: Promise<unknown>,
  request: (turn: number) => Promise<unknown>,
): Promise<number[]> {
  let going = true;
  const stop = (): void => void (going = false);
  until.then(stop, stop);
  const times: Promise<number>[] = [];
  for (const started = performance.now(); going;) {
    const due = started + (1000 * times.length) / perSecond;
    const from = Math.min(due, performance.now());
    const time = request(times.length).then(() => performance.now() - from);
    time.catch(stop);
    times.push(time);
    // Timers run up to a millisecond late, which is not the server's time. A request that leaves early is timed from then.
    await sleep(Math.max(0, due + 1000 / perSecond - performance.now() - 1));
  }
  return (await Promise.all([Promise.all(times), until]))[0];
}
