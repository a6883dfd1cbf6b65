import type { JsonReplies } from './generated/replies.js';
import type { Fields } from './generated/requests.js';
import type { CallOptions } from './options.js';

type Content = Blob | Uint8Array | string;

export interface Files {
  file: Content | AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>;
  /** A browser's `File` will do. */
  files: readonly ((Blob & { name: string }) | { name: string; data: Content })[];
}

export type OperationName = keyof Fields;

interface Attached {
  importWiki: Pick<Files, 'file'>;
  importDocuments: Pick<Files, 'file'>;
  uploadFiles: Pick<Files, 'files'>;
}

/** What each operation takes. */
export type Requests = {
  [Name in OperationName]: Name extends keyof Attached ? Fields[Name] & Attached[Name] : Fields[Name];
};

/** `cursor` is the place just after the event. One without a change says only that. */
export interface ChangeEvent {
  cursor: string;
  change?: JsonReplies['listChanges']['changes'][number];
  /** Why no changes can be read for now. The stream goes on when they can. */
  stalled?: string;
}

/** What each operation gives. */
export interface Replies extends Omit<JsonReplies, 'listDocuments'> {
  listDocuments: { documents: JsonReplies['listDocuments']; total: number; missingShards: string[] };
  deleteEmbeddingConfig: undefined;
  metrics: string;
  /** It throws if the export is cut short. Read it to its end, or leave it early, to free its connection. */
  exportDocuments: AsyncIterable<Uint8Array>;
  streamChanges: AsyncIterable<ChangeEvent>;
}

/** The operations whose reply comes whole. */
export type WholeName = Exclude<OperationName, 'exportDocuments' | 'streamChanges'>;

export type Arguments<Name extends OperationName> =
  Record<string, never> extends Requests[Name]
    ? [request?: Requests[Name], options?: CallOptions]
    : [request: Requests[Name], options?: CallOptions];

// Mapped over Fields itself, so that each method keeps its summary.
export type Methods = {
  [Name in keyof Fields as Name & WholeName]: (...args: Arguments<Name>) => Promise<Replies[Name]>;
};
