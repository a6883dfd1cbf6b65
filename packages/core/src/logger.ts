/** The part of a pino logger that the services use. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

const REPEAT_MS = 60_000;

/** Work that is retried fails the same way many times. This says each warning once a minute. */
export function withoutRepeats(logger: Logger): Logger {
  const said = new Set<string>();
  return {
    info: (message) => logger.info(message),
    error: (message) => logger.error(message),
    warn(message) {
      if (said.has(message)) return;
      said.add(message);
      setTimeout(() => said.delete(message), REPEAT_MS).unref();
      logger.warn(message);
    },
  };
}
