import { ShoalError, type DocumentWrite, type WriteResult } from '@shoal/core';

/** The end of the year 9999. A segment's key for an expiry, and a Date, hold far more. */
export const LATEST_TIME = 253_402_300_799;

const TIME_FIELDS = ['ttl', 'addedAt', 'updatedAt', 'expiresAt'] as const;

/** Why no shard could store a write's times, if none could. Such a write must never reach a log. */
export function wrongTimes(write: DocumentWrite): string | undefined {
  for (const field of TIME_FIELDS) {
    const seconds = write[field] ?? 0;
    if (Number.isInteger(seconds) && seconds <= LATEST_TIME && (seconds >= 0 || field === 'ttl')) continue;
    return `${field} must be a whole number of seconds from 0 to ${LATEST_TIME}`;
  }
  return undefined;
}

export function wrongDimensions({ vector }: DocumentWrite, dimensions: number | undefined): ShoalError {
  const length = (vector?.length ?? 0) / 4;
  return new ShoalError('invalid', `vector has ${length} dimensions, and this collection's vectors have ${dimensions}`);
}

export function versionConflict(ifVersion: number | undefined): ShoalError {
  const why = ifVersion ? `is not at version ${ifVersion}` : 'exists';
  return new ShoalError('conflict', `version conflict: the document ${why} (ifVersion)`);
}

/** What to tell the caller of a write that its shard has refused. Undefined when it has not. */
export function refusalFor(result: WriteResult, write: DocumentWrite, dimensions?: number): ShoalError | undefined {
  switch (result) {
    case 'missing':
      return new ShoalError('notFound', 'not found');
    case 'conflict':
      return versionConflict(write.ifVersion);
    case 'keyTaken':
      return new ShoalError('conflict', `another document has the key ${write.key.slice(0, 200)}`);
    case 'wrongDimensions':
      return wrongDimensions(write, dimensions);
    default:
      return undefined;
  }
}
