import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { isatty } from "node:tty";
import { codeOf, reasonOf } from "../api/errors.js";
import { Failure } from "./failure.js";
import { startWatchdog, type Watchdog } from "./watchdog.js";

/** As in a shell. */
const Status = { cannotRun: 126, notFound: 127, signalled: 128 } as const;
const POLL_MS = 20;
const IS_WINDOWS = process.platform === "win32";
/** A terminal sends these to its whole foreground group. */
const FROM_KEYBOARD: readonly NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

/** The signals that are passed on to a command. Each would otherwise end this process, or start its debugger. */
export const PASSED_SIGNALS: readonly NodeJS.Signals[] = IS_WINDOWS
  ? ["SIGINT", "SIGTERM"]
  : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"];

export interface ChildOptions {
  /** Added to this process's variables. */
  readonly variables: Readonly<Record<string, string>>;
  /** Once it aborts, the command gets SIGTERM, and SIGKILL `killAfterMs` later. */
  readonly stop: AbortSignal;
  readonly killAfterMs: number;
}

/** The exit status that a shell gives a process which `signal` has ended. */
export function statusOf(signal: NodeJS.Signals): number {
  return Status.signalled + constants.signals[signal];
}

/** Runs a command without a shell, on this process's standard streams, and resolves with its exit status. */
export async function runChild(file: string, args: readonly string[], options: ChildOptions): Promise<number> {
  const watchdog = startWatchdog();
  try {
    return await runWatched(file, args, options, watchdog);
  } finally {
    watchdog.dismiss();
  }
}

async function runWatched(
  file: string,
  args: readonly string[],
  options: ChildOptions,
  watchdog: Watchdog,
): Promise<number> {
  const { variables, stop, killAfterMs } = options;
  const env = { ...process.env, ...variables, ...watchdog.variables };
  // In a group of its own, what a script has started can be stopped with it. But Node makes a group only together with
  // a new session, which would take the terminal from a command that is run by hand.
  const hasGroup = !IS_WINDOWS && !isatty(0);
  const child = spawn(file, args, { stdio: "inherit", detached: hasGroup, env });
  if (child.pid === undefined) {
    const [cause] = await once(child, "error");
    const status = codeOf(cause) === "ENOENT" ? Status.notFound : Status.cannotRun;
    throw new Failure("cannot-run", `Cannot run ${file}: ${reasonOf(cause)}.`, { status });
  }

  const target = hasGroup ? -child.pid : child.pid;
  watchdog.watch(target);
  const pass = (signal: NodeJS.Signals): void => {
    if (hasGroup || !FROM_KEYBOARD.includes(signal)) send(target, signal);
  };
  let stopping: Promise<void> | undefined;
  const onStop = (): void => {
    stopping = terminate(target, killAfterMs);
  };
  for (const signal of PASSED_SIGNALS) process.on(signal, pass);
  stop.addEventListener("abort", onStop);
  if (stop.aborted) onStop();

  const status = await new Promise<number>((resolve) =>
    child.once("exit", (code, signal) => resolve(signal ? statusOf(signal) : (code ?? 1))),
  );
  for (const signal of PASSED_SIGNALS) process.off(signal, pass);
  stop.removeEventListener("abort", onStop);
  await stopping;
  return status;
}

async function terminate(target: number, killAfterMs: number): Promise<void> {
  const deadline = performance.now() + killAfterMs;
  if (killAfterMs > 0) send(target, "SIGTERM");
  while (performance.now() < deadline) {
    await sleep(POLL_MS);
    if (!send(target, 0)) return;
  }
  send(target, "SIGKILL");
}

/** Whether a process got it. A negative `target` is a group. */
function send(target: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}
