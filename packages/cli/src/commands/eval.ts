import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { ShoalClient } from '@shoal/client';
import { FOLDS } from '@shoal/ranking';
import { loadCorpus } from '../eval/corpus.js';
import { findBeirFiles, readJudgedQueries } from '../eval/judged-files.js';
import { reportPage, trecRun, type Report } from '../eval/report.js';
import { evaluateRouter, readLabelledTexts, type RouterFigures } from '../eval/router-evaluation.js';
import { evaluateSearch, type RankedKey } from '../eval/search-evaluation.js';
import type { Table } from '../results/html.js';
import { counted, print, printJson, printTable, warn } from '../terminal.js';

export interface EvalOptions {
  beir?: string;
  split?: string;
  queries?: string;
  qrels?: string;
  load?: boolean;
  lang?: string;
  ways?: string;
  cutoff?: number;
  depth?: number;
  crossValidate?: boolean;
  calibrate?: boolean;
  router?: string;
  examples?: string;
  runs?: string;
  report?: string;
}

interface Evaluation extends Report {
  json: object;
  warnings: string[];
  /** By name. */
  runs: [string, { id: string; hits: RankedKey[] }[]][];
}

const MISTAKES_SHOWN = 20;
const LEARNING_NOTES = {
  stored: "learned uses the collection's calibration: its figures are too good if that was fitted on these queries.",
  crossValidate: `learned is cross-validated in ${FOLDS} folds: each query is ranked by a model that did not see it.`,
  calibrate: `learned is cross-validated in ${FOLDS} folds. The collection is now calibrated on all the queries.`,
};

const figure = (value: number | null | undefined): string => value?.toFixed(4) ?? '-';

async function ofCollection(server: ShoalClient, collection: string, options: EvalOptions): Promise<Evaluation> {
  const { lang, cutoff = 10, depth = Math.max(100, cutoff) } = options;
  if (cutoff < 1 || depth < cutoff) throw new Error('--cutoff must be at least 1, and --depth at least the cutoff');
  const beir = options.beir === undefined ? undefined : findBeirFiles(options.beir, options.split);
  const [queriesFile, qrelsFile] = [options.queries ?? beir?.queries(), options.qrels ?? beir?.qrels()];
  if (!queriesFile || !qrelsFile) throw new Error('name the judgments: --beir, or --queries and --qrels');
  if (!beir && (options.load || options.split)) throw new Error('--load and --split need --beir');
  const queries = await readJudgedQueries(queriesFile, qrelsFile);
  if (beir && options.load) await loadCorpus(server, collection, beir.corpus(), lang ?? 'en');

  const learning = options.calibrate ? 'calibrate' : options.crossValidate ? 'crossValidate' : 'stored';
  const ways = options.ways?.split(',').map((way) => way.trim());
  const { figures, warnings } = await evaluateSearch(server, {
    collection,
    queries,
    ways,
    lang,
    cutoff,
    depth,
    learning,
  });
  const firstHit = figures.find((way) => way.firstHit)?.firstHit;
  const unanswered = queries.filter(({ grades }) => grades.size === 0).length;
  return {
    title: `${collection}: ${counted(queries.length, 'judged query', 'judged queries')}`,
    table: {
      headings: ['way', `nDCG@${cutoff}`, `recall@${depth}`, `MRR@${cutoff}`, 'calibration error'],
      rows: figures.map((way) => [
        way.way,
        ...[way.ndcg, way.recall, way.mrr, way.firstHit?.calibrationError].map(figure),
      ]),
    },
    notes: [
      ...(firstHit ? [`${LEARNING_NOTES[learning]} Its calibration error is the first hit's.`] : []),
      ...(unanswered > 0
        ? [`nDCG, recall and MRR leave out ${counted(unanswered, 'query', 'queries')} with no relevant document.`]
        : []),
    ],
    reliability: firstHit && { title: 'learned, first hit', ...firstHit },
    json: {
      collection,
      queries: queries.length,
      cutoff,
      depth,
      learning,
      ways: figures.map((way) => ({ ...way, rankings: undefined })),
    },
    warnings,
    runs: figures.map(({ way, rankings }) => [way, queries.map(({ id }, at) => ({ id, hits: rankings[at] }))]),
  };
}

function commonestMistakes({ routed }: RouterFigures): Table {
  const counts = new Map<string, number>();
  for (const { expected, best, abstained } of routed) {
    if (expected === (abstained ? null : best)) continue;
    const mistake = `${expected ?? '(out of scope)'} → ${abstained ? '(no route)' : best}`;
    counts.set(mistake, (counts.get(mistake) ?? 0) + 1);
  }
  const rows = [...counts].sort(([, a], [, b]) => b - a).map(([mistake, count]) => [mistake, String(count)]);
  return { headings: ['right route → given route', 'texts'], rows: rows.slice(0, MISTAKES_SHOWN) };
}

async function ofRouter(server: ShoalClient, router: string, path: string): Promise<Evaluation> {
  const figures = await evaluateRouter(server, router, await readLabelledTexts(path));
  const { routed, ...measures } = figures;
  const { accuracy, outOfScopeRecall, calibrationError, calibrated } = measures;
  const outside = routed.filter(({ expected }) => expected === null).length;
  const mistakes = commonestMistakes(figures);
  const run = routed.map(({ best, confidence, abstained }, at) => {
    return { id: String(at + 1), hits: abstained ? [] : [{ key: best, score: confidence }] };
  });
  return {
    title: `${router}: ${counted(routed.length, 'text')}, ${outside.toLocaleString('en')} of them out of scope`,
    table: {
      headings: ['router', 'accuracy in scope', 'out-of-scope recall', 'calibration error'],
      rows: [[router, ...[accuracy, outOfScopeRecall, calibrationError].map(figure)]],
    },
    notes: [],
    reliability: { title: 'best route', ...measures },
    details: mistakes.rows.length > 0 ? [{ title: 'Commonest mistakes', ...mistakes }] : [],
    json: { router, examples: routed.length, outOfScope: outside, ...measures },
    warnings: calibrated ? [] : ['the router is not trained, so its confidence is no probability'],
    runs: [['router', run]],
  };
}

function evaluate(server: ShoalClient, collection: string | undefined, options: EvalOptions): Promise<Evaluation> {
  const { router, examples } = options;
  if (collection !== undefined && (router ?? examples) === undefined) return ofCollection(server, collection, options);
  if (collection !== undefined || router === undefined || examples === undefined) {
    throw new Error('name either a collection, or a router with --router and --examples');
  }
  const stray = Object.keys(options).find((name) => !['router', 'examples', 'runs', 'report'].includes(name));
  if (stray) throw new Error(`--${stray.replace(/[A-Z]/g, '-$&').toLowerCase()} is for a collection, not a router`);
  return ofRouter(server, router, examples);
}

export async function runEval(
  server: ShoalClient,
  collection: string | undefined,
  options: EvalOptions,
  json: boolean,
): Promise<void> {
  const evaluation = await evaluate(server, collection, options);
  const { title, table, notes, warnings } = evaluation;
  for (const warning of warnings) warn(warning);
  // The figures come first, so that a file that cannot be written does not lose them.
  if (json) printJson({ ...evaluation.json, warnings });
  else {
    print(`${title}\n`);
    printTable(table.headings, table.rows);
    for (const note of notes) print(`\n${note}`);
  }
  if (options.runs !== undefined) {
    await mkdir(options.runs, { recursive: true });
    for (const [name, run] of evaluation.runs) await writeFile(join(options.runs, `${name}.run`), trecRun(name, run));
  }
  if (options.report !== undefined) {
    await mkdir(dirname(options.report), { recursive: true });
    await writeFile(
      options.report,
      reportPage({ ...evaluation, notes: [...notes, ...warnings.map((each) => `Warning: ${each}.`)] }),
    );
  }
}
