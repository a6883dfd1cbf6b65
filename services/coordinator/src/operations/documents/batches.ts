import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';
import type { z } from 'zod';
import { isObject, parseInput } from '../parse-input.js';

/** The documents of a batch, where one that is wrong fails alone. */
export class Batch<Schema extends z.ZodObject> {
  readonly valid: { place: number; fields: z.output<Schema> }[] = [];
  private readonly documents: unknown[];
  private readonly failures: Map<number, string> = new Map();

  constructor(schema: Schema, documents: unknown[]) {
    if (documents.length > LIMITS.batchDocuments) {
      throw new ShoalError('tooLarge', pastLimit('the number of documents', documents.length, 'batchDocuments'));
    }
    this.documents = documents;
    for (const [place, document] of documents.entries()) {
      try {
        this.valid.push({ place, fields: parseInput(schema, document) });
      } catch (error) {
        this.fail(place, error);
      }
    }
  }

  fail(place: number, error: unknown): void {
    this.failures.set(place, messageOf(error));
  }

  /** In the order of the batch, each naming its document. */
  errors(): string[] {
    return [...this.failures].sort(([a], [b]) => a - b).map(([place, why]) => `${this.nameOf(place)}: ${why}`);
  }

  private nameOf(place: number): string {
    const document = this.documents[place];
    const key = isObject(document) && typeof document.key === 'string' ? document.key.slice(0, 100) : '';
    return key === '' ? `documents[${place}]` : `documents[${place}] (${key})`;
  }
}
