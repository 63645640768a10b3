import type { Address } from "../config/address.js";
import type { TlsPaths } from "../config/tls-files.js";
import { muteLmdb } from "./data-directory.js";
import type { HttpAccessOptions } from "./http-access.js";
import { createLog, type LogFormat } from "./log.js";
import { MemberLog } from "./member-log.js";
import type { MemberFiles } from "./self.js";
import { type MemberPlan, startMember } from "./start-member.js";

/** What it takes to run one member. It is plain data, so that it can be sent to another process. */
export interface MemberOptions extends MemberFiles, TlsPaths, HttpAccessOptions {
  readonly dataPath: string;
  readonly listen?: Address | undefined;
  readonly join?: boolean | undefined;
  readonly voteAtOnce?: boolean | undefined;
  readonly logFormat?: LogFormat | undefined;
}

/** How the caller takes part in a member's life. */
export interface MemberControl extends Pick<MemberPlan, "chainSources" | "clock" | "transportOn" | "addRoutes"> {
  readonly stop: AbortSignal;
  readonly onStarted?: () => void;
}

/**
 * Runs a member in a process of its own, with HTTP and a log on standard error, until it is told to stop. Rejects if it
 * cannot start, or halts. Either way it releases everything.
 */
export async function runMember(options: MemberOptions, { stop, onStarted, ...hooks }: MemberControl): Promise<void> {
  muteLmdb();
  const member = await startMember({
    ...options,
    ...hooks,
    files: options,
    http: options,
    ownsProcess: true,
    logOf: (name, maxDelayMs) => new MemberLog(createLog(name, options.logFormat), maxDelayMs),
  });
  try {
    onStarted?.();
    const failure = await Promise.race([member.halted, abortOf(stop)]);
    if (failure) throw failure;
  } finally {
    await member.close();
  }
  member.log?.stopped();
}

function abortOf(signal: AbortSignal): Promise<undefined> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve(undefined);
    else signal.addEventListener("abort", () => resolve(undefined), { once: true });
  });
}
