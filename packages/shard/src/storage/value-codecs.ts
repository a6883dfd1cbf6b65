import { decode, encode, type Outcome } from '@shoal/core';
import { expand, shrink } from './compression.js';

/** How a table stores its values. */
export interface ValueCodec<V> {
  encode(value: V): Uint8Array;
  decode(bytes: Buffer): V;
}

export const PLAIN_VALUES: { encode: typeof encode; decode: typeof decode } = { encode, decode };

/** That of a large batch says much the same for each of its documents. */
export const OUTCOMES: ValueCodec<Outcome> = {
  encode: (outcome) => shrink(encode(outcome)),
  decode: (bytes) => decode(expand(bytes)),
};
