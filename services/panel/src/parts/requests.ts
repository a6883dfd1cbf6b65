import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import { AUTH_IS_ON, SessionContext, credential, reportFailure } from '../shell/session.js';

export interface Load<T> {
  /** The last answer, which stays while the next is on its way, and when a repeat fails. */
  value?: T;
  error?: string;
  busy: boolean;
  reload: () => void;
}

/**
 * Runs `load` whenever `inputs` change, and drops the request before, so a late answer never replaces a newer one.
 * With `everyMs` it repeats that long after each answer, while the tab is in view.
 */
export function useLoad<T>(load: (signal: AbortSignal) => Promise<T>, inputs: unknown[], everyMs?: number): Load<T> {
  const [state, setState] = useState<Omit<Load<T>, 'reload'>>({ busy: true });
  const [round, setRound] = useState(0);
  // After a new login, what failed for lack of one is asked for again.
  const session = useContext(SessionContext);

  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let timer: number | undefined;
    const run = async (isRepeat: boolean): Promise<void> => {
      if (!isRepeat || (!document.hidden && (!AUTH_IS_ON || credential.get()))) {
        try {
          const value = await load(signal);
          if (!signal.aborted) setState({ value, busy: false });
        } catch (failure) {
          if (signal.aborted) return;
          const error = reportFailure(failure);
          setState(({ value }) => ({ value, error, busy: false }));
        }
      }
      if (everyMs && !signal.aborted) timer = window.setTimeout(() => void run(true), everyMs);
    };
    setState(({ value }) => ({ value, busy: true }));
    void run(false);
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [JSON.stringify(inputs), round, session]);

  return { ...state, reload: () => setRound((last) => last + 1) };
}

export interface Action {
  run: () => void;
  busy: boolean;
  error?: string;
}

/** Something that the user sets off. It does not start again while it runs. */
export function useAction(work: () => Promise<unknown>): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false });
  const running = useRef(false);
  const run = (): void => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    void work()
      .then(() => undefined, reportFailure)
      .then((error) => {
        running.current = false;
        setState({ busy: false, error });
      });
  };
  return { ...state, run };
}

/** A value, once it has stopped changing. */
export function useSettled<T extends string | number>(value: T, afterMs = 120): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), afterMs);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
