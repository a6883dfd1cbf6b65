import { type ChildProcess, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { SEMI_SPACE_MB, type ServiceOptions } from '@shoal/core';
import type { Program, RunEvents } from './supervised.js';

type Role =
  | { role: 'worker'; folder: string; threads: number }
  | { role: 'coordinator'; dataPath: string; spoolFolder: string; backupFolder: string };

/** It travels over the IPC channel, which keeps the NATS password out of `ps` and the environment. */
export type Assignment = Role & Omit<ServiceOptions, 'logger'> & { name: string };

export interface Listening {
  url: string;
  ports: Partial<ServiceOptions['settings']>;
}

export type ToService = { type: 'start'; assignment: Assignment } | { type: 'stop' };
export type FromService =
  { type: 'ready'; listening?: Listening } | { type: 'failed'; reason: string } | { type: 'signalled' };

const ENTRY = fileURLToPath(new URL('./service-process.js', import.meta.url));

/** glibc gives each thread an arena, which keeps the most that the thread has ever held. Shared ones level off sooner. */
const SHARED_ARENAS = { MALLOC_ARENA_MAX: '2' };

/** A worker's main thread only passes messages on. This gives it the young generation that its other threads have. */
const SMALL_YOUNG_GENERATION = `--max-semi-space-size=${SEMI_SPACE_MB}`;

/** A coordinator or a worker, in a process of its own. */
export class ServiceProgram implements Program {
  readonly name: string;
  readonly drainMs = 10_000;
  /** A coordinator's address, once it has been ready. */
  listening: Listening | undefined;

  constructor(private readonly assignment: Assignment) {
    this.name = assignment.name;
  }

  spawn(events: RunEvents): ChildProcess {
    const env = { ...SHARED_ARENAS, ...process.env };
    const execArgv = this.assignment.role === 'worker' ? [SMALL_YOUNG_GENERATION] : [];
    // The arguments are only there to be seen in `ps`.
    const child = fork(ENTRY, this.name.split(' '), { env, execArgv, stdio: ['ignore', 2, 2, 'ipc'] });
    child.on('message', (message: FromService) => {
      if (message.type === 'failed') events.failed(message.reason);
      if (message.type === 'signalled') events.signalled();
      if (message.type === 'ready') {
        this.listening = message.listening;
        events.ready();
      }
    });
    // A port that was picked stays, so that clients find a restarted coordinator.
    const { assignment, listening } = this;
    if (listening && assignment.role === 'coordinator')
      assignment.settings = { ...assignment.settings, ...listening.ports };
    send(child, { type: 'start', assignment });
    return child;
  }

  askToStop(child: ChildProcess): void {
    send(child, { type: 'stop' });
  }
}

function send(child: ChildProcess, message: ToService): void {
  // A message fails only when the child is gone, which its `close` event reports.
  if (child.connected) child.send(message, () => undefined);
}
