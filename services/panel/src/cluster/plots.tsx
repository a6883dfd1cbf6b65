import type { VNode } from 'preact';
import { showDuration, showNumber } from '../parts/figures.js';
import { Problem } from '../parts/notices.js';
import { useLoad } from '../parts/requests.js';
import { shoal } from '../shell/session.js';
import { intervalBetween, readMetrics, type Interval, type Reading } from './traffic.js';

const EVERY_MS = 1000;
/** A plot widens from the one to the other as readings come. */
const [LEAST_SPAN_MS, SPAN_MS] = [20_000, 300_000];
const [WIDTH, HEIGHT] = [300, 100];

/** Kept between visits to the page. */
let readings: Reading[] = [];

async function scrape(signal: AbortSignal): Promise<Interval[]> {
  const text = await shoal.metrics({}, { signal });
  const now = performance.now();
  readings = [...readings.filter(({ atMs }) => atMs > now - SPAN_MS), readMetrics(text, now)];
  return readings.slice(1).flatMap((reading, at) => intervalBetween(readings[at], reading) ?? []);
}

/** The least of 1, 2, 5, 10, 20 and so on that is not below the value. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

interface PlotProps {
  title: string;
  intervals: Interval[];
  lines: [name: string, figure: keyof Interval, colour: string][];
  show: (value: number) => string;
}

function Plot({ title, intervals, lines, show }: PlotProps): VNode {
  const latest = intervals.at(-1);
  const spanMs = Math.max(LEAST_SPAN_MS, latest ? latest.atMs - intervals[0].atMs : 0);
  const top = roundUp(Math.max(0, ...lines.flatMap(([, figure]) => intervals.map((each) => each[figure] ?? 0))));
  const pathOf = (figure: keyof Interval): string =>
    intervals
      .map(({ atMs, [figure]: value }, at) => {
        if (value === undefined || !latest) return '';
        const point = `${WIDTH * (1 - (latest.atMs - atMs) / spanMs)} ${HEIGHT * (1 - value / top)}`;
        // The stroke's round cap makes a dot of a point that stands alone.
        return intervals[at - 1]?.[figure] === undefined ? `M${point}h0` : `L${point}`;
      })
      .join('');
  return (
    <figure class="card plot">
      <figcaption>
        <h2>{title}</h2>
        {lines.map(([name, figure, colour]) => (
          <span key={name} class={`key ${colour}`}>
            {name} <b>{latest?.[figure] === undefined ? '–' : show(latest[figure])}</b>
          </span>
        ))}
      </figcaption>
      <small>{show(top)}</small>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
        <path class="grid" d={[0, HEIGHT / 2, HEIGHT].map((y) => `M0 ${y}H${WIDTH}`).join('')} />
        {lines.toReversed().map(([name, figure, colour]) => (
          <path key={name} class={colour} d={pathOf(figure)} />
        ))}
      </svg>
      <div class="actions spread" aria-hidden="true">
        <small>{showDuration(Math.round(spanMs / 1000) * 1000)} ago</small>
        <small>now</small>
      </div>
    </figure>
  );
}

export function Plots(): VNode {
  const { value: intervals = [], error } = useLoad(scrape, [], EVERY_MS);
  const perSecond = (value: number): string => `${showNumber(value)}/s`;
  return (
    <>
      <Problem text={error} />
      <div class="plots">
        <Plot
          title="Requests"
          intervals={intervals}
          show={perSecond}
          lines={[
            ['all', 'requests', 'hybrid'],
            ['failed', 'failures', 'bad'],
          ]}
        />
        <Plot
          title="Latency"
          intervals={intervals}
          show={showDuration}
          lines={[
            ['median', 'medianMs', 'hybrid'],
            ['p99', 'slowMs', 'vector'],
          ]}
        />
        <Plot title="Ingest" intervals={intervals} show={perSecond} lines={[['documents', 'written', 'keyword']]} />
      </div>
    </>
  );
}
