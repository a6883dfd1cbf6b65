import type { Replies } from '@shoal/client';
import type { Command } from 'commander';
import { readJsonObject, readJsonRows, readText } from '../client/input.js';
import { counted, oneLine, print, printFields, printTable, showTime } from '../terminal.js';
import { decimal, wholeNumber } from './flag-values.js';
import { COLLECTION, argument, flag, mapped, toggle, type Input } from './inputs.js';
import { addOperation, describedCommand } from './operation-command.js';

const ROUTER = argument('<router>', "the router's name");

function rowsFile(field: string, description: string): Input<unknown[]> {
  const path = argument('<file>', `JSON lines of ${description}; - is standard input`);
  return mapped(path, (given) => readJsonRows(given, field));
}

function printDecisions(reply: Replies['routeTexts'], texts: readonly string[]): void {
  const rows = ('results' in reply ? reply.results : [reply]).map(({ route, confidence, alternatives }, at) => {
    const others = alternatives.map((other) => `${other.route} ${other.confidence.toFixed(2)}`);
    return [route ?? '(none)', confidence.toFixed(2), others.join(', '), texts[at]];
  });
  printTable(['ROUTE', 'CONFIDENCE', 'ALTERNATIVES', 'TEXT'], rows);
}

export function addRoutingCommands(program: Command): void {
  addOperation(program, {
    name: 'route',
    summary: 'choose the route that a text belongs to',
    examples: ['support "my card was charged twice"', 'support < tickets.txt'],
    operation: 'routeTexts',
    fields: {
      router: ROUTER,
      alternatives: flag('-k, --alternatives <n>', 'how many other routes to show', wholeNumber),
    },
    own: { texts: argument<string[]>('[texts...]', 'the texts (default: each line of standard input)') },
    async prepare({ texts }) {
      if (texts.length > 0) return texts.length === 1 ? { text: texts[0] } : { texts };
      return { texts: (await readText('-')).split(/\r?\n/).filter((line) => line.trim() !== '') };
    },
    show: (reply, { texts, fields }) => printDecisions(reply, fields.texts ?? texts),
  });
  addRouterCommands(program);
  addOperation(program, {
    name: 'calibrate',
    summary: "learn a collection's fusion from judged queries",
    examples: ['blog judged.jsonl --dry-run'],
    operation: 'calibrate',
    fields: {
      collection: COLLECTION,
      queries: rowsFile('queries', '{"query": TEXT, "relevant": [KEY]}'),
      algorithm: flag('--algorithm <name>', 'the keyword scorer'),
      lang: flag('--lang <code>', 'the language of the queries'),
      dryRun: toggle('--dry-run', 'measure it, and save nothing'),
    },
    show({ collection, saved, queries, crossValidation: { ndcg, folds } }) {
      print(
        `${saved ? 'Calibrated' : 'Measured'} ${oneLine(collection)} on ${counted(queries, 'query', 'queries')}.\n`,
      );
      printTable(
        ['STRATEGY', `NDCG IN ${folds} FOLDS`],
        Object.entries(ndcg).map(([name, figure]) => [name, figure.toFixed(4)]),
      );
    },
  });
}

function addRouterCommands(program: Command): void {
  const group = describedCommand(program, {
    name: 'router',
    summary: 'define and train routers',
    examples: ['set support routes.json', 'train support labelled.jsonl'],
  });
  addOperation(group, {
    name: 'set',
    summary: 'define a router, or replace it',
    examples: ['support routes.json'],
    operation: 'putRouter',
    fields: { name: ROUTER },
    own: {
      file: argument<string>(
        '<file>',
        'JSON such as {"routes": [{"id": ID, "examples": [TEXT]}]}; - is standard input',
      ),
    },
    prepare: async ({ file, fields }) => ({ ...(await readJsonObject(`@${file}`, file)), ...fields }),
    show: ({ name, routeCount, exampleCount }) =>
      print(`${oneLine(name)} has ${counted(routeCount, 'route')} and ${counted(exampleCount, 'example')}.`),
  });
  addOperation(group, {
    name: 'train',
    summary: "learn a router's weights and confidence from labelled texts",
    examples: ['support labelled.jsonl'],
    operation: 'trainRouter',
    fields: {
      name: ROUTER,
      examples: rowsFile('examples', '{"text": TEXT, "route": ID or null}'),
      outOfScopeShare: flag('--out-of-scope-share <p>', 'the share of real texts that fit no route', decimal),
    },
    show({ name, examples, threshold, crossValidation: { accuracy, outOfScopeRecall, calibrationError } }) {
      print(`Trained ${oneLine(name)} on ${counted(examples, 'text')}.`);
      const figures = Object.entries({ threshold, accuracy, outOfScopeRecall, calibrationError });
      printFields(Object.fromEntries(figures.map(([figure, value]) => [figure, value?.toFixed(3)])));
    },
  });
  addOperation(group, {
    name: 'list',
    summary: 'list the routers',
    examples: [''],
    operation: 'listRouters',
    show({ routers }) {
      const rows = routers.map((each) => [
        each.name,
        each.routeCount,
        each.exampleCount,
        each.calibrated,
        showTime(each.updatedAt),
      ]);
      printTable(['ROUTER', 'ROUTES', 'EXAMPLES', 'TRAINED', 'UPDATED'], rows, 'No routers.');
    },
  });
  addOperation(group, {
    name: 'get',
    summary: "show a router's routes",
    examples: ['support', 'support --json > routes.json'],
    operation: 'getRouter',
    fields: { name: ROUTER },
    show({ name, model, calibrated, threshold, routes }) {
      printFields({ name, model, trained: calibrated, threshold });
      print('');
      printTable(
        ['ROUTE', 'EXAMPLES', 'DESCRIPTION'],
        routes.map(({ id, examples, description = '' }) => [id, examples.length, description]),
      );
    },
  });
  addOperation(group, {
    name: 'delete',
    summary: 'delete a router',
    examples: ['support'],
    operation: 'deleteRouter',
    fields: { name: ROUTER },
    show: ({ name }) => print(`Deleted the router ${oneLine(name)}.`),
  });
}
