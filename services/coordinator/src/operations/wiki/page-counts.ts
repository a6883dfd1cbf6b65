const ERRORS_SHOWN = 10;

/** What became of some pages. Each is imported, skipped or failed. */
export interface PageCounts {
  imported: number;
  /** Of those imported, the pages that were there already as they are. */
  unchanged: number;
  skipped: number;
  failed: number;
  skippedBy: { namespace: number; redirect: number; blank: number };
  failedBy: { malformed: number; tooLarge: number; schema: number; keyTaken: number };
  /** Of the first few that failed. */
  errors: string[];
}

export type FailureReason = keyof PageCounts['failedBy'];

export function noPages(): PageCounts {
  return {
    imported: 0,
    unchanged: 0,
    skipped: 0,
    failed: 0,
    skippedBy: { namespace: 0, redirect: 0, blank: 0 },
    failedBy: { malformed: 0, tooLarge: 0, schema: 0, keyTaken: 0 },
    errors: [],
  };
}

export function countFailure(counts: PageCounts, title: string, reason: FailureReason, error: string): void {
  counts.failedBy[reason]++;
  if (counts.failed++ < ERRORS_SHOWN) counts.errors.push(`${title.slice(0, 200)}: ${error.slice(0, 500)}`);
}

export function sumOf(a: PageCounts, b: PageCounts): PageCounts {
  return {
    imported: a.imported + b.imported,
    unchanged: a.unchanged + b.unchanged,
    skipped: a.skipped + b.skipped,
    failed: a.failed + b.failed,
    skippedBy: sumByReason(a.skippedBy, b.skippedBy),
    failedBy: sumByReason(a.failedBy, b.failedBy),
    errors: [...a.errors, ...b.errors].slice(0, ERRORS_SHOWN),
  };
}

function sumByReason<Reason extends string>(a: Record<Reason, number>, b: typeof a): typeof a {
  const sum = { ...a };
  for (const reason in b) sum[reason] += b[reason];
  return sum;
}
