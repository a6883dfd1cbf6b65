import { Presets, SingleBar } from 'cli-progress';
import { note } from '../terminal.js';

export interface Progress {
  /** `total` is undefined where it cannot be known, as for a pipe. `detail` is shown after the amount. */
  update(done: number, total: number | undefined, detail?: string): void;
  /** May be called more than once. */
  stop(): void;
}

const PLAIN_LINE_MS = 10_000;
const SAMPLE_MS = 1000;
const SAMPLES = 60;

/** How fast a figure has grown over the last minute or so. */
export class Pace {
  private readonly samples: { at: number; value: number }[] = [];

  /** Takes the figure as it is now. Undefined in the first second. */
  perSecond(value: number): number | undefined {
    const { samples } = this;
    const at = performance.now();
    // Work that starts over says nothing of the pace.
    if (value < (samples.at(-1)?.value ?? 0)) samples.length = 0;
    if (at - (samples.at(-1)?.at ?? -Infinity) >= SAMPLE_MS) samples.push({ at, value });
    if (samples.length > SAMPLES) samples.shift();
    const [first] = samples;
    return at - first.at < SAMPLE_MS ? undefined : (1000 * (value - first.value)) / (at - first.at);
  }
}

function describeSeconds(seconds: number): string {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A bar on a terminal. Anywhere else, a plain line at first and then now and again. */
export function showProgress(label: string, amount: (value: number) => string): Progress {
  const pace = new Pace();
  const describe = (done: number, total: number | undefined, detail: string | undefined): string => {
    const rate = pace.perSecond(done);
    const share = total ? `${Math.floor((100 * done) / total)}% of ${amount(total)}` : amount(done);
    const left = total && rate && done < total && `${describeSeconds((total - done) / rate)} left`;
    return [share, detail, left].filter(Boolean).join(', ');
  };
  if (!process.stderr.isTTY) {
    let printedAt = -Infinity;
    return {
      update(done, total, detail) {
        const text = describe(done, total, detail);
        if (performance.now() - printedAt < PLAIN_LINE_MS) return;
        printedAt = performance.now();
        note(`${label}: ${text}`);
      },
      stop: () => undefined,
    };
  }
  let bar: SingleBar | undefined;
  return {
    update(done, total, detail) {
      const payload = { text: describe(done, total, detail) };
      if (!bar) {
        const format = total ? `${label} {bar} {text}` : `${label} {text}`;
        // `linewrap` leaves the terminal's modes alone, so Ctrl-C has nothing to restore.
        bar = new SingleBar({ format, barsize: 10, linewrap: true }, Presets.shades_classic);
        bar.start(total ?? Infinity, done, payload);
      }
      bar.setTotal(total ?? Infinity);
      bar.update(done, payload);
    },
    stop() {
      bar?.stop();
      bar = undefined;
    },
  };
}
