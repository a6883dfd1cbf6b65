import type { Replies, Requests } from './operations.js';

/** The fields to change for the next page, or undefined after the last. */
type Turn<Name extends keyof Requests> = (page: Replies[Name], asked: Requests[Name]) => object | undefined;

function byCursor({ nextCursor }: { nextCursor?: string }): object | undefined {
  return nextCursor ? { cursor: nextCursor } : undefined;
}

function byOffset(items: readonly unknown[] | null, total: number, asked: { offset?: number }): object | undefined {
  const offset = Math.max(asked.offset ?? 0, 0) + (items?.length ?? 0);
  return items?.length && offset < total ? { offset } : undefined;
}

export type PagedName =
  | 'keywordSearch'
  | 'vectorSearch'
  | 'hybridSearch'
  | 'listRuleLogs'
  | 'listChanges'
  | 'listDocuments'
  | 'listRevisions'
  | 'listSessions'
  | 'sessionHistory';

export const NEXT_PAGE: { [Name in PagedName]: Turn<Name> } = {
  keywordSearch: byCursor,
  vectorSearch: byCursor,
  hybridSearch: byCursor,
  listRuleLogs: byCursor,
  listChanges: ({ hasMore, cursor }) => (hasMore ? { since: cursor } : undefined),
  listDocuments: ({ documents, total }, asked) => byOffset(documents, total, asked),
  listRevisions: ({ revisions, total }, asked) => byOffset(revisions, total, asked),
  listSessions: ({ sessions, total }, asked) => byOffset(sessions, total, asked),
  sessionHistory: ({ messages, messageCount }, asked) => byOffset(messages, messageCount, asked),
};
