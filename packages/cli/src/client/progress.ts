import { Presets, SingleBar } from 'cli-progress';
import { note } from '../terminal.js';

export interface Progress {
  /** `total` is undefined where it cannot be known, as for a pipe. */
  update(done: number, total: number | undefined): void;
  /** May be called more than once. */
  stop(): void;
}

const PLAIN_LINE_MS = 10_000;

/** A bar on a terminal. Anywhere else, a plain line at first and then now and again. */
export function showProgress(label: string, amount: (value: number) => string): Progress {
  const describe = (done: number, total: number | undefined): string =>
    total ? `${Math.floor((100 * done) / total)}% of ${amount(total)}` : amount(done);
  if (!process.stderr.isTTY) {
    let printedAt = -Infinity;
    return {
      update(done, total) {
        if (performance.now() - printedAt < PLAIN_LINE_MS) return;
        printedAt = performance.now();
        note(`${label}: ${describe(done, total)}`);
      },
      stop: () => undefined,
    };
  }
  let bar: SingleBar | undefined;
  return {
    update(done, total) {
      if (!bar) {
        const format = total ? `${label} {bar} {amount}, {eta_formatted} left` : `${label} {amount}`;
        // `linewrap` leaves the terminal's modes alone, so Ctrl-C has nothing to restore.
        bar = new SingleBar({ format, barsize: 24, etaBuffer: 200, linewrap: true }, Presets.shades_classic);
        bar.start(total ?? Infinity, done, { amount: describe(done, total) });
      }
      bar.setTotal(total ?? Infinity);
      bar.update(done, { amount: describe(done, total) });
    },
    stop() {
      bar?.stop();
      bar = undefined;
    },
  };
}
