import type { ShoalClient } from '@shoal/client';
import { messageOf } from '@shoal/core';
import { isUnavailable } from '../../client/connection.js';
import { Pace, showProgress, type Progress } from '../../client/progress.js';
import { counted, describeBytes, note, warn } from '../../terminal.js';
import type { DumpFile } from './dump-files.js';
import { FileImport, digestOf, listImports, type Fields } from './file-import.js';

export interface DumpOptions {
  collection: string;
  /** The fields that decide what becomes of a page. */
  choices: Fields;
  maxPages: number | undefined;
  batchSize: number | undefined;
}

/** Gives a dump's files to coordinators, one to each at a time. When one is lost, another goes on with its file. */
export class DumpImport {
  readonly parts: FileImport[];
  private readonly options: DumpOptions;
  private readonly idle: ShoalClient[];
  private readonly waiting: FileImport[] = [];
  /** Parts that a lost coordinator had begun. */
  private readonly orphans: Set<FileImport> = new Set();
  private readonly sending: Set<Promise<void>> = new Set();
  private readonly progress: Progress = showProgress('Importing', describeBytes);
  private readonly pace: Pace = new Pace();
  private failure: Error | undefined;

  constructor(servers: ShoalClient[], files: DumpFile[], options: DumpOptions) {
    this.parts = files.map((file) => new FileImport(file, { collection: options.collection, ...options.choices }));
    this.options = options;
    this.idle = [...servers];
  }

  /** One that has not failed, unless the import has. */
  get server(): ShoalClient {
    return this.idle[0];
  }

  /** Finds how far earlier runs came. */
  async resume(): Promise<void> {
    const [server] = this.idle;
    try {
      const jobs = await listImports(server, this.options.collection);
      const found = await Promise.all(this.parts.map((part) => part.resume(server, jobs)));
      if (found.includes(true)) note(`Going on after ${counted(this.pages, 'page')}.`);
      else note('The cluster has no checkpoint for these files with these flags, so they are read from the start.');
    } catch (error) {
      if (!isUnavailable(error) || this.idle.length === 1) throw error;
      warn(messageOf(error));
      this.idle.shift();
      await this.resume();
    }
  }

  /** Resolves to what stopped it, if anything did. Files that are on their way by then are finished first. */
  async run(): Promise<Error | undefined> {
    const { idle, waiting, sending } = this;
    waiting.push(...this.parts.filter((part) => !part.ended));
    // Which pages come within `maxPages` is known only when the files before have ended.
    const atOnce = this.options.maxPages ? 1 : Infinity;
    for (;;) {
      while (!this.failure && idle.length > 0 && waiting.length > 0 && sending.size < atOnce) {
        const [[server], [part]] = [idle.splice(0, 1), waiting.splice(0, 1)];
        const sent = this.send(server, part).finally(() => sending.delete(sent));
        sending.add(sent);
      }
      if (sending.size === 0) break;
      await Promise.race(sending);
    }
    this.progress.stop();
    return this.failure;
  }

  private get pages(): number {
    return this.sum(({ counts }) => (counts ? counts.imported + counts.skipped + counts.failed : 0));
  }

  private sum(figure: (part: FileImport) => number, parts: FileImport[] = this.parts): number {
    return parts.reduce((sum, part) => sum + figure(part), 0);
  }

  private async send(server: ShoalClient, part: FileImport): Promise<void> {
    try {
      const fields = this.fieldsFor(part);
      if (this.orphans.has(part)) await part.resume(server, await listImports(server, this.options.collection));
      if (fields && !part.ended) await part.send(server, fields, () => this.show());
      this.idle.push(server);
    } catch (error) {
      const named = this.parts.length > 1 ? `${part.file.name}: ${messageOf(error)}` : messageOf(error);
      const othersLeft = this.idle.length > 0 || this.sending.size > 1;
      if (!isUnavailable(error) || !othersLeft || part.file.size === undefined) {
        this.failure ??= new Error(named, { cause: error });
        return;
      }
      this.progress.stop();
      warn(`${named}. Another coordinator goes on with it.`);
      this.orphans.add(part);
      this.waiting.unshift(part);
    }
  }

  /** Undefined when the files before it have used up `maxPages`. */
  private fieldsFor(part: FileImport): Fields | undefined {
    const { parts } = this;
    const { maxPages, batchSize } = this.options;
    const place = parts.indexOf(part);
    const left = maxPages
      ? maxPages - this.sum(({ counts }) => counts?.imported ?? 0, parts.slice(0, place))
      : undefined;
    if (left !== undefined && left <= 0) return undefined;
    const order = parts.length > 1 && { dumpId: digestOf(parts.map(({ file }) => file.fingerprint)), part: place };
    return { maxPages: left, batchSize, ...order };
  }

  private show(): void {
    const { pages } = this;
    const rate = this.pace.perSecond(pages);
    const speed = rate === undefined ? '' : `, ${Math.round(rate).toLocaleString('en')}/s`;
    const total = this.sum(({ file }) => file.size ?? NaN) || undefined;
    this.progress.update(
      this.sum(({ bytes }) => bytes),
      total,
      counted(pages, 'page') + speed,
    );
  }
}
