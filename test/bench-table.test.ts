import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { gatherRounds, percentile, ratioOf } from '../bench/dist/comparison.js';
import { plotRatios } from '../bench/dist/report/ratio-plot.js';
import { readResults, storeResult } from '../bench/dist/report/results.js';
import { rowsOf } from '../bench/dist/report/table.js';
import { checkAgreement } from '../bench/dist/text/agreement.js';
import { repository } from './support/test-data.ts';

function comparison(target, shoal, theirs) {
  return { work: target, unit: 'ms', better: 'lower', peer: 'peer', target, shoal, theirs };
}

function suite(comparisons, targets = []) {
  return { date: '', machine: '', seconds: 1, targets, comparisons, failures: [] };
}

function rows(...comparisons) {
  return rowsOf(new Map([['suite', suite(comparisons)]]));
}

t.test('a ratio is the median of those of the rounds, and its spread is their range', async (t) => {
  // The ratio of the two medians would be 2.
  t.strictSame(ratioOf(comparison('engineOr', [30, 4, 20], [10, 1, 40])), { middle: 3, least: 0.5, most: 4 });
  for (const theirs of [[], [0], [NaN], [1, 1]]) t.throws(() => ratioOf(comparison('disk', [1], theirs)), /no ratio/);
  const times = Array.from({ length: 200 }, (_, place) => 200 - place);
  t.equal(percentile(times, 0.99), 198);
});

t.test('a target is met by the unrounded median, at its bound or on the better side', async (t) => {
  const isMet = (target, shoal) => rows(comparison(target, shoal, [1, 1, 1]))[0].measured.met;
  t.equal(isMet('engineOr', [1.5, 1, 9]), true);
  t.equal(isMet('engineOr', [1.501, 1, 9]), false);
  t.equal(isMet('ingestLance', [1.5, 1, 9]), true);
  t.equal(isMet('ingestLance', [1.499, 1, 9]), false);
});

t.test('a loss is drawn as long as a win of the same factor', async (t) => {
  const svg = plotRatios(rows(comparison('engineOr', [3], [1]), comparison('ingestLance', [3], [1])));
  const [loss, win] = Array.from(svg.matchAll(/d="M(\d+) \d+H([\d.]+)" stroke/g), ([, from, to]) => to - from);
  t.ok(win > 0);
  t.equal(loss.toFixed(1), (-win).toFixed(1));
});

t.test('hits that only one side has count against their agreement', async (t) => {
  t.equal(checkAgreement([['a', 'b']], [['b', 'c']], 'peer', 0.5), '50.0% of the hits are the same');
  t.throws(() => checkAgreement([['a']], [['a', 'b', 'c']], 'peer', 0.5), /only 33.3%/);
  t.throws(() => checkAgreement([[]], [[]], 'peer', 0.5), /only/);
});

t.test('the rounds before a failure are reported', async (t) => {
  const reported = [];
  const row = { work: 'work', unit: 'ms', better: 'lower', peer: 'peer' };
  const measure = async (add) => {
    add(row, 1, 2);
    add(row, 3, 4);
    throw new Error('the peer died');
  };
  await t.rejects(
    gatherRounds((each) => reported.push(each), measure),
    /the peer died/,
  );
  t.strictSame(reported, [{ ...row, shoal: [1, 3], theirs: [2, 4] }]);
});

t.test("a suite that fails fails the run, shows its rows as not measured, and keeps other suites' rows", async (t) => {
  const folder = t.testdir();
  const [json, plot] = ['results.json', 'ratios.svg'].map((name) => join(folder, name));
  storeResult(json, 'text', suite([comparison('disk', [4, 6, 8], [2, 2, 2])]));
  const flags = ['engine', '--queries', join(folder, 'absent'), '--json', json, '--ratio-plot', plot];
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(repository, 'bench/dist/main.js'), ...flags], {
    env: { ...process.env, NODE_OPTIONS: '', XDG_CACHE_HOME: folder },
    encoding: 'utf8',
  });
  t.equal(status, 1);
  t.match(stderr, /error: engine: .*absent is missing: pass --queries/);
  t.match(stdout, /engine, OR.*\| not measured \|/);
  t.match(stdout, /disk after merging.*\| 6 ms +\| 2 ms +\| 3 \(2 to 4\) +\| at most 2.5 \| NO/);
  t.strictSame([...readResults(json).keys()], ['text', 'engine']);
  t.match(readFileSync(plot, 'utf8'), '0 of 4 targets are met');
});
