import { bytesToFloats, type ExportedDocument } from '@shoal/core';
import { showDocument, type DocumentReply } from '../operations/replies.js';

/** A short decimal that reads back as the same float32. As a double, 0.1 would print with seventeen digits. */
function shortest(float: number): number {
  for (let digits = 7; digits < 9; digits++) {
    const rounded = Number(float.toPrecision(digits));
    if (Math.fround(rounded) === float) return rounded;
  }
  return Number(float.toPrecision(9));
}

/** A document as the API shows it, with the vector that its writer gave it. */
export function exportedFields(collection: string, document: ExportedDocument): DocumentReply & { vector?: number[] } {
  const shown = showDocument(collection, document);
  return document.vector ? { ...shown, vector: Array.from(bytesToFloats(document.vector), shortest) } : shown;
}
