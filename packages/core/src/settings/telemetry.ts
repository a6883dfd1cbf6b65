import { integer, onOrOff, type Section, type Switch } from './setting.js';

export interface TelemetrySettings {
  metrics: Switch;
  slowQueryMs: number;
}

export const TELEMETRY_SETTINGS: Section<TelemetrySettings> = {
  metrics: { variable: 'METRICS', description: 'whether /metrics answers', fallback: 'on', ...onOrOff },
  slowQueryMs: {
    variable: 'SLOW_QUERY_MS',
    description: 'a read of a collection that takes this long is logged, by the coordinator and by a worker',
    fallback: 1000,
    usedBy: 'both',
    ...integer(0, 86_400_000),
  },
};
