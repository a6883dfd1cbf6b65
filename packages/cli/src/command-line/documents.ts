import type { Command } from 'commander';
import { clientCommand, examples, ownOptions, serverOf, wantsJson } from './conventions.js';
import { decimal, metaFilter, wholeNumber } from './flag-values.js';

export function addHybridSearch(program: Command): void {
  clientCommand(program, 'hybrid-search')
    .description('search by keywords and by meaning at once')
    .argument('<collection>', 'the collection to search')
    .requiredOption('-q, --query <text>', 'what to search for')
    .option('-k, --top-k <n>', 'how many results (default: 10)', wholeNumber)
    .option('--strategy <name>', 'how the two rankings are fused: alpha (default), rrf or learned')
    .option('--min-confidence <p>', 'with learned, the least probability that a hit is relevant', decimal)
    .option('--alpha <weight>', 'from 0, keywords only, to 1, meaning only (default: 0.5)', decimal)
    .option('--rrf-k <n>', 'the constant of rrf (default: 60)', wholeNumber)
    .option('--algorithm <name>', 'the keyword scorer: bm25 (default) or tfidf')
    .option('--vector-algorithm <name>', "flat, hnsw, ivf, pq, opq, sq or bq (default: the collection's)")
    .option('-t, --threshold <score>', 'the least similarity that counts', decimal)
    .option('-f, --filter <conditions>', 'metadata to match, as key=value1|value2,key2=value', metaFilter)
    .option('-c, --include-content', 'print each document')
    .addHelpText(
      'after',
      examples(
        'shoal hybrid-search sea -q "animals that make their own light"',
        'shoal hybrid-search blog -q deploy -k 3 --strategy rrf -f "tag=ops|cloud" --json',
      ),
    )
    .action(async (collection: string, _options, command: Command) => {
      const { hybridSearch } = await import('../commands/hybrid-search.js');
      await hybridSearch(serverOf(command), collection, ownOptions(command), wantsJson(command));
    });
}
