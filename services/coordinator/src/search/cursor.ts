import { crc32 } from 'node:zlib';
import { ShoalError, compareText, type PageEnd } from '@shoal/core';

/** Where a page ended. It holds no state on a server, so any coordinator gives the next page. */
export interface Cursor extends PageEnd {
  /** For a vector search the hits so far, and for a hybrid one its window. */
  depth: number;
}

/** The pages of one search. */
export class Pages {
  readonly cursor: Cursor | undefined;
  private readonly search: unknown[];

  /** `search` is all that decides the ranking: a cursor from any other search is refused. */
  constructor(given: string | undefined, search: unknown[]) {
    this.search = search;
    this.cursor = given ? this.read(given) : undefined;
  }

  /** Cuts a page from a ranking, and gives a cursor when the ranking goes on after it. */
  cut<T>(
    ranking: T[],
    size: number,
    placeOf: (hit: T) => PageEnd,
    depth: number,
  ): { page: T[]; nextCursor: string | undefined } {
    const { cursor } = this;
    const rest = cursor ? ranking.filter((hit) => comesAfter(placeOf(hit), cursor)) : ranking;
    if (rest.length <= size) return { page: rest, nextCursor: undefined };
    const { score, id } = placeOf(rest[size - 1]);
    const nextCursor = Buffer.from(JSON.stringify([this.fingerprint(), score, id, depth])).toString('base64url');
    return { page: rest.slice(0, size), nextCursor };
  }

  private fingerprint(): number {
    return crc32(JSON.stringify(this.search.map((part) => (part instanceof Uint8Array ? crc32(part) : part))));
  }

  private read(given: string): Cursor {
    let parts: unknown;
    try {
      parts = JSON.parse(Buffer.from(given, 'base64url').toString());
    } catch {
      parts = undefined;
    }
    const [fingerprint, score, id, depth] = Array.isArray(parts) ? (parts as unknown[]) : [];
    if (typeof score !== 'number' || typeof id !== 'string' || !Number.isInteger(depth) || Number(depth) < 0) {
      throw new ShoalError('invalid', 'cursor is not a nextCursor that a search gave');
    }
    if (fingerprint !== this.fingerprint()) {
      throw new ShoalError('invalid', 'cursor belongs to another search: send it with the same query and options');
    }
    return { score, id, depth: Number(depth) };
  }
}

function comesAfter(hit: PageEnd, end: PageEnd): boolean {
  return hit.score < end.score || (hit.score === end.score && compareText(hit.id, end.id) > 0);
}
