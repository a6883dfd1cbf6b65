import { setTimeout as sleep } from 'node:timers/promises';
import { ShoalClient } from '@shoal/client';
import { ShoalError } from '@shoal/core';
import type { Connection } from '../client/connection.js';
import { showProgress } from '../client/progress.js';
import { nextSignal } from '../signals.js';
import { counted, note } from '../terminal.js';
import { preciseClock } from './clock.js';
import { Connections } from './connections.js';
import type { Plan } from './plan.js';
import { searchRate, type RateSearch } from './rate-search.js';
import type { Measurement } from './recording.js';
import type { Failure, Kind, Workload } from './request.js';
import { measure, type Rig } from './run.js';
import type { Pacing } from './schedule.js';
import { prepareScratch } from './scratch.js';
import { figure, type LoadResult } from './summary.js';
import { checkThresholds, warningsOf } from './verdict.js';
import { prepareWorkload } from './workload.js';

/** For each request before the run. The first search by meaning may have to load a model. */
const PREPARATION_MS = 60_000;
/** A few, since a query file may hold one that the server refuses. */
const TRIALS = 3;
/** After a step that overloaded the cluster, for it to finish the requests that were abandoned. */
const REST_MS = 2000;

function tryOnce(coordinator: Connections, kind: Kind, body: string): Promise<Failure | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      abandon();
      resolve({ cause: 'timeout', message: `no reply in ${PREPARATION_MS / 1000} s` });
    }, PREPARATION_MS);
    const abandon = coordinator.send(kind, body, ({ failure }) => {
      clearTimeout(timer);
      resolve(failure);
    });
  });
}

/** A missing right, model or coordinator is told at once, rather than as a run of errors. */
async function checkWorks(coordinator: Connections, kind: Kind, { bodyOf }: Workload): Promise<void> {
  for (let trial = 1; ; trial++) {
    const failure = await tryOnce(coordinator, kind, bodyOf(kind));
    if (!failure) return;
    if (trial === TRIALS || failure.cause === 'timeout')
      throw new ShoalError(
        'invalid',
        `${kind} requests fail at ${coordinator.url} (${failure.cause}): ${failure.message}`,
      );
  }
}

async function measureLive(label: string, pacing: Pacing, rig: Rig): Promise<Measurement> {
  const progress = showProgress(label, (ms) => `${figure(ms / 1000)} s`);
  try {
    return await measure(pacing, rig, (elapsedMs, errors, latest) => {
      if (!latest) return;
      const p99 = latest.latencyMs ? `p99 ${figure(latest.latencyMs.p99)} ms` : 'no replies';
      const detail = `${figure(latest.rate)}/s, ${p99}, ${counted(errors, 'error')}`;
      progress.update(Math.min(elapsedMs, pacing.durationMs), pacing.durationMs, detail);
    });
  } finally {
    progress.stop();
  }
}

async function drive(plan: Plan, rig: Rig): Promise<{ measurement: Measurement; search?: RateSearch }> {
  const { pacing, ceiling, thresholds, warmupMs } = plan;
  if (warmupMs > 0) {
    const level = pacing.loop === 'open' && { from: pacing.from || 1, to: pacing.from || 1 };
    await measureLive('Warming up', { ...pacing, ...level, durationMs: warmupMs }, rig);
  }
  if (ceiling === undefined || pacing.loop === 'closed') return { measurement: await measureLive('Load', pacing, rig) };
  return searchRate({ from: pacing.from, ceiling, thresholds, signal: rig.signal }, async (rate) => {
    const label = `At ${figure(rate)}/s`;
    const measurement = await measureLive(label, { ...pacing, from: rate, to: rate }, rig);
    const { latencyMs, errors } = measurement.total;
    if (latencyMs) note(`${label}: p99 ${figure(latencyMs.p99)} ms, ${counted(errors, 'error')}`);
    if (errors > 0 && !rig.signal?.aborted) await sleep(REST_MS);
    return measurement;
  });
}

/** Fills, samples, tries each kind of request, warms up, and measures. From the warm-up on, a signal ends it with a result. */
export async function runLoadTest(
  connection: Connection,
  plan: Plan,
  queries: string[] | undefined,
): Promise<LoadResult> {
  const client = new ShoalClient({ ...connection, timeoutMs: PREPARATION_MS, retries: plan.fill ? 6 : 2 });
  const coordinators = connection.url.map((address) => new Connections(address, connection));
  try {
    await prepareScratch(client, plan);
    const workload = await prepareWorkload(client, plan, coordinators.length, queries);
    for (const coordinator of coordinators)
      for (const kind of plan.mix.keys()) await checkWorks(coordinator, kind, workload);

    const interruption = new AbortController();
    void nextSignal().then(() => interruption.abort());
    const startedAt = new Date().toISOString();
    const { measurement, search } = await drive(plan, {
      clock: preciseClock(),
      coordinators: coordinators.map(({ url }) => url),
      ...workload,
      send: ({ coordinator, kind }, body, done) => coordinators[coordinator].send(kind, body, done),
      timeoutMs: plan.timeoutMs,
      signal: interruption.signal,
    });
    const { aborted: interrupted } = interruption.signal;
    const thresholds = checkThresholds(measurement, plan.thresholds);
    return {
      passed:
        !interrupted && measurement.total.requests > measurement.total.errors && thresholds.every(({ met }) => met),
      interrupted,
      startedAt,
      collection: plan.collection,
      scratch: plan.scratch,
      mix: Object.fromEntries(plan.mix),
      thresholds,
      warnings: warningsOf(measurement),
      search,
      ...measurement,
    };
  } finally {
    for (const coordinator of coordinators) coordinator.close();
  }
}
