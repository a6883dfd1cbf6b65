import type { Command } from 'commander';
import { nameOf, printDocuments, printIndented, type Document } from '../results/documents.js';
import { printFacets } from '../results/hits.js';
import { counted, print, printFields, printTable, warn } from '../terminal.js';
import { decimal, list, wholeNumber } from './flag-values.js';
import { COLLECTION, CONTENT, FILTER, PARTIAL, argument, flag, mapped, toggle } from './inputs.js';
import { addOperation } from './operation-command.js';

function histogram(text: string): { field: string; interval?: string } {
  const [field, interval] = text.split(':');
  return { field, interval };
}

export function addAnalysisCommands(program: Command): void {
  addOperation(program, {
    name: 'aggregate',
    summary: 'count documents by metadata and by time',
    examples: ['blog --facets tag,author', 'blog --histograms addedAt:week -f status=published'],
    operation: 'aggregate',
    fields: {
      collection: COLLECTION,
      facets: flag('--facets <keys>', 'count by these metadata keys', list),
      histograms: mapped(
        flag('--histograms <times>', 'addedAt or updatedAt, each with :day, :week, :month or :year', list),
        (times) => times?.map(histogram),
      ),
      maxFacetSize: flag('-l, --limit <n>', 'how many values of each key', wholeNumber),
      filterMeta: FILTER,
      allowPartial: PARTIAL,
    },
    show({ totalDocs, facets, histograms = {} }) {
      print(counted(totalDocs, 'document'));
      printFacets(facets);
      for (const [field, buckets] of Object.entries(histograms)) {
        printFacets({ [field]: buckets.map(({ key, count }) => ({ value: key, count })) });
      }
    },
  });
  addOperation(program, {
    name: 'meta-keys',
    summary: "list a collection's metadata keys and their values",
    examples: ['blog'],
    operation: 'listMetaKeys',
    fields: { collection: COLLECTION, limit: flag('-l, --limit <n>', 'how many values of each key', wholeNumber) },
    show({ meta, truncated }) {
      printFields(meta);
      if (truncated?.length) warn(`there are more values of ${truncated.join(', ')}`);
    },
  });
  addOperation(program, {
    name: 'sample',
    summary: 'pick documents at random',
    examples: ['blog -n 3 -c'],
    operation: 'sampleDocuments',
    fields: {
      collection: COLLECTION,
      count: flag('-n, --count <n>', 'how many', wholeNumber),
      filterMeta: FILTER,
      includeContent: CONTENT,
      allowPartial: PARTIAL,
    },
    prepare: ({ json, fields }) => (json ? {} : { includeContent: fields.includeContent ?? false }),
    show: ({ documents, total }) => printDocuments(documents as Document[], total),
  });
  addOperation(program, {
    name: 'duplicates',
    summary: 'find documents that are equal or nearly so',
    examples: ['blog --mode exact', 'blog -t 0.95'],
    operation: 'findDuplicates',
    fields: {
      collection: COLLECTION,
      mode: flag('--mode <name>', 'exact, similar or both (default)'),
      threshold: flag('-t, --threshold <score>', 'the least similarity of near duplicates', decimal),
      maxDocs: flag('--max-docs <n>', 'how many documents to compare', wholeNumber),
      filterMeta: FILTER,
      includeContent: CONTENT,
    },
    show({ exactGroups, similarGroups, examinedDocuments }) {
      const groups = [...exactGroups, ...similarGroups];
      print(`${counted(groups.length, 'group')} among ${counted(examinedDocuments, 'document')}`);
      for (const { type, score, documents } of groups) {
        print(type === 'exact' ? '\nEqual:' : `\nSimilar (${score.toFixed(3)}):`);
        for (const document of documents) {
          print(`  [${nameOf(document)}]`);
          printIndented('    ', document.contentMd);
        }
      }
    },
  });
  addOperation(program, {
    name: 'classify',
    summary: 'rank labels for a text or a document',
    examples: ['sport finance cooking --text "Shares fell at the open"', 'news tutorial --collection blog --key hello'],
    operation: 'classify',
    fields: {
      labels: argument('<labels...>', 'the labels to choose from'),
      text: flag('--text <text>', 'the text'),
      collection: flag('--collection <name>', "or a document's collection"),
      key: flag('--key <key>', 'its key'),
      lang: flag('--lang <code>', 'its language'),
      topK: flag('-k, --top-k <n>', 'how many labels', wholeNumber),
      multi: toggle('--multi', 'give each label that reaches the threshold'),
      threshold: flag('-t, --threshold <score>', 'the least score', decimal),
    },
    show: ({ results }) =>
      printTable(
        ['LABEL', 'SCORE'],
        results.map(({ label, score }) => [label, score.toFixed(4)]),
        'No label fits.',
      ),
  });
}
