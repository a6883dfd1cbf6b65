import { compareText, type GenerationReport, type VectorCounts } from '@shoal/core';
import type { Cluster } from '../cluster/cluster.js';
import type { VectorReports } from './model-changes.js';

const FAILURES_SHOWN = 20;

/** One generation of a collection's vectors, over all shards. */
export interface GenerationFigures extends VectorCounts {
  documents: number;
  inherited: number;
  failures: GenerationReport['failures'];
  /** Why nothing is being embedded. */
  error: string | undefined;
}

export function figuresOf({ monitor }: Cluster, reports: VectorReports, generation: number): GenerationFigures {
  const { collection, answers } = reports;
  const shards = [...answers.values()];
  const parts = shards.flatMap(({ generations }) => generations.filter((each) => each.generation === generation));
  const sum = (count: keyof VectorCounts | 'inherited'): number =>
    parts.reduce((total, part) => total + part[count], 0);
  const errors = collection.shards.flatMap(({ id, workers }) =>
    workers.flatMap((worker) => monitor.replica(worker, id)?.embeddingErrors ?? []),
  );
  const failures = parts.flatMap((part) => part.failures);
  failures.sort((a, b) => compareText(a.key, b.key) || compareText(a.lang, b.lang));
  return {
    documents: shards.reduce((total, { documents }) => total + documents, 0),
    embedded: sum('embedded'),
    vectors: sum('vectors'),
    pending: sum('pending'),
    unembeddable: sum('unembeddable'),
    inherited: sum('inherited'),
    failures: failures.slice(0, FAILURES_SHOWN),
    error: sum('pending') > 0 ? errors.find(([of]) => of === generation)?.[1] : undefined,
  };
}
