import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Logger, NatsAddress } from '@shoal/core';
import type { Program, RunEvents } from './supervised.js';

const CONFIG = 'nats.conf';

/**
 * nats-server cannot watch its parent, so a subshell does: descriptor 3 closes when the supervisor ends, however it
 * ends, and the subshell then kills its process group, which holds only the two. `exec` keeps the server our child.
 */
const WATCHDOG = '(read _ <&3; kill -9 0) >/dev/null 2>&1 & exec "$0" "$@" 3<&-';

/** Go lets a heap double before it collects. This one is mostly message buffers, which cost little to collect. */
const SMALL_HEAP = { GOGC: '30' };

const LOG_LINE = /\[(INF|WRN|ERR|FTL)\] (.*)/;
const NO_ROOM = /no space left|quota exceeded|out of (file )?(resources|space)/i;
const LISTENING = /^Listening for client connections on .*:(\d+)$/;

/** A private nats-server: on loopback, with credentials that last for one `shoal serve`. */
export class NatsProgram implements Program {
  readonly name = 'nats-server';
  readonly drainMs = 5000;
  private readonly user = 'shoal';
  private readonly password = randomBytes(24).toString('hex');
  /** -1 has the server pick a free port. It is kept from then on, since clients reconnect to it. */
  private port = -1;
  private run: { child: ChildProcess; events: RunEvents; ranOutOfRoom: boolean } | undefined;

  constructor(
    private readonly binary: string,
    private readonly folder: string,
    private readonly logger: Logger,
  ) {}

  /** Known once the server has been ready. */
  get address(): NatsAddress {
    return { servers: [`127.0.0.1:${this.port}`], user: this.user, password: this.password };
  }

  /** After a write that found no room, the server blocks that stream, or turns JetStream off, until it is restarted. */
  get ranOutOfRoom(): boolean {
    return this.run?.ranOutOfRoom ?? false;
  }

  /** By a kill, since a clean stop would save what the server believes of the writes that failed. */
  restart(reason: string): void {
    this.run?.events.failed(reason);
    this.run?.child.kill('SIGKILL');
    this.run = undefined;
  }

  spawn(events: RunEvents): ChildProcess {
    const config = join(this.folder, CONFIG);
    this.writeConfig(config);
    const child = spawn('/bin/sh', ['-c', WATCHDOG, this.binary, '--config', config], {
      cwd: this.folder,
      env: { ...SMALL_HEAP, ...process.env },
      // Out of our process group, or Ctrl-C would stop it before the services have drained.
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    });
    child.on('exit', () => child.stdio[3]?.destroy());
    const run = { child, events, ranOutOfRoom: false };
    this.run = run;
    const onLine = (line: string): void => {
      run.ranOutOfRoom ||= NO_ROOM.test(line);
      this.read(line, events);
    };
    if (child.stderr) createInterface({ input: child.stderr }).on('line', onLine);
    return child;
  }

  askToStop(child: ChildProcess): void {
    child.kill('SIGINT');
  }

  private writeConfig(path: string): void {
    const text = [
      `host: "127.0.0.1"`,
      `port: ${this.port}`,
      `logtime: false`,
      `authorization { user: "${this.user}", password: "${this.password}", timeout: 30 }`,
      `jetstream {`,
      // Relative to the working folder, so no character of the user's path meets this file's syntax.
      `  store_dir: "."`,
      // By default JetStream acknowledges first and syncs every two minutes.
      `  sync_interval: always`,
      // By default it stops at three quarters of the space that was free when it started.
      `  max_file_store: ${2 ** 52}`,
      `}\n`,
    ].join('\n');
    rmSync(path, { force: true });
    writeFileSync(path, text, { mode: 0o600 });
  }

  private read(line: string, events: RunEvents): void {
    const [, level, message = line] = LOG_LINE.exec(line) ?? [];
    if (level === 'INF') {
      this.port = Number(LISTENING.exec(message)?.[1] ?? this.port);
      if (message === 'Server is ready') events.ready();
    } else if (level === 'WRN') {
      // The password is random and its file is private, so hashing it would only slow each connection.
      if (!message.startsWith('Plaintext passwords')) this.logger.warn(message);
    } else if (level === 'ERR') this.logger.error(message);
    else events.failed(message);
  }
}
