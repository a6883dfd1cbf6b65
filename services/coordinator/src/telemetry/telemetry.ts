import { ShoalError, SlowLog, type Logger, type Settings } from '@shoal/core';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';

/** Seconds. A keyword search takes about a millisecond, and an import may take hours. */
const BUCKETS = [0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120];
const MOST_LOGGED_QUERY = 200;

export interface Observed {
  operation: object;
  protocol: string;
  requestId: string | undefined;
  /** The fields of a read of a collection, for the log of slow ones. */
  read?: { collection?: unknown; query?: unknown };
}

/** Counts and times what this coordinator does. No label takes its values from a caller. */
export class Telemetry {
  readonly registry: Registry = new Registry();
  private readonly names: Map<object, string> = new Map();
  private readonly slowLog: SlowLog;
  private readonly durations: Histogram<'operation' | 'protocol'>;
  private readonly failures: Counter<'operation' | 'protocol' | 'code'>;
  private readonly written: Counter;
  private running: number = 0;

  constructor({ slowQueryMs }: Settings, logger: Logger) {
    this.slowLog = new SlowLog(logger, slowQueryMs);
    const registers = [this.registry];
    this.durations = new Histogram({
      name: 'shoal_operation_duration_seconds',
      help: 'Time from the start of an operation to its result, or to the start of its stream.',
      labelNames: ['operation', 'protocol'],
      buckets: BUCKETS,
      registers,
    });
    this.failures = new Counter({
      name: 'shoal_operation_failures_total',
      help: 'Operations that ended in an error, by its kind.',
      labelNames: ['operation', 'protocol', 'code'],
      registers,
    });
    this.written = new Counter({
      name: 'shoal_documents_written_total',
      help: 'Documents added or updated through this coordinator.',
      registers,
    });
    const running: Gauge = new Gauge({
      name: 'shoal_operations_running',
      help: 'Operations that have started and not ended.',
      collect: () => running.set(this.running),
      registers,
    });
  }

  /** The first name that an operation is given stays, whichever protocol then calls it. */
  name(operation: object, name: string): void {
    if (!this.names.has(operation)) this.names.set(operation, name);
  }

  countWritten(documents: number): void {
    this.written.inc(documents);
  }

  async observe<T>({ operation, protocol, requestId, read }: Observed, work: () => Promise<T>): Promise<T> {
    const labels = { operation: this.names.get(operation) ?? 'other', protocol };
    const startedAt = performance.now();
    this.running++;
    try {
      return await work();
    } catch (error) {
      this.failures.inc({ ...labels, code: error instanceof ShoalError ? error.code : 'internal' });
      throw error;
    } finally {
      const ms = performance.now() - startedAt;
      this.running--;
      this.durations.observe(labels, ms / 1000);
      if (read) {
        this.slowLog.note(ms, () => ({
          requestId,
          ...labels,
          collection: cut(read.collection),
          query: cut(read.query),
        }));
      }
    }
  }
}

function cut(value: unknown): string | undefined {
  return typeof value === 'string' ? value.slice(0, MOST_LOGGED_QUERY) : undefined;
}
