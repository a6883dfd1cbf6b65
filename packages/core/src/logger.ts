/** Fields of a log line, besides its message. */
export type Facts = Record<string, string | number | undefined>;

export interface Logger {
  info(message: string): void;
  warn(message: string, facts?: Facts): void;
  error(message: string, facts?: Facts): void;
}

const REPEAT_MS = 60_000;

/** Work that is retried fails the same way many times. This says each warning that has no facts once a minute. */
export function withoutRepeats(logger: Logger): Logger {
  const said = new Set<string>();
  return {
    info: (message) => logger.info(message),
    error: (message, facts) => logger.error(message, facts),
    warn(message, facts) {
      if (facts) return logger.warn(message, facts);
      if (said.has(message)) return;
      said.add(message);
      setTimeout(() => said.delete(message), REPEAT_MS).unref();
      logger.warn(message);
    },
  };
}
