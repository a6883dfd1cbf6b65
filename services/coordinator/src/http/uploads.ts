import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { MultipartFile } from '@fastify/multipart';
import { LIMITS, ShoalError, messageOf, pastLimit } from '@shoal/core';
import type { FastifyRequest } from 'fastify';
import type { UploadedFile } from '../operations/files/upload.js';
import { whileThereIsRoom } from '../transfer/spool-room.js';
import { stalled } from './json-body.js';

type Fields = Record<string, unknown>;
type UseUpload<T> = (fields: Fields, file: AsyncIterable<Uint8Array> | undefined) => Promise<T>;

const MOST_FIELDS = 100;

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
    const query = request.query as Fields;
    const type = request.headers['content-type']?.toLowerCase() ?? '';
    try {
      if (type.startsWith('multipart/')) return await this.readOneFile(request, use);
      if (!type.startsWith('application/json')) return await use(query, this.chunksOf(request.raw));
      throw new ShoalError('invalid', 'send the file as the body, or as multipart/form-data, not as JSON');
    } finally {
      // What is left flows past unread, so that the client gets to read the reply.
      request.raw.unpipe().resume();
    }
  }

  /** Takes a form of many files. One that is too large to be accepted is measured, and not kept. */
  async readFiles<T>(request: FastifyRequest, use: (fields: Fields, files: UploadedFile[]) => Promise<T>): Promise<T> {
    const files: UploadedFile[] = [];
    let [parts, allBytes] = [0, 0];
    const take = async ({ fieldname, filename = '', file }: MultipartFile, path: string): Promise<void> => {
      if (++parts > LIMITS.uploadFiles)
        throw new ShoalError('tooLarge', pastLimit('the number of files', parts, 'uploadFiles'));
      if (!/^files?(\[\d*\])?$/i.test(fieldname))
        throw new ShoalError('invalid', `send files in the field file or files[], not ${fieldname.slice(0, 100)}`);
      let size = 0;
      const measure = async function* (chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
        for await (const chunk of chunks) {
          if ((allBytes += chunk.length) > LIMITS.uploadBytes)
            throw new ShoalError('tooLarge', pastLimit('the upload', allBytes, 'uploadBytes'));
          if ((size += chunk.length) <= LIMITS.largestFileBytes) yield chunk;
        }
      };
      await this.spool(measure(this.chunksOf(file)), path);
      // A browser sends an input in which no file was chosen as an empty file without a name.
      if (filename !== '' || size > 0) files.push({ name: filename, size, read: () => readFile(path) });
    };
    try {
      if (/^multipart\//i.test(request.headers['content-type'] ?? ''))
        return await this.readForm(request, take, (fields) => use(fields, files));
      throw new ShoalError('invalid', 'send files as multipart/form-data, as `curl -F file=@report.pdf` does');
    } finally {
      request.raw.unpipe().resume();
    }
  }

  /** Ends every upload under way. An import can take hours, and a server that is stopping cannot wait for it. */
  interrupt(): void {
    for (const stop of this.sources) stop(new ShoalError('unavailable', 'the server is stopping'));
  }

  /**
   * A form's fields may follow its files, as they do in MDDB's own examples, so the files wait on disk. `take` reads
   * each, and may write it to the path that it is given, which lasts until `use` has settled.
   */
  private async readForm<T>(
    request: FastifyRequest,
    take: (part: MultipartFile, path: string) => Promise<void>,
    use: (fields: Fields) => Promise<T>,
  ): Promise<T> {
    const fields = new Map(Object.entries(request.query as Fields));
    const paths: string[] = [];
    const limits = { fileSize: Infinity, parts: Infinity, fields: MOST_FIELDS, fieldSize: 2 * LIMITS.metaBytes };
    try {
      try {
        let fieldCharacters = 0;
        for await (const part of request.parts({ limits, preservePath: true })) {
          if (part.type === 'file') await take(part, paths[paths.push(join(this.spoolFolder, randomUUID())) - 1]);
          else if (part.valueTruncated || (fieldCharacters += JSON.stringify(part.value).length) > 2 * limits.fieldSize)
            throw new ShoalError('tooLarge', `the form's fields are past the limit of ${limits.fieldSize} bytes`);
          else fields.set(part.fieldname, part.value);
        }
      } catch (error) {
        if (error instanceof ShoalError || (error as NodeJS.ErrnoException).syscall) throw error;
        throw new ShoalError('invalid', `invalid multipart form: ${messageOf(error)}`, { cause: error });
      }
      return await use(Object.fromEntries(fields));
    } finally {
      await Promise.all(paths.map((path) => rm(path, { force: true })));
    }
  }

  private async readOneFile<T>(request: FastifyRequest, use: UseUpload<T>): Promise<T> {
    let spooled: string | undefined;
    const take = async ({ file }: MultipartFile, path: string): Promise<void> => {
      if (spooled) throw new ShoalError('invalid', 'send one file in each request');
      await this.spool(withinFormLimit(this.chunksOf(file)), (spooled = path));
    };
    return this.readForm(request, take, async (fields) => {
      if (!spooled) return use(fields, undefined);
      const file = createReadStream(spooled, { highWaterMark: 1 << 20 }).on('error', () => {});
      return use(fields, this.chunksOf(file)).finally(() => file.destroy());
    });
  }

  private spool(chunks: AsyncIterable<Uint8Array>, path: string): Promise<void> {
    return pipeline(whileThereIsRoom(chunks, this.spoolFolder), createWriteStream(path));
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
        if (chunk) {
          yield chunk;
          continue;
        }
        // Only the wait for the client counts, and not the time in which a slow reader holds it back.
        const pause = setTimeout(() => stop(stalled()), LIMITS.bodyPauseMs);
        await new Promise<void>((resolve) => (wake = resolve));
        clearTimeout(pause);
      }
    } finally {
      for (const event of events) stream.off(event, poke);
      this.sources.delete(stop);
    }
  }
}

async function* withinFormLimit(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    if ((size += chunk.length) > LIMITS.formFileBytes) {
      const excess = pastLimit("the form's file", size, 'formFileBytes');
      throw new ShoalError('tooLarge', `${excess}: send it as the request's body, which has no limit`);
    }
    yield chunk;
  }
}
