import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { drawPlot } from '@shoal/cli';
import { median } from '../comparison.js';
import { processesOf } from '../process-tree.js';
import { showFigure } from '../report/table.js';
import { RunningServer, SHOAL } from '../running-server.js';
import type { SuiteContext } from '../suite.js';
import { residentOf, showGrowth, totalOf, type Megabytes } from './server-memory.js';

export interface SoakFlags {
  soakSeconds: number;
  soakRate: number;
  soakFill: number;
  soakPlot?: string;
}

interface Sample {
  /** As `Date.now()` gives it. */
  time: number;
  megabytes: Megabytes;
}

/** The part of `shoal load --json` that is read here. */
interface LoadResult {
  passed: boolean;
  total: { requests: number; errors: number; latencyMs?: { p50: number; p99: number } };
}

const MIX = 'keyword=6,vector,hybrid,get,write';
const SAMPLES = 240;
/** Okabe and Ito's, which readers with any colour vision tell apart. */
const COLOURS = ['#000000', '#56b4e9', '#009e73', '#0072b2', '#d55e00', '#e69f00', '#cc79a7'];

async function runLoad(url: string, { soakSeconds, soakRate, soakFill }: SoakFlags): Promise<LoadResult> {
  const load = `--scratch soak --fill ${soakFill} --mix ${MIX} --dimensions 384 --rate ${soakRate} --duration ${soakSeconds}s`;
  const args = [SHOAL, 'load', '--server', url, ...load.split(' '), '--max-errors', '0', '--json'];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.once('exit', () => child.kill());
  const [output] = await Promise.all([text(child.stdout), once(child, 'close')]);
  // 2 is a missed threshold, which has its figures.
  if (child.exitCode !== 0 && child.exitCode !== 2) throw new Error('shoal load could not run');
  return JSON.parse(output) as LoadResult;
}

/** Samples until the load ends, and keeps the samples from after its fill. */
async function sampleDuring(server: RunningServer, load: Promise<LoadResult>, seconds: number): Promise<Sample[]> {
  const samples: Sample[] = [];
  do samples.push({ time: Date.now(), megabytes: residentOf(server) });
  while (!(await Promise.race([load, sleep((1000 * seconds) / SAMPLES)])));
  const began = Date.now() - 1000 * seconds;
  return samples.filter(({ time }) => time >= began);
}

/** Each process's median in a quarter of the run, counted from 1. */
function quarterOf(samples: Sample[], quarter: number): Megabytes {
  const within = samples.slice(((quarter - 1) * samples.length) / 4, (quarter * samples.length) / 4);
  const roles = [...samples[0].megabytes.keys()];
  return new Map(roles.map((role) => [role, median(within.map(({ megabytes }) => megabytes.get(role) ?? 0))]));
}

function plotMemory(samples: Sample[]): string {
  const series = ['all', ...samples[0].megabytes.keys()].map((name, place) => ({
    name,
    colour: COLOURS[place % COLOURS.length],
    points: samples.map(({ time, megabytes }): [number, number | undefined] => [
      (time - samples[0].time) / 60_000,
      name === 'all' ? totalOf(megabytes) : megabytes.get(name),
    ]),
  }));
  const standalone = '<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" style="background:#fff"';
  return `${drawPlot({ xLabel: 'minutes', yLabel: 'MB, without mapped files', series }).replace('<svg', standalone)}\n`;
}

/**
 * Mixed load for a long time. Memory has levelled off if the last quarter's is within the target of the second's: the
 * first is left to caches and heaps that are filling. A request that fails, or a process that is restarted, fails the run.
 */
export async function benchSoak({ scratch, report }: SuiteContext, flags: SoakFlags): Promise<void> {
  await RunningServer.use({ scratch, flags: [], embedding: false }, async (server) => {
    const processes = processesOf(server.pid);
    const load = runLoad(server.url, flags);
    const samples = await sampleDuring(server, load, flags.soakSeconds);
    if (flags.soakPlot) await writeFile(flags.soakPlot, plotMemory(samples));

    const { passed, total } = await load;
    const [second, last] = [quarterOf(samples, 2), quarterOf(samples, 4)];
    const [p50, p99] = [total.latencyMs?.p50, total.latencyMs?.p99].map((ms) => showFigure(ms ?? NaN));
    report({
      work: `memory without mapped files in the last quarter of ${flags.soakSeconds} s of ${MIX} at ${flags.soakRate} a second`,
      unit: 'MB',
      better: 'lower',
      shoal: [totalOf(last)],
      peer: 'the second quarter',
      theirs: [totalOf(second)],
      target: 'soakMemory',
      note: `${showGrowth(second, last)}; ${total.errors} errors in ${total.requests} requests, median ${p50} ms, p99 ${p99} ms`,
    });
    if (!passed) throw new Error(`${total.errors} of ${total.requests} requests failed`);
    const now = processesOf(server.pid);
    for (const [role, pid] of processes) if (now.get(role) !== pid) throw new Error(`${role} was restarted`);
  });
}
