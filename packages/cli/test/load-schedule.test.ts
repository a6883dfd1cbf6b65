import t from 'tap';
import { loadPage } from '../dist/load/page.js';
import { searchRate } from '../dist/load/rate-search.js';
import { measure } from '../dist/load/run.js';
import { Tally } from '../dist/load/tally.js';
import { checkThresholds, warningsOf } from '../dist/load/verdict.js';

/** Time moves only when the next alarm is taken, or the tester is made to work. */
class TestClock {
  time = 0;
  worked = 0;
  alarms = new Set<{ time: number; wake: () => void }>();
  now = () => this.time;
  busy = () => this.worked;

  at(time, wake) {
    const alarm = { time, wake };
    this.alarms.add(alarm);
    return () => void this.alarms.delete(alarm);
  }

  runOut() {
    while (this.alarms.size > 0) {
      const next = [...this.alarms].reduce((first, alarm) => (alarm.time < first.time ? alarm : first));
      this.alarms.delete(next);
      this.time = Math.max(this.time, next.time);
      next.wake();
    }
  }
}

/** `endOf` gives the time at which the server answers a request that is sent now. Infinity is never. */
async function simulate(pacing, endOf, { timeoutMs = 10_000, costMs = 0, outcomeOf = () => ({}), stopAt = 0 } = {}) {
  const clock = new TestClock();
  const interruption = new AbortController();
  const sent: number[] = [];
  if (stopAt) clock.at(stopAt, () => interruption.abort());
  const nextRequest = () => ({ kind: 'keyword', coordinator: sent.length % 2 });
  const bodyOf = () => {
    clock.time += costMs;
    clock.worked += costMs;
    return '';
  };
  const send = (_request, _body, done) => {
    const [outcome, end] = [outcomeOf(sent.length), endOf(clock.time)];
    sent.push(clock.time);
    return end === Infinity ? () => undefined : clock.at(end, () => done(outcome));
  };
  const result = measure(pacing, {
    clock,
    coordinators: ['a', 'b'],
    nextRequest,
    bodyOf,
    send,
    timeoutMs,
    signal: interruption.signal,
  });
  clock.runOut();
  return { ...(await result), sent };
}

const open = (rate, seconds, more = {}) => ({
  loop: 'open',
  from: rate,
  to: rate,
  durationMs: 1000 * seconds,
  connections: 256,
  ...more,
});
const closed = (connections, seconds) => ({ loop: 'closed', connections, durationMs: 1000 * seconds });
const stallsFrom4To6 = (now) => (now >= 4000 && now < 6000 ? 6000 : now) + 1;
const near = (t, value, expected) =>
  t.ok(Math.abs(value - expected) <= 0.02 * expected, `${value} is about ${expected}`);

/** Serves one request at a time. */
function serverOfRate(rate) {
  let free = 0;
  return (now) => (free = Math.max(free, now) + 1000 / rate);
}

t.test('a fixed rate sends each request when it is due, however slow the replies', async (t) => {
  const run = await simulate(open(100, 2), (now) => now + 500);
  t.same(
    run.sent,
    Array.from({ length: 200 }, (_, n) => 10 * n),
  );
  t.match(run.total, { requests: 200, errors: 0, latencyMs: { p50: 500, max: 500 } });
  t.same(warningsOf(run), []);
});

t.test('a rising rate sends in each second what is due in it', async (t) => {
  const { sent, timeline } = await simulate(open(0, 4, { to: 400 }), (now) => now + 1);
  const counts = [0, 1, 2, 3].map((second) => sent.filter((ms) => Math.floor(ms / 1000) === second).length);
  t.same(counts, [50, 150, 250, 350]);
  t.same(
    timeline.map(({ offered }) => Math.round(offered)),
    counts,
  );
});

t.test('a stall shows in the percentiles of an open loop, even on one connection', async (t) => {
  for (const connections of [256, 1]) {
    const run = await simulate(open(100, 10, { connections }), stallsFrom4To6);
    t.equal(run.total.requests, 1000);
    near(t, run.total.latencyMs.p50, 1);
    near(t, run.total.latencyMs.p99, 1905);
    t.match(run.timeline[4], { requests: 0, offered: 100 });
    t.same(
      warningsOf(run).map((text) => /waited for one of 1 connection/.test(text)),
      connections === 1 ? [true] : [],
    );
  }
});

t.test('a closed loop keeps its requests in flight, and sees a stall only in its maximum', async (t) => {
  const { total } = await simulate(closed(2, 10), stallsFrom4To6);
  t.match(total, { requests: 16_000, latencyMs: { p99: 1, max: 2001 } });
});

t.test('a server that never answers ends the run one timeout late, with every request counted', async (t) => {
  const run = await simulate(open(100, 5, { connections: 10 }), () => Infinity, { timeoutMs: 1000 });
  t.match(run, { seconds: 6, total: { requests: 500, errors: 500, rate: 0 } });
  t.same(
    run.errors.map(({ cause, count }) => [cause, count]),
    [
      ['not sent', 500 - run.sent.length],
      ['timeout', run.sent.length],
    ],
  );
  t.ok(run.total.latencyMs.p50 >= 1000);
});

t.test('a failure is counted under its cause and coordinator, and never sent again', async (t) => {
  const outcomeOf = (n) =>
    n % 10 === 0 ? { failure: { cause: 'HTTP 503', message: `busy ${n}` } } : { foundNothing: true };
  const run = await simulate(open(100, 1), (now) => now + 1, { outcomeOf });
  t.equal(run.sent.length, 100);
  t.same(run.errors, [{ kind: 'keyword', cause: 'HTTP 503', count: 10, example: 'busy 0' }]);
  t.same(
    run.coordinators.map(({ errors }) => errors),
    [10, 0],
  );
  t.match(warningsOf(run), [/90 of 90 searches found nothing/]);

  const missed = (thresholds) => checkThresholds(run, thresholds).flatMap(({ name, met }) => (met ? [] : [name]));
  t.same(missed({}), []);
  t.same(missed({ maxP99: 5 }), ['errors'], 'quick refusals do not pass for speed');
  t.same(missed({ maxP99: 5, maxErrors: 10, minRate: 90 }), []);
  t.same(missed({ maxP50: 0.5, maxErrors: 9.9, minRate: 91 }), ['p50', 'rate', 'errors']);
});

t.test('a tester that cannot keep up says so, and still ends in time', async (t) => {
  for (const pacing of [open(1000, 2), closed(4, 2)]) {
    const run = await simulate(pacing, (now) => now + 1, { costMs: 1.2, timeoutMs: 1000 });
    t.match(warningsOf(run)[0], /the tester was itself a bottleneck/);
    t.ok(run.seconds <= 3);
  }
});

t.test('a backlog of requests that are costly to make does not prolong the run', async (t) => {
  const run = await simulate(open(1000, 2), (now) => now + 1, { costMs: 20, timeoutMs: 1000 });
  t.equal(run.total.requests, 2000);
  t.ok(run.seconds <= 3.25, `${run.seconds} s is within a tick of the duration and one timeout`);
});

t.test("the report keeps a server's words and a collection's name as text", async (t) => {
  const hostile = '</td><script>alert(1)</script>';
  const outcomeOf = () => ({ failure: { cause: 'HTTP 502', message: hostile } });
  const run = await simulate(open(10, 1), (now) => now + 1, { outcomeOf });
  const page = loadPage({ ...run, collection: hostile, scratch: hostile, thresholds: [], warnings: [hostile] });
  t.notMatch(page, '<script');
  t.equal(page.split('&#60;script&#62;').length - 1, 5);
});

t.test('an interrupted run gives what it measured', async (t) => {
  const { seconds, total } = await simulate(open(10, 3600), (now) => now + 1, { stopAt: 2050 });
  t.match(total, { requests: 21, errors: 0 });
  t.ok(seconds < 3);
});

t.test('a long run keeps a timeline of bounded length', async (t) => {
  const { timeline } = await simulate(open(0.1, 7200), (now) => now + 1);
  t.equal(timeline.length, 600);
  t.equal(
    timeline.reduce((sum, { requests }) => sum + requests, 0),
    720,
  );
});

t.test('percentiles are those of the sorted times, to three figures', async (t) => {
  for (const count of [1, 7, 60, 1234]) {
    const times = Array.from({ length: count }, (_, n) => 1 + n ** 2);
    const tally = new Tally();
    for (const ms of times.toReversed()) tally.add(ms);
    for (const percent of [50, 90, 99, 99.9, 100]) {
      const exact = times[Math.ceil((percent * count) / 100) - 1];
      t.ok(Math.abs(tally.percentile(percent) - exact) <= exact / 1000, `p${percent} of ${count}`);
    }
  }
});

t.test('the search finds the highest rate that keeps a p99', async (t) => {
  const find = async (from, ceiling, endOfStep = () => serverOfRate(300)) => {
    let step = 0;
    const plan = { from, ceiling, thresholds: { maxP99: 20, minRate: 200 } };
    return (await searchRate(plan, (rate) => simulate(open(rate, 2), endOfStep(step++)))).search;
  };
  const hiccup = (step) => (step === 1 ? (now) => now + 100 : serverOfRate(300));
  for (const search of [await find(50, 1e5), await find(1000, 1e5), await find(35, 1e5, hiccup)]) {
    t.ok(search.highestRate >= 285 && search.highestRate <= 303, `${search.highestRate} is just under 300`);
    t.equal(search.limitedBy, 'cluster');
  }
  t.match(await find(50, 120), { highestRate: 120, limitedBy: 'ceiling' });
  t.equal((await find(50, 1e5, () => (now) => now + 30)).highestRate, undefined);
});
