import type { Connection } from '../connection.js';

/** A larger message gains nothing by waiting. It goes at once, so that its sender hears if NATS refuses its size. */
const SMALL_BYTES = 64 * 1024;

type Outgoing = [subject: string, bytes: Uint8Array, reply: string | undefined];

/**
 * Publishes the messages of one turn of the event loop together, in order. The NATS client writes to its socket after
 * each callback, and under load a write costs the sender, the server and the receiver more than a small message does.
 */
export class Outbox {
  private readonly connection: Connection;
  private waiting: Outgoing[] = [];

  constructor(connection: Connection) {
    this.connection = connection;
  }

  publish(subject: string, bytes: Uint8Array, reply?: string): void {
    const count = this.waiting.push([subject, bytes, reply]);
    if (bytes.length > SMALL_BYTES) this.flush();
    else if (count === 1) setImmediate(() => this.flush());
  }

  /** What is sent on a closed connection is lost, as what was under way when it closed is. */
  flush(): void {
    const { waiting } = this;
    const { nats } = this.connection;
    this.waiting = [];
    if (nats.isClosed()) return;
    for (const [subject, bytes, reply] of waiting) nats.publish(subject, bytes, { reply });
  }
}
