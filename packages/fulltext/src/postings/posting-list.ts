import { ByteStrings } from '../encoding/byte-strings.js';
import { IntList } from '../encoding/int-list.js';

/** All that a segment knows of one term, unpacked. Builders and merges fill one of these again and again. */
export class PostingList {
  /** Ascending. */
  readonly docs: IntList = new IntList();
  readonly frequencies: IntList = new IntList();
  /** For each occurrence, its distance from the one before in the same document, or its position if it is the first. */
  readonly gaps: IntList = new IntList();
  /** For each occurrence, an index into `codes`. */
  readonly forms: IntList = new IntList();
  /** The ways in which the term is written. Empty for a term without positions. */
  readonly codes: ByteStrings = new ByteStrings();

  clear(): void {
    this.docs.length = this.frequencies.length = this.gaps.length = this.forms.length = 0;
    this.codes.clear();
  }

  /** Makes room for so many more. */
  reserve(docs: number, occurrences: number): void {
    this.docs.reserve(docs);
    this.frequencies.reserve(docs);
    this.gaps.reserve(occurrences);
    this.forms.reserve(occurrences);
  }
}
