import { once } from "node:events";
import { type Command, InvalidArgumentError } from "commander";
import { documentOf } from "../api/documents.js";
import { reasonOf } from "../api/errors.js";
import { faultOfName } from "../api/queues.js";
import type { Kv } from "../client/api.js";
import type { Lock, LockOptions } from "../client/coordination/api.js";
import { print, printAndWait, printRaw } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { PASSED_SIGNALS, runChild, statusOf } from "./child-process.js";
import { addConnected, type ConnectionOptions, printResult, withKv } from "./connection.js";
import { seconds, timeToLive } from "./duration.js";
import { textOf } from "./entry-text.js";
import { Failure } from "./failure.js";
import * as flag from "./flags.js";
import { abortOn } from "./stop-signal.js";

const DEFAULT_TTL_S = 10;
/** A holder gives up with a tenth of the time to live to spare, so SIGKILL comes before the lease can expire. */
const KILL_AFTER_SHARE = 0.05;
/** 24 days, which is about the most that a timer holds. */
const MAX_WAIT_S = 24 * 86_400;

interface HoldFlags extends ConnectionOptions {
  readonly ttl: number;
  readonly wait: boolean;
  readonly maxWait?: number;
  readonly killAfter?: number;
}

type Acquire = (kv: Kv, options: LockOptions) => Promise<Lock>;

const parseName = parse.textWithout(faultOfName);

/** Adds `lock`, `elect` and `leader`. */
export function addLockCommands(program: Command): void {
  const lock = addConnected(program, "lock", "wait for a lock, and run a command while holding it")
    .usage("[options] NAME [-- COMMAND...]")
    .argument("<NAME>", "the lock's name", parseName);
  addHolding(lock).action((name: string, words: string[], flags: HoldFlags) =>
    hold(name, words, flags, (kv, options) => kv.lock(name, options)),
  );

  const elect = addConnected(program, "elect", "wait to be the leader, and run a command while leading")
    .usage("[options] NAME VALUE [-- COMMAND...]")
    .argument("<NAME>", "the election's name", parseName)
    .argument("<VALUE>", "what leader prints for this candidate", parse.exactText);
  addHolding(elect).action((name: string, value: string, words: string[], flags: HoldFlags) =>
    hold(name, words, flags, (kv, options) => kv.elect(name, value, options)),
  );

  addConnected(program, "leader", "print the value of an election's leader")
    .argument("<NAME>", "the election's name", parseName)
    .option("--follow", "print the leader now and after each change, until Ctrl-C")
    .addOption(flag.limit("lines of --follow"))
    .action(leader);
}

function addHolding(command: Command): Command {
  return command
    .argument("[COMMAND...]", "it runs without a shell; with none, print the token and hold until Ctrl-C", collect)
    .option("--ttl <TIME>", "how long others wait if this process dies or is cut off", timeToLive, DEFAULT_TTL_S)
    .option("--no-wait", "fail if somebody else holds it")
    .option("--max-wait <TIME>", "fail if somebody else still holds it after this time", seconds(0, MAX_WAIT_S))
    .option(
      "--kill-after <TIME>",
      "if it is lost, the time from SIGTERM to SIGKILL (default: a twentieth of --ttl)",
      seconds(0, MAX_WAIT_S),
    );
}

function collect(word: string, earlier: readonly string[] = []): string[] {
  if (earlier.length === 0 && word === "") throw new InvalidArgumentError("The command's name is empty.");
  return [...earlier, parse.exactText(word)];
}

function hold(name: string, [file, ...args]: readonly string[], flags: HoldFlags, acquire: Acquire): Promise<void> {
  const interrupted = abortOn(...PASSED_SIGNALS);
  return withKv(flags, async (kv) => {
    const lock = await waitFor(flags, interrupted, (options) => acquire(kv, options));
    try {
      if (interrupted.aborted) throw interruption(interrupted);
      if (file === undefined) await holdUntil(interrupted, lock, flags);
      else if (!lock.signal.aborted) process.exitCode = await run(file, args, lock, flags);
      if (!lock.signal.aborted) return;
      // Whatever the command's own status, it may not have had the lock to its end.
      process.exitCode = undefined;
      throw new Failure("lost", `${JSON.stringify(name)} was lost. ${reasonOf(lock.signal.reason)}`);
    } finally {
      await lock.release();
    }
  });
}

async function waitFor(
  { ttl, wait, maxWait }: HoldFlags,
  interrupted: AbortSignal,
  acquire: (options: LockOptions) => Promise<Lock>,
): Promise<Lock> {
  const tryNow = (): Promise<Lock> => acquire({ ttl, wait: false, signal: interrupted });
  try {
    if (!wait || maxWait === 0) return await tryNow();
    if (maxWait === undefined) return await acquire({ ttl, signal: interrupted });
    const ending = new AbortController();
    const timer = setTimeout(() => ending.abort(), maxWait * 1000);
    interrupted.addEventListener("abort", () => ending.abort());
    return await acquire({ ttl, signal: ending.signal })
      .finally(() => clearTimeout(timer))
      // A waiter sits out an outage, so only asking again tells whether it is held or the cluster is down.
      .catch((error: unknown) => (ending.signal.aborted ? tryNow() : Promise.reject(error)));
  } catch (error) {
    throw interrupted.aborted ? interruption(interrupted) : error;
  }
}

function interruption({ reason }: AbortSignal): Failure {
  return new Failure("interrupted", `${reason} ended the wait.`, { status: statusOf(reason) });
}

async function holdUntil(interrupted: AbortSignal, lock: Lock, flags: HoldFlags): Promise<void> {
  const { name, token, key, lease, signal } = lock;
  printResult(flags, { name, token, key, lease }, String(token));
  if (!signal.aborted) await Promise.race([once(interrupted, "abort"), once(signal, "abort")]);
}

function run(file: string, args: readonly string[], lock: Lock, { ttl, killAfter }: HoldFlags): Promise<number> {
  const { name, token, key, lease, signal } = lock;
  return runChild(file, args, {
    variables: { NIC_LOCK_NAME: name, NIC_LOCK_TOKEN: `${token}`, NIC_LOCK_KEY: key, NIC_LOCK_LEASE: `${lease}` },
    stop: signal,
    killAfterMs: (killAfter ?? ttl * KILL_AFTER_SHARE) * 1000,
  });
}

function leader(
  election: string,
  flags: ConnectionOptions & { readonly follow?: true; readonly limit?: number },
  command: Command,
): Promise<void> {
  if (flags.follow) return followLeader(election, flags);
  flag.refuseFlags(command, ["limit"], "needs --follow.");
  return withKv(flags, async (kv) => {
    const found = await kv.leader(election, { as: "bytes" });
    if (!found) throw new Failure("no-leader", `${JSON.stringify(election)} has no leader.`);
    if (flags.json) print(JSON.stringify(documentOf(found)));
    else printRaw(found.value);
  });
}

function followLeader(election: string, flags: ConnectionOptions & { readonly limit?: number }): Promise<void> {
  const signal = abortOn("SIGINT", "SIGTERM");
  return withKv(flags, async (kv) => {
    let left = flags.limit ?? Number.POSITIVE_INFINITY;
    for await (const found of kv.watchLeader(election, { as: "bytes", signal })) {
      const text = found ? `${found.token} ${textOf(found.value, JSON.stringify)}` : "none";
      const line = flags.json ? JSON.stringify(found ? documentOf(found) : null) : text;
      if (!(await printAndWait([line])) || --left === 0) return;
    }
  });
}
