/**
 * Aborts when the process gets one of `signals`. A second one does no more than the first: under `npm run`, a single
 * Ctrl-C arrives twice, from the terminal and from npm.
 */
export function abortOn(...signals: readonly NodeJS.Signals[]): AbortSignal {
  const controller = new AbortController();
  for (const signal of signals) process.on(signal, () => controller.abort());
  return controller.signal;
}
