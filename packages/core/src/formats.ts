import { ShoalError } from './errors.js';

/** The version of each thing that Shoal stores. Raise one only with a migration, and describe it in docs/formats.md. */
export const FORMAT_VERSIONS = {
  'data folder': 1,
  'worker folder': 1,
  shard: 4,
  segment: 1,
  'log record': 2,
  'catalog entry': 2,
  'vector index': 3,
  snapshot: 1,
  backup: 2,
  job: 1,
  router: 1,
  calibration: 1,
} as const;

export type FormatName = keyof typeof FORMAT_VERSIONS;

/** Refuses what a later release wrote. `where` names the file or key. */
export function checkFormat(name: FormatName, found: unknown, where: string): void {
  if (typeof found !== 'number' || !Number.isInteger(found) || found < 1) {
    throw new ShoalError('damaged', `${where} has no valid ${name} format version`);
  }
  if (found > FORMAT_VERSIONS[name]) {
    throw new ShoalError(
      'newerFormat',
      `${where} has ${name} format ${found}, and this release reads up to ${FORMAT_VERSIONS[name]}: upgrade Shoal`,
    );
  }
}
