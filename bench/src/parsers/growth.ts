import { randomFrom } from '@shoal/cli';
import { DumpReader } from '@shoal/convert';
import { messageOf } from '@shoal/core';
import { dumpGrammars } from './dump-grammars.js';
import { FILE_GRAMMARS } from './file-grammars.js';
import type { Grammar, Shape } from './grammar.js';
import { ROW_GRAMMARS } from './row-grammars.js';

const SMALL_BYTES = 50_000;
const FACTOR = 8;
/** Below this, a time is mostly noise. */
const LEAST_MS = 8;
/** Linear work gives 1, and quadratic work FACTOR. */
const MOST_GROWTH = 3;
/** A collection of garbage, or a compilation, may fall into any one run. */
const TRIES = 3;

export interface FuzzOptions {
  /** For each parser. */
  shapes: number;
  seed: number;
  /** The parsers to fuzz, if not all. */
  only?: string[];
}

function shapeOf({ pieces }: Grammar, random: () => number): Shape {
  const below = (count: number): number => Math.floor(random() * count);
  const lengths = [below(4), 1 + below(3), below(3), below(3), below(3)];
  return lengths.map((length) => Buffer.concat(Array.from({ length }, () => pieces[below(pieces.length)])));
}

async function cpuMs(grammar: Grammar, shape: Shape, bytes: number): Promise<number> {
  const repeats = Math.ceil(bytes / (shape[1].length + shape[3].length));
  const work = grammar.prepare(shape.map((run, at) => (at % 2 === 1 ? Buffer.alloc(run.length * repeats, run) : run)));
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** How much more CPU time a byte takes in a large input of this shape than in a small one. */
async function growthOf(grammar: Grammar, shape: Shape): Promise<number> {
  const { smallBytes = SMALL_BYTES } = grammar;
  let least = Infinity;
  for (let tries = 0; tries < TRIES && least > MOST_GROWTH / 2; tries++) {
    const small = Math.max(LEAST_MS, await cpuMs(grammar, shape, smallBytes));
    least = Math.min(least, (await cpuMs(grammar, shape, FACTOR * smallBytes)) / small / FACTOR);
  }
  return least;
}

/** Prints the worst growth, and resolves to the faults. */
async function fuzz(grammar: Grammar, { shapes, seed }: FuzzOptions): Promise<string[]> {
  const { parser, known = [] } = grammar;
  const random = randomFrom(`${seed} ${parser}`);
  const all = [...Array.from({ length: shapes }, () => shapeOf(grammar, random)), ...known];
  const faults: string[] = [];
  let worst = 0;
  for (const shape of all) {
    const shown = JSON.stringify(shape.map(String));
    try {
      const growth = await growthOf(grammar, shape);
      if (growth > MOST_GROWTH) faults.push(`${parser} is slow on ${shown}: ${growth.toFixed(1)}`);
      worst = Math.max(worst, growth);
    } catch (error) {
      faults.push(`${parser} crashes on ${shown}: ${messageOf(error)}`);
    }
  }
  console.log(`  ${parser.padEnd(14)} ${worst.toFixed(2)} in ${all.length} shapes`);
  return faults;
}

/** Fuzzes every parser of ours, and fails if one crashes or takes more than linear time. */
export async function benchGrowth(options: FuzzOptions): Promise<void> {
  const reader = new DumpReader({ threads: 1 });
  try {
    const grammars = [...(await dumpGrammars(reader)), ...FILE_GRAMMARS, ...ROW_GRAMMARS];
    const names = grammars.map(({ parser }) => parser);
    const { only = names } = options;
    const unknown = only.find((name) => !names.includes(name));
    if (unknown !== undefined) throw new Error(`there is no parser ${unknown}, only ${names.join(', ')}`);
    console.log(`\nCPU time for each byte at ${FACTOR} times the size, at worst (linear is 1, quadratic ${FACTOR})`);
    const faults: string[] = [];
    for (const grammar of grammars) if (only.includes(grammar.parser)) faults.push(...(await fuzz(grammar, options)));
    if (faults.length > 0) throw new Error(faults.join('\n'));
  } finally {
    await reader.close();
  }
}
