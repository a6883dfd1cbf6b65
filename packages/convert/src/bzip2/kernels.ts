import { readFileSync } from 'node:fs';

// Node's types leave WebAssembly to the DOM library.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number; maximum: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Omit<Kernels, 'memory'> };
};

/** Of 64 KB. The last 45 MB are for a block that is nothing but runs. */
const PAGES = 68 * 16;

type Place =
  | 'CODES'
  | 'CODE_BYTES'
  | 'CODE_LIMITS'
  | 'CODE_OFFSETS'
  | 'CODE_SORTED'
  | 'INPUT_END'
  | 'OUTPUT'
  | 'RECENT'
  | 'SELECTORS';

/** What assembly/bzip2.ts exports, and its memory. */
export interface Kernels extends Record<Place | 'stoppedAt', { readonly value: number }> {
  memory: Uint8Array<ArrayBuffer>;
  readSymbols(start: number, inputBits: number, selectors: number, endSymbol: number): number;
  invert(length: number, origin: number): void;
  expandRuns(length: number): number;
}

export function loadKernels(): Kernels {
  const memory = new WebAssembly.Memory({ initial: PAGES, maximum: PAGES });
  const compiled = new WebAssembly.Module(readFileSync(new URL('../bzip2.wasm', import.meta.url)));
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
  return { ...exports, memory: new Uint8Array(memory.buffer) };
}
