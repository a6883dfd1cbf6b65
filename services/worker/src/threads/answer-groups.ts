/** An answer waits for about this long at most, and for the call that is then running. */
const GROUP_MS = 3;

interface Group {
  startedAt: number;
  gone: Promise<void>;
  letGo: () => void;
}

/**
 * Holds a thread's answers back while more calls are waiting for it, and lets them go together. Each answer that goes
 * alone wakes the main thread, NATS and a coordinator in turn, which costs more than most searches. A thread with
 * nothing else to do answers at once.
 */
export function inGroups<Task, Answer>(answer: (task: Task) => Promise<Answer>): (task: Task) => Promise<Answer> {
  let group: Group | undefined;

  function close(): void {
    group?.letGo();
    group = undefined;
  }

  function open(): Group {
    let letGo = (): void => undefined;
    const gone = new Promise<void>((resolve) => (letGo = resolve));
    // It runs when the thread's queue of calls is empty.
    setImmediate(close);
    return { startedAt: performance.now(), gone, letGo };
  }

  return (task) => {
    const { startedAt, gone } = (group ??= open());
    const answered = answer(task);
    if (performance.now() - startedAt > GROUP_MS) close();
    return gone.then(() => answered);
  };
}
