import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { ShoalError, messageOf } from '@shoal/core';
import type { FastifyRequest } from 'fastify';

type UseUpload<T> = (fields: Record<string, unknown>, file: AsyncIterable<Uint8Array> | undefined) => Promise<T>;

/** Takes a file as a raw body or in a form, with its fields from the query string and the form. */
export class Uploads {
  private readonly spoolFolder: string;
  private readonly sources: Set<(reason: Error) => void> = new Set();

  private constructor(spoolFolder: string) {
    this.spoolFolder = spoolFolder;
  }

  static async open(spoolFolder: string): Promise<Uploads> {
    await rm(spoolFolder, { recursive: true, force: true });
    await mkdir(spoolFolder, { recursive: true });
    return new Uploads(spoolFolder);
  }

  async read<T>(request: FastifyRequest, use: UseUpload<T>): Promise<T> {
    const query = request.query as Record<string, unknown>;
    const type = request.headers['content-type']?.toLowerCase() ?? '';
    try {
      if (type.startsWith('multipart/')) return await this.readForm(request, query, use);
      if (!type.startsWith('application/json')) return await use(query, this.chunksOf(request.raw));
      throw new ShoalError('invalid', 'send the file as the body, or as multipart/form-data, not as JSON');
    } finally {
      // What is left flows past unread, so that the client gets to read the reply.
      request.raw.unpipe().resume();
    }
  }

  /** Ends every upload under way. An import can take hours, and a server that is stopping cannot wait for it. */
  interrupt(): void {
    for (const stop of this.sources) stop(new ShoalError('unavailable', 'the server is stopping'));
  }

  /** A form's fields may follow its file, as they do in MDDB's own example, so the file waits on disk. */
  private async readForm<T>(request: FastifyRequest, query: Record<string, unknown>, use: UseUpload<T>): Promise<T> {
    const path = join(this.spoolFolder, randomUUID());
    const fields = new Map(Object.entries(query));
    let file: Readable | undefined;
    try {
      let files = 0;
      try {
        for await (const part of request.parts({ limits: { fileSize: Infinity, fields: 100, fieldSize: 64 * 1024 } })) {
          if (part.type === 'field') fields.set(part.fieldname, part.value);
          else if (++files > 1) throw new ShoalError('invalid', 'send one file in each request');
          else await pipeline(this.chunksOf(part.file), createWriteStream(path));
        }
      } catch (error) {
        if (error instanceof ShoalError || (error as NodeJS.ErrnoException).syscall) throw error;
        throw new ShoalError('invalid', `invalid multipart form: ${messageOf(error)}`, { cause: error });
      }
      file = files === 0 ? undefined : createReadStream(path, { highWaterMark: 1 << 20 }).on('error', () => {});
      return await use(Object.fromEntries(fields), file && this.chunksOf(file));
    } finally {
      file?.destroy();
      await rm(path, { force: true });
    }
  }

  /** Leaves the stream open when its reader stops early, since the reply still has to go out on that socket. */
  private async *chunksOf(stream: Readable): AsyncGenerator<Uint8Array> {
    let stopped: Error | undefined;
    let wake = (): void => {};
    const poke = (): void => wake();
    const stop = (reason: Error): void => {
      stopped = reason;
      wake();
    };
    const events = ['readable', 'end', 'close', 'error'];
    for (const event of events) stream.on(event, poke);
    this.sources.add(stop);
    try {
      while (!stream.readableEnded) {
        if (stopped) throw stopped;
        if (stream.destroyed)
          throw new ShoalError('invalid', `the upload broke off: ${messageOf(stream.errored ?? 'closed')}`);
        const chunk = stream.read() as Buffer | null;
        if (chunk) yield chunk;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      for (const event of events) stream.off(event, poke);
      this.sources.delete(stop);
    }
  }
}
