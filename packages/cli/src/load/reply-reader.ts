export interface Reply {
  status: number;
  /** The start of the body. The rest is counted off, and not kept. */
  start: Buffer;
  /** Whether the connection can carry another request. */
  reusable: boolean;
}

const KEPT_BYTES = 1024;
const LONGEST_HEAD = 64 * 1024;
const NOTHING = Buffer.alloc(0);

/** Reads one HTTP/1.1 reply (RFC 9112), from pieces that are cut anywhere. It throws on anything else. */
export class ReplyReader {
  private expects: 'head' | 'body' | 'chunkSize' | 'chunk' | 'trailer' | 'nothing' = 'head';
  private unread: Buffer = NOTHING;
  /** Bytes of the body or the chunk. Infinity for a body that ends with the connection. */
  private left: number = 0;
  private readonly reply: Reply = { status: 0, start: NOTHING, reusable: true };

  /** Gives the reply once it is whole. */
  push(piece: Buffer): Reply | undefined {
    this.unread = this.unread.length > 0 ? Buffer.concat([this.unread, piece]) : piece;
    while (this.expects !== 'nothing') if (!this.advance()) return undefined;
    if (this.unread.length > 0) this.reply.reusable = false;
    return this.reply;
  }

  /** Gives the reply if the end of the connection is its end. */
  close(): Reply | undefined {
    return this.left === Infinity ? this.reply : undefined;
  }

  /** False when it needs more bytes. */
  private advance(): boolean {
    if (this.expects === 'body' || this.expects === 'chunk') return this.readContent();
    const text = this.takeUntil(this.expects === 'head' ? '\r\n\r\n' : '\r\n');
    if (text === undefined) return false;
    if (this.expects === 'head') this.readHead(text);
    else if (this.expects === 'trailer') this.expects = text === '' ? 'nothing' : 'trailer';
    // The empty line is the end of the chunk before.
    else if (text !== '') {
      if (!/^[\da-f]{1,12}\b/i.test(text)) throw new Error('the reply has a chunk without a size');
      this.left = parseInt(text, 16);
      this.expects = this.left > 0 ? 'chunk' : 'trailer';
    }
    return true;
  }

  private takeUntil(mark: string): string | undefined {
    const end = this.unread.indexOf(mark, 0, 'latin1');
    if (end < 0 && this.unread.length > LONGEST_HEAD) throw new Error('the reply is not HTTP');
    if (end < 0) return undefined;
    const text = this.unread.toString('latin1', 0, end);
    this.unread = this.unread.subarray(end + mark.length);
    return text;
  }

  private readHead(head: string): void {
    const [, minor, status] = /^HTTP\/1\.([01]) (\d{3})/.exec(head) ?? [];
    if (!status) throw new Error('the reply is not HTTP');
    if (status.startsWith('1')) return;
    const isChunked = /^transfer-encoding:.*chunked/im.test(head);
    const length = status === '204' || status === '304' ? '0' : /^content-length:\s*(\d{1,15})/im.exec(head)?.[1];
    this.expects = isChunked ? 'chunkSize' : 'body';
    this.left = isChunked ? 0 : Number(length ?? Infinity);
    this.reply.status = Number(status);
    this.reply.reusable = minor === '1' && this.left < Infinity && !/^connection:.*close/im.test(head);
  }

  private readContent(): boolean {
    const { reply, unread } = this;
    const taken = Math.min(this.left, unread.length);
    const kept = unread.subarray(0, Math.min(taken, KEPT_BYTES - reply.start.length));
    if (kept.length > 0) reply.start = reply.start.length > 0 ? Buffer.concat([reply.start, kept]) : kept;
    this.unread = unread.subarray(taken);
    this.left -= taken;
    if (this.left > 0) return false;
    this.expects = this.expects === 'body' ? 'nothing' : 'chunkSize';
    return true;
  }
}
