/**
 * Aborts when the process gets one of `signals`, whose name is the reason. A second one does no more than the first:
 * under `npm run`, a single Ctrl-C arrives twice, from the terminal and from npm.
 */
export function abortOn(...signals: readonly NodeJS.Signals[]): AbortSignal {
  const controller = new AbortController();
  for (const signal of signals) process.on(signal, () => controller.abort(signal));
  return controller.signal;
}

/**
 * To a process that logs to a terminal, SIGHUP means that the terminal has closed. To any other it comes from a tool
 * that rotates logs or asks for a reload, and systemd would count the death as a clean stop.
 */
export function ignoreHangupWithoutTerminal(): void {
  if (!process.stderr.isTTY) process.on("SIGHUP", () => undefined);
}
