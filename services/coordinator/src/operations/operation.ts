import { ShoalError, type NativeParts, type Settings } from '@shoal/core';
import type { DumpReader } from '@shoal/convert';
import type { Embedder } from '@shoal/embed';
import type { z } from 'zod';
import type { Cluster } from '../cluster/cluster.js';
import type { ReadPath } from '../cluster/read-path.js';
import type { WritePath } from '../cluster/write-path.js';
import type { Collections } from '../control/collections.js';
import type { CandidateSearch } from '../search/candidates.js';
import { parseInput, type MissingText } from './parse-input.js';

/** What operations work with. One for each coordinator. */
export interface Context {
  cluster: Cluster;
  collections: Collections;
  reads: ReadPath;
  writes: WritePath;
  candidates: CandidateSearch;
  dumps: DumpReader;
  embedder: Embedder | undefined;
  native: NativeParts;
  settings: Settings;
  dataPath: string;
  backupFolder: string;
}

/** What comes with one call, besides its input. */
export interface Call {
  idempotencyKey?: string;
  /** Calls its listener if the caller goes away before the reply. */
  onGone?: (listener: () => void) => void;
  /** The file of an operation that takes one. */
  upload?: AsyncIterable<Uint8Array>;
}

/** One of the product's verbs. Every protocol calls it through here, and so gets the same checks and errors. */
export interface Operation<Output = unknown> {
  run(context: Context, input: unknown, call: Call): Promise<Output>;
}

export function defineOperation<Input extends z.ZodObject, Output>(definition: {
  input: Input;
  /** MDDB's words for absent fields differ from route to route. */
  missing?: MissingText;
  run: (context: Context, input: z.output<Input>, call: Call) => Promise<Output>;
}): Operation<Output> {
  return {
    run: async (context, input, call) =>
      definition.run(context, parseInput(definition.input, input, definition.missing), call),
  };
}

export function notFound(): ShoalError {
  return new ShoalError('notFound', 'not found');
}
