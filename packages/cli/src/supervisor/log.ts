import type { Logger, Settings } from '@shoal/core';
import { destination, pino } from 'pino';

/** JSON lines on standard error, written at once so that a crash loses none. Standard output holds only the URL. */
export function createLogger(name: string, level: Settings['logLevel']): Logger {
  const output = destination({ dest: 2, sync: true, maxLength: 1 << 20 });
  // A full disk or a closed terminal under the log must not end the process.
  output.on('error', () => undefined);
  const lines = pino(
    {
      level,
      base: { name, pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    output,
  );
  return {
    info: (message) => lines.info(message),
    warn: (message, facts = {}) => lines.warn(facts, message),
    error: (message, facts = {}) => lines.error(facts, message),
  };
}
