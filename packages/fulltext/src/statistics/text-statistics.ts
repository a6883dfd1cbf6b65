import type { Finding, Probe, StatisticsRequest, TextStatistics } from '@shoal/core';
import type { Checkpoint, IndexSnapshot } from '../search/index-snapshot.js';
import { totalsOfField } from '../segment/fields.js';
import { findContexts, type TextSource } from './contexts.js';
import { Holders } from './holders.js';
import { findCompletions, findVariants } from './variants.js';

/** Answers for one shard. Everything counts undeleted documents exactly, so shards' answers add up. */
export function textStatistics(
  index: IndexSnapshot,
  { fields, probes }: StatisticsRequest,
  source: TextSource,
  checkpoint: Checkpoint,
): TextStatistics {
  const { views, storage } = index;
  const holders = new Holders(index, fields);
  const answer = (probe: Probe): Finding => {
    checkpoint();
    switch (probe.kind) {
      case 'term':
        return {
          holders: holders.count(probe.term),
          longest: probe.longest ? holders.longest(probe.term) : undefined,
        };
      case 'pattern':
      case 'typos':
        return { variants: findVariants(index, probe, holders, checkpoint) };
      case 'prefix':
        return { variants: findCompletions(index, probe, fields[0], checkpoint) };
      case 'contexts':
        return { contexts: findContexts(index, probe.term, { holders, source, checkpoint }) };
    }
  };
  const totals = fields.map((field) => {
    const sum = { documents: 0, tokens: 0 };
    for (const view of views) {
      const { documents, tokens } = totalsOfField(view, storage, field);
      sum.documents += documents;
      sum.tokens += tokens;
    }
    return sum;
  });
  return { fields: totals, findings: probes.map(answer) };
}
