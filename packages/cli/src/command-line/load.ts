import { duration } from '@shoal/core';
import { InvalidArgumentError, type Command } from 'commander';
import { KINDS, type Kind } from '../load/request.js';
import { clientCommand, connectionOf, examples, ownOptions, wantsJson } from './conventions.js';
import { decimal, wholeNumber } from './flag-values.js';

/** In milliseconds. A bare number is refused, since it would be seconds for one flag and milliseconds for the next. */
function time(text: string): number {
  const seconds = /^0(m?s)?$/.test(text) ? 0 : duration.parse(text);
  if (seconds === undefined)
    throw new InvalidArgumentError('It must be a time with its unit, such as 50ms, 30s or 5m.');
  return Math.round(1e6 * seconds) / 1000;
}

function percentage(text: string): number {
  if (text !== '0' && !text.endsWith('%')) throw new InvalidArgumentError('It must be a percentage, such as 0.1%.');
  return decimal(text.replace(/%$/, ''));
}

/** `keyword=8,get=2`. A kind without a weight has 1. */
function mix(text: string): Map<Kind, number> {
  const weights = new Map<Kind, number>();
  for (const part of text.split(',')) {
    const [, name, weight = '1'] = /^\s*(\w+)\s*(?:[=:]\s*(\d{0,9}\.?\d+)%?\s*)?$/.exec(part) ?? [];
    const kind = KINDS.find((known) => known === name);
    if (!kind) throw new InvalidArgumentError(`It must look like keyword=8,get=2, with kinds of ${KINDS.join(', ')}.`);
    if (Number(weight) > 0) weights.set(kind, (weights.get(kind) ?? 0) + Number(weight));
  }
  if (weights.size === 0) throw new InvalidArgumentError('Some weight must be above 0.');
  return weights;
}

/** `keyword={"fuzzy":1}`. It may be given for each kind of search. */
function searchFields(text: string, earlier: Map<Kind, object> = new Map()): Map<Kind, object> {
  const [, kind, json = ''] = /^(keyword|vector|hybrid)=\s*(\{.*)$/s.exec(text) ?? [];
  try {
    return earlier.set(kind as Kind, { ...earlier.get(kind as Kind), ...(JSON.parse(json) as object) });
  } catch {
    throw new InvalidArgumentError('It must be keyword=, vector= or hybrid=, and then a JSON object.');
  }
}

export function addLoad(program: Command): void {
  clientCommand(program, 'load')
    .description('drive a running cluster with requests, and report their rate, latency and errors')
    .argument('[collection]', 'the collection to read (default: the scratch collection)')
    .option('--mix <weights>', `of ${KINDS.join(', ')}, as in keyword=8,get=2 (default: keyword)`, mix)
    .option('--queries <file>', "lines, CSV, TSV, JSON or TREC topics (default: the collection's own words)")
    .option('--limit <n>', 'hits for each search (default: 10)', wholeNumber)
    .option('--fields <kind=json>', 'more fields for one kind of search; may be repeated', searchFields)
    .option('--seed <n>', 'for the mix, the draws from --queries, and made-up documents (default: 1)', wholeNumber)
    .option('--scratch <collection>', 'the only collection that is written; it may hold nothing else')
    .option('--fill <n>', 'first write this many made-up documents to it', wholeNumber)
    .option('--fill-timeout <time>', 'the longest that filling and embedding may take (default: 30m)', time)
    .option('--words <n>', 'the mean length of a made-up document (default: 150)', wholeNumber)
    .option('--dimensions <n>', 'send made-up vectors with documents and searches, so that no model runs', wholeNumber)
    .option('--rate <n>', 'requests due a second (default: 50)', decimal)
    .option('--rate-to <n>', 'move evenly to this rate; with --find-rate, the highest to try', decimal)
    .option('--find-rate', 'search for the highest rate that keeps --max-p99 and the other thresholds')
    .option('--connections <n>', 'the most requests in flight (default: 256)', wholeNumber)
    .option('--concurrency <n>', 'a closed loop instead: this many requests in flight at all times', wholeNumber)
    .option('--duration <time>', 'of the run (default: 30s), or of each step of --find-rate (default: 10s)', time)
    .option('--warmup <time>', 'load before the run, which is not measured (default: 2s)', time)
    .option('--timeout <time>', 'give up on a request after this (default: 10s)', time)
    .option('--max-p50 <time>', 'exit with 2 if the median is longer', time)
    .option('--max-p95 <time>', 'the same for the 95th percentile', time)
    .option('--max-p99 <time>', 'the same for the 99th', time)
    .option('--max-errors <percent>', 'the same for errors (default: 0%, once any threshold is given)', percentage)
    .option('--min-rate <n>', 'the same if fewer requests succeed a second', decimal)
    .option('--report <file>', 'write an HTML page, with plots')
    .addHelpText(
      'after',
      examples(
        'shoal load wiki --rate 200 --duration 1m --report load.html',
        'shoal load wiki --queries queries.txt --find-rate --max-p99 50ms',
        'shoal load --scratch trial --fill 10000 --mix keyword=8,get=1,write=1 --max-p99 100ms',
      ),
    )
    .action(async (collection: string | undefined, _options, command: Command) => {
      const { runLoad } = await import('../commands/load.js');
      process.exitCode = await runLoad(connectionOf(command), collection, ownOptions(command), wantsJson(command));
    });
}
