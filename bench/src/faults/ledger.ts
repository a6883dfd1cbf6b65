/** One write to a key. Its value is undefined for a delete. */
export interface Entry {
  value: string | undefined;
}

/** Every write that was sent to one key, in order. Each is acknowledged before the next is sent. */
export class KeyHistory {
  readonly key: string;
  /** Before any write, the key is absent. */
  private readonly entries: Entry[] = [{ value: undefined }];
  private acknowledged: number = 0;

  constructor(key: string) {
    this.key = key;
  }

  get exists(): boolean {
    return this.entries[this.acknowledged].value !== undefined;
  }

  /** Each add is a revision, and a delete erases them. */
  get revisions(): number {
    return this.entries.length - 1 - this.entries.findLastIndex(({ value }) => value === undefined);
  }

  /** Notes a write as sent, and returns its number. */
  send(deletes: boolean): { number: number; value: string | undefined } {
    const number = this.entries.length;
    const value = deletes ? undefined : `${this.key} version ${number}`;
    this.entries.push({ value });
    return { number, value };
  }

  acknowledge(): void {
    this.acknowledged = this.entries.length - 1;
  }

  /**
   * Call before a read is sent. The result judges what it gave: the last write acknowledged by then, or a later one.
   * It returns what is wrong, if anything is.
   */
  beginRead(): (found: string | undefined) => string | undefined {
    const floor = this.acknowledged;
    return (found) => {
      if (this.entries.slice(floor).some(({ value }) => value === found)) return undefined;
      const expected = this.entries[floor].value;
      if (found === undefined) return `an acknowledged write is missing: ${expected}`;
      return expected === undefined
        ? `a deleted document is back: ${found}`
        : `a stale read: ${found}, after ${expected}`;
    };
  }
}
