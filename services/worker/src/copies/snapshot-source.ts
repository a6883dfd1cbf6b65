import { newId } from '@shoal/bus';
import { ShoalError } from '@shoal/core';
import type { HostedShard } from '../shards/hosted-shard.js';
import type { CopyCalls } from '../threads/copy-thread.js';
import type { Thread } from '@shoal/core/thread';

/** A reader that has not asked for a piece by then has gone. */
const IDLE_MS = 30_000;
/** After the last piece, for its reader to open the copy and ask for the log itself. */
const HANDOVER_MS = 10_000;

interface Offer {
  shard: string;
  position: number;
  nextIndex: number;
  timer: NodeJS.Timeout;
  failed(error: unknown): void;
  /** Set while the files are being read. */
  gate: { longReads: number } | undefined;
}

/** The snapshots that others are reading from this worker. */
export class SnapshotSource {
  private readonly thread: Thread<CopyCalls>;
  private readonly offers: Map<string, Offer> = new Map();

  constructor(thread: Thread<CopyCalls>) {
    this.thread = thread;
  }

  /** `failed` hears of damage. */
  async begin(copy: HostedShard, failed: Offer['failed']): Promise<string> {
    const token = newId();
    const timer = setTimeout(() => void this.end(token), IDLE_MS).unref();
    this.offers.set(token, { shard: copy.id, position: copy.position, nextIndex: 0, timer, failed, gate: copy.gate });
    copy.gate.longReads++;
    await this.thread.call('beginExport', token, copy.folder);
    return token;
  }

  async piece(token: string, index: number): Promise<Uint8Array | null> {
    const offer = this.offers.get(token);
    if (offer?.nextIndex !== index) throw new ShoalError('unavailable', 'a snapshot has ended: it must be begun again');
    offer.nextIndex++;
    offer.timer.refresh();
    try {
      const piece = await this.thread.call('nextPiece', token);
      if (piece) return piece;
    } catch (error) {
      await this.end(token);
      offer.failed(error);
      throw error;
    }
    clearTimeout(offer.timer);
    offer.timer = setTimeout(() => this.offers.delete(token), HANDOVER_MS).unref();
    await this.stopReading(token, offer);
    return null;
  }

  /** Of the shard's snapshots that are being read, or have just been. */
  positionsOf(shard: string): number[] {
    return [...this.offers.values()].flatMap((offer) => (offer.shard === shard ? offer.position : []));
  }

  async close(): Promise<void> {
    await Promise.all([...this.offers.keys()].map((token) => this.end(token)));
  }

  private async end(token: string): Promise<void> {
    const offer = this.offers.get(token);
    clearTimeout(offer?.timer);
    this.offers.delete(token);
    await this.stopReading(token, offer).catch(() => {});
  }

  private async stopReading(token: string, offer: Offer | undefined): Promise<void> {
    if (!offer?.gate) return;
    offer.gate.longReads--;
    offer.gate = undefined;
    await this.thread.call('end', token);
  }
}
