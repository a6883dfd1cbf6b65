import type { Command } from 'commander';
import { clientCommand, examples, ownOptions, serverOf, wantsJson } from './conventions.js';
import { wholeNumber } from './flag-values.js';

export function addEval(program: Command): void {
  clientCommand(program, 'eval')
    .description('measure each way of searching on judged queries, or a router on labelled texts')
    .argument('[collection]', 'the collection to search')
    .option('--beir <folder>', "queries and judgments in BEIR's layout")
    .option('--split <name>', 'which of its judgments (default: test)')
    .option('--load', 'first add its corpus to the collection, and wait until that is embedded')
    .option('--queries <file>', 'JSON lines, TREC topics, or lines of an id, a tab and the text')
    .option('--qrels <file>', "judgments in TREC's or BEIR's form")
    .option('--lang <code>', 'the language of the queries, and of a corpus that is loaded')
    .option('--ways <names>', 'of tfidf,bm25,bm25f,pmisparse,vector,alpha,rrf,learned (default: all that can work)')
    .option('--cutoff <n>', 'the depth of nDCG and MRR (default: 10)', wholeNumber)
    .option('--depth <n>', 'the depth of recall and of the runs (default: 100)', wholeNumber)
    .option('--cross-validate', 'measure learned by fitting it to these queries in folds; nothing is saved')
    .option('--calibrate', 'the same, and then calibrate the collection on all of them')
    .option('--router <name>', 'measure this router instead')
    .option('--examples <file>', 'its texts, as JSON lines of text and route')
    .option('--runs <folder>', 'write a TREC run for each way')
    .option('--report <file>', 'write an HTML page, with a reliability diagram')
    .addHelpText(
      'after',
      examples(
        'shoal eval scifact --beir scifact/ --load --cross-validate --report scifact.html',
        'shoal eval news --queries topics.txt --qrels qrels.txt --ways bm25,rrf --runs runs/',
        'shoal eval --router support --examples held-out.jsonl --report support.html',
      ),
    )
    .action(async (collection: string | undefined, _options, command: Command) => {
      const { runEval } = await import('../commands/eval.js');
      await runEval(serverOf(command), collection, ownOptions(command), wantsJson(command));
    });
}
