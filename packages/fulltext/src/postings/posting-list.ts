import { IntList } from '../encoding/int-list.js';

/** All that a segment knows of one term, unpacked. Builders and merges fill one of these again and again. */
export class PostingList {
  /** Ascending. */
  readonly docs: IntList = new IntList();
  readonly frequencies: IntList = new IntList();
  /** For each occurrence, its distance from the one before in the same document, or its position if it is the first. */
  readonly gaps: IntList = new IntList();
  /** For each occurrence, an index into `formCodes`. */
  readonly forms: IntList = new IntList();
  /** The ways in which the term is written. Empty for a term without positions. */
  formCodes: string[] = [];

  clear(): void {
    this.docs.length = this.frequencies.length = this.gaps.length = this.forms.length = 0;
    this.formCodes = [];
  }

  formIndex(code: string): number {
    const index = this.formCodes.indexOf(code);
    return index >= 0 ? index : this.formCodes.push(code) - 1;
  }
}
