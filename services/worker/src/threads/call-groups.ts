/*
 * Calls to a busy thread, and its answers, travel in groups. Each answer that goes alone wakes the main thread, NATS and a
 * coordinator in turn, which costs more than most searches. A call to an idle thread goes, and is answered, at once.
 */
import { unwrap, type Settled } from '@shoal/core';
import { Thread, answerCalls, type Calls, type Task } from '@shoal/core/thread';

/** An answer waits for about this long at most, and for the call that is then running. */
const TURN_MS = 3;
/** One turn waits behind the one that runs, so that the thread never waits for the main thread. */
const MOST_TURNS = 2;

type Numbered<T> = [number: number, T];
type TurnCalls = { turn: (calls: Numbered<Task>[]) => Promise<Numbered<Settled<unknown>>[]> };

interface Waiter {
  resolve: (answer: Settled<unknown>) => void;
  reject: (error: unknown) => void;
}

/** The default export of a GroupedThread's module. A turn takes new calls, and answers as many of the oldest as it has time for. */
export function answerInGroups(calls: Calls): ReturnType<typeof answerCalls> {
  const answer = answerCalls(calls);
  const queue: Numbered<Task>[] = [];
  const turn: TurnCalls['turn'] = (arrived) => {
    for (const call of arrived) queue.push(call);
    const until = performance.now() + TURN_MS;
    const answers: Promise<Numbered<Settled<unknown>>>[] = [];
    while (answers.length < queue.length && (answers.length === 0 || performance.now() < until)) {
      const [number, task] = queue[answers.length];
      answers.push(answer(task).then((settled) => [number, settled]));
    }
    queue.splice(0, answers.length);
    return Promise.all(answers);
  };
  return answerCalls({ turn });
}

/** As Thread, for many short calls. */
export class GroupedThread<Api extends Calls> {
  private readonly thread: Thread<TurnCalls>;
  private readonly waiters: Map<number, Waiter> = new Map();
  private unsent: Numbered<Task>[] = [];
  private lastCall: number = 0;
  private turns: number = 0;

  constructor(module: URL, data: unknown, onCrash: (error: unknown) => void) {
    this.thread = new Thread(module, data, onCrash);
  }

  /** Calls that have not been answered. */
  get backlog(): number {
    return this.waiters.size;
  }

  get started(): boolean {
    return this.thread.started;
  }

  async call<Name extends keyof Api & string>(
    name: Name,
    ...args: Parameters<Api[Name]>
  ): Promise<Awaited<ReturnType<Api[Name]>>> {
    const settled = await new Promise<Settled<unknown>>((resolve, reject) => {
      this.waiters.set(++this.lastCall, { resolve, reject });
      this.unsent.push([this.lastCall, { name, args }]);
      this.takeTurns();
    });
    return unwrap(settled) as Awaited<ReturnType<Api[Name]>>;
  }

  /** Calls that have not started by the end of the turns under way are refused. */
  close(): Promise<void> {
    return this.thread.close();
  }

  private takeTurns(): void {
    while (this.turns < MOST_TURNS && (this.unsent.length > 0 || this.waiters.size > this.turns)) void this.takeTurn();
  }

  private async takeTurn(): Promise<void> {
    const { unsent, waiters } = this;
    this.unsent = [];
    this.turns++;
    try {
      for (const [number, settled] of await this.thread.call('turn', unsent)) {
        waiters.get(number)?.resolve(settled);
        waiters.delete(number);
      }
    } catch (error) {
      // The thread has died or is closed, with whatever waited in it.
      for (const { reject } of waiters.values()) reject(error);
      waiters.clear();
      this.unsent = [];
    }
    this.turns--;
    this.takeTurns();
  }
}
