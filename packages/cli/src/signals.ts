/** Later signals are ignored: under `npm start` one Ctrl-C arrives twice, and draining is bounded anyway. */
export function nextSignal(): Promise<undefined> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve(undefined));
  });
}
