import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { equalValues } from "@nic/core";
import type { AnswerOf } from "../store/outcomes.js";
import { type Call, digestOfCall, POLL_MS } from "../wire/calls.js";
import { toJson } from "../wire/json.js";
import { describeFailures, type Endpoint, type Failure } from "./endpoint.js";
import { ClientError } from "./errors.js";
import type { Panel } from "./inquiry.js";

/** How long a round waits for more, once it has something. Without it, a liar's short pages would set the pace. */
const GRACE_MS = 25;
const RETRY_MS = 400;

type Page = AnswerOf<"changes">;

/**
 * The next changes under `prefix` from the revision `from` on, as far as f+1 members have signed the same. There may be
 * none. Every endpoint is asked, and asked again if it fails. Rejects once `timeoutMs` have passed beyond a poll's own.
 */
export function pollChanges(
  panel: Panel,
  prefix: string,
  from: number,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<Page> {
  const { clock, trust, endpoints, closed } = panel;
  const call: Call = { op: "watch", nonce: randomUUID(), prefix, from };
  const [body, digest] = [Buffer.from(toJson(call)), digestOfCall(call)];
  const pages = new Map<string, Page>();
  const compacted = new Set<string>();
  const failures = new Map<Endpoint, Failure>();
  const over = new AbortController();
  setMaxListeners(0, over.signal);
  const timers = new Map<Endpoint | "grace" | "deadline", () => void>();

  return new Promise((resolve, reject) => {
    function end(result: Page | Error): void {
      over.abort();
      for (const cancel of timers.values()) cancel();
      for (const each of [closed, signal]) each?.removeEventListener("abort", onAbort);
      if (result instanceof Error) reject(result);
      else resolve(result);
    }
    const onAbort = (): void => end(new ClientError("closed", "The watch was closed."));
    const agreed = (): Page | undefined => agreedPage([...pages.values()], trust.needed);

    function judge(): void {
      const page = agreed();
      if (!page) return;
      const all = [...pages.values()];
      if (page.through >= from) {
        if (all.every(({ through }) => through <= page.through) || pages.size === endpoints.length) end(page);
        else if (!timers.has("grace"))
          timers.set(
            "grace",
            clock.schedule(GRACE_MS, () => end(agreed() ?? page)),
          );
        // A member that has changes to show is worth waiting for a second. A liar could otherwise end every round.
      } else if (all.filter(({ through }) => through < from).length >= trust.needed) end(page);
    }

    async function ask(endpoint: Endpoint): Promise<void> {
      const result = await endpoint.ask(body, digest, over.signal);
      if (over.signal.aborted) return;
      if ("answer" in result) {
        const { member, answer } = result;
        failures.delete(endpoint);
        if (answer.kind === "changes") pages.set(member, answer);
        if (answer.kind === "compacted") compacted.add(member);
        if (compacted.size < trust.needed) judge();
        else end(new ClientError("compacted", `The history no longer has revision ${from}. List the keys again.`));
        // An answer that is alone, or has grown old while others were down, must not be this endpoint's last.
        if (!over.signal.aborted)
          timers.set(
            endpoint,
            clock.schedule(POLL_MS, () => void ask(endpoint)),
          );
        return;
      }
      failures.set(endpoint, result);
      const refusals = new Map([...failures].filter(([, { kind }]) => kind === "refused"));
      if (refusals.size >= trust.needed) end(new ClientError("refused", describeFailures(refusals)));
      else
        timers.set(
          endpoint,
          clock.schedule(RETRY_MS, () => void ask(endpoint)),
        );
    }

    if (closed.aborted || signal?.aborted) return onAbort();
    for (const each of [closed, signal]) each?.addEventListener("abort", onAbort);
    const giveUp = (): void =>
      end(
        new ClientError(
          "unavailable",
          `Too few replicas agree on revision ${from}. ${describeFailures(failures)}`.trim(),
        ),
      );
    timers.set("deadline", clock.schedule(POLL_MS + timeoutMs, giveUp));
    for (const endpoint of endpoints) void ask(endpoint);
  });
}

/** The longest start that `needed` of the pages have in common. One of those is a correct member's. */
function agreedPage(pages: readonly Page[], needed: number): Page | undefined {
  let best: Page | undefined;
  for (const page of pages) {
    const through = pages.map((other) => alikeThrough(page, other)).sort((a, b) => b - a)[needed - 1];
    if (through === undefined || (best && best.through >= through)) continue;
    // A liar's page need not be in order, so it is cut where it first goes too far, and not filtered.
    const end = page.changes.findIndex(({ revision }) => revision > through);
    best = { kind: "changes", changes: end < 0 ? page.changes : page.changes.slice(0, end), through };
  }
  return best;
}

/** The last revision up to which two pages tell the same story. */
function alikeThrough(one: Page, other: Page): number {
  const through = Math.min(one.through, other.through);
  if (one === other) return through;
  for (let i = 0; i < Math.max(one.changes.length, other.changes.length); i++) {
    const [a, b] = [one.changes[i], other.changes[i]];
    if (a && b && equalValues(a, b)) continue;
    return Math.min(through, ...[a, b].flatMap((change) => (change ? change.revision - 1 : [])));
  }
  return through;
}
