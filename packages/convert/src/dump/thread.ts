import { yieldThisThread } from '@shoal/core/thread';
import { move, transferableSymbol, valueSymbol } from 'piscina';
import { type BitRange, BlockDecoder } from '../bzip2/block-decoder.js';
import { convertPages, type PageFilter } from './convert-pages.js';
import type { DumpPage } from './dump-page.js';
import type { PageBatch } from './page-splitter.js';

yieldThisThread('writing');

let decoder: BlockDecoder | undefined;

/** The caller receives a `DecodedBlock`, whose data is moved and not copied. */
export function decodeBlock(range: BitRange): unknown {
  const block = (decoder ??= new BlockDecoder()).decode(range);
  if (block.kind !== 'whole') return block;
  return move({ [transferableSymbol]: [block.data.buffer], [valueSymbol]: block });
}

export function convertBatch(task: { batch: PageBatch; filter: PageFilter }): DumpPage[] {
  return convertPages(task.batch, task.filter);
}

// Piscina loads the default export when a thread starts.
export default convertBatch;
